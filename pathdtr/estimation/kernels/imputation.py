"""Draw one variable's missing values, given complete predictors.

The coefficients are drawn afresh each time by the Bayesian bootstrap: the model is fitted under
random weights, one for each cluster. It has the weak penalty, since it holds many terms and some
will be rare.
"""

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers, indicators
from pathdtr.basics.clusters import Clusters
from pathdtr.estimation.kernels.ordinal import fit_ordinal, probabilities
from pathdtr.estimation.kernels.predictors import Predictors

_DONORS = 5


def _model(
    x: Floats, clusters: Clusters, rng: np.random.Generator
) -> tuple[Predictors, Floats, Floats]:
    """The predictors, a draw of the Bayesian bootstrap's weights, and the weak penalty's ridge."""
    predictors = Predictors(x, np.ones(len(x)))
    weights = rng.exponential(size=clusters.total)[clusters.numbers]
    return predictors, weights, predictors.weak_precision() / len(x)


def draw_ordered(
    x: Floats, known: Flags, levels: Integers, clusters: Clusters, rng: np.random.Generator
) -> Integers:
    """Levels for the rows of `x` (n, p) that aren't `known`, by proportional odds."""
    distinct, levels = np.unique(levels, return_inverse=True)
    if (cuts := len(distinct) - 1) == 0:
        return np.full((~known).sum(), distinct[0])
    predictors, weights, ridge = _model(x[known], clusters.take(known), rng)
    counts = indicators(levels, len(distinct))[:, None] * weights
    fitted = fit_ordinal(predictors, counts, ridge=ridge, rough=True).estimates
    thresholds, slopes = fitted[:, :cuts], fitted[:, cuts:]
    by_level = probabilities(thresholds, slopes @ x[~known].T)[:, 0]
    cumulative = by_level[:-1].cumsum(axis=0)
    drawn = (rng.random(cumulative.shape[1]) > cumulative).sum(axis=0)
    return np.asarray(distinct[drawn])


def draw_unordered(
    x: Floats, known: Flags, levels: Integers, clusters: Clusters, rng: np.random.Generator
) -> Integers:
    """The same with no order: each level in turn against those after it."""
    *first, last = np.unique(levels)
    drawn = np.full((~known).sum(), last)
    for level in first:
        rows = ~known
        rows[known] = levels >= level
        is_this_level = (levels[levels >= level] == level).astype(np.intp)
        chosen = draw_ordered(x[rows], known[rows], is_this_level, clusters.take(rows), rng)
        drawn[(drawn == last) & (chosen == 1)] = level
    return drawn


def draw_matched(
    x: Floats, known: Flags, values: Floats, clusters: Clusters, rng: np.random.Generator
) -> Floats:
    """Predictive mean matching: each value is that of a known row with a near predicted mean."""
    if not np.ptp(values):
        return np.full((~known).sum(), values[0])
    predictors, weights, _ = _model(x[known], clusters.take(known), rng)
    z = np.column_stack([np.ones(len(x)), (x - predictors.mean) / predictors.scale])

    def slopes(weights: Floats) -> Floats:
        weighted = z[known].T * weights
        steadied = weighted @ z[known] + 1e-5 * len(values) * np.eye(z.shape[1])
        return np.asarray(np.linalg.solve(steadied, weighted @ (values - values.mean())))

    # The donors' means come from the fitted slopes, and the recipients' from the drawn ones.
    donor_means = (z[known] @ slopes(np.ones(len(values)))).round(9)
    recipient_means = z[~known] @ slopes(weights)
    # Many rows can share one predicted mean, so ties are broken at random.
    order = np.lexsort([rng.random(len(donor_means)), donor_means])
    start, stop = _nearest_donors(donor_means[order], recipient_means)
    return np.asarray(values[order][rng.integers(start, stop)])


def _nearest_donors(donors: Floats, recipients: Floats) -> tuple[Integers, Integers]:
    """Where each recipient's pool starts and stops among the sorted means of the `donors`.

    It holds all who tie for the nearest mean, and their neighbours if those are too few.
    """
    after = np.clip(np.searchsorted(donors, recipients), 1, len(donors) - 1)
    before_is_nearer = recipients - donors[after - 1] < donors[after] - recipients
    nearest = donors[np.where(before_is_nearer, after - 1, after)]
    first_tied = np.searchsorted(donors, nearest, "left")
    past_tied = np.searchsorted(donors, nearest, "right")
    fewest = min(_DONORS, len(donors))
    lacking = np.maximum(fewest - (past_tied - first_tied), 0)
    start = np.clip(first_tied - lacking // 2, 0, len(donors) - fewest)
    return start, np.maximum(past_tied, start + fewest)
