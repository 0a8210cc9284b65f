"""Draw one variable's missing values, given complete predictors.

The coefficients are drawn afresh each time by the Bayesian bootstrap: the model is fitted under
random weights. It has the weak penalty, since it holds many terms and some will be rare.
"""

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers, indicators
from pathdtr.estimation.kernels.ordinal import fit_ordinal, probabilities
from pathdtr.estimation.kernels.predictors import Predictors

_DONORS = 5


def _model(x: Floats, rng: np.random.Generator) -> tuple[Predictors, Floats, Floats]:
    predictors = Predictors(x, np.ones(len(x)))
    return predictors, rng.exponential(size=len(x)), predictors.weak_precision() / len(x)


def draw_ordered(x: Floats, known: Flags, levels: Integers, rng: np.random.Generator) -> Integers:
    """Levels for the rows of `x` (n, p) that aren't `known`, by proportional odds."""
    distinct, levels = np.unique(levels, return_inverse=True)
    if (cuts := len(distinct) - 1) == 0:
        return np.full((~known).sum(), distinct[0])
    predictors, weights, ridge = _model(x[known], rng)
    counts = indicators(levels, len(distinct))[:, None] * weights
    fitted = fit_ordinal(predictors, counts, ridge=ridge, rough=True).estimates
    chances = probabilities(fitted[:, :cuts], fitted[:, cuts:] @ x[~known].T)[:-1, 0]
    return np.asarray(distinct[(rng.random(chances.shape[1]) > chances.cumsum(axis=0)).sum(axis=0)])


def draw_unordered(x: Floats, known: Flags, levels: Integers, rng: np.random.Generator) -> Integers:
    """The same with no order: each level in turn against those after it."""
    *first, last = np.unique(levels)
    drawn = np.full((~known).sum(), last)
    for level in first:
        rows = ~known
        rows[known] = levels >= level
        chosen = draw_ordered(x[rows], known[rows], 1 * (levels[levels >= level] == level), rng)
        drawn[(drawn == last) & (chosen == 1)] = level
    return drawn


def draw_matched(x: Floats, known: Flags, values: Floats, rng: np.random.Generator) -> Floats:
    """Continuous values: each is that of one of the known rows with the nearest predicted mean."""
    if not np.ptp(values):
        return np.full((~known).sum(), values[0])
    predictors, weights, _ = _model(x[known], rng)
    z = np.column_stack([np.ones(len(x)), (x - predictors.mean) / predictors.scale])

    def slopes(weights: Floats) -> Floats:
        weighted = z[known].T * weights
        steadied = weighted @ z[known] + 1e-5 * len(values) * np.eye(z.shape[1])
        return np.asarray(np.linalg.solve(steadied, weighted @ (values - values.mean())))

    # Many rows can share one predicted mean, so ties are broken at random.
    own, wanted = z[known] @ slopes(np.ones(len(values))), z[~known] @ slopes(weights)
    order = np.lexsort([rng.random(len(own)), own.round(9)])
    own, donors = own.round(9)[order], min(_DONORS, len(own))
    after = np.clip(np.searchsorted(own, wanted), 1, len(own) - 1)
    nearest = own[after - (wanted - own[after - 1] < own[after] - wanted)]
    low, high = (np.searchsorted(own, nearest, side) for side in ("left", "right"))
    start = np.clip(low - np.maximum(donors - (high - low), 0) // 2, 0, len(own) - donors)
    return np.asarray(values[order][rng.integers(start, np.maximum(high, start + donors))])
