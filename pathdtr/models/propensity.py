"""The joint propensity: two logistic margins tied by a log-linear odds ratio."""

from dataclasses import dataclass

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.models.configurations import at_received, membership
from pathdtr.models.newton import NoSolution, Solution, maximise, positive_definite
from pathdtr.models.ordinal import probabilities
from pathdtr.models.predictors import Predictors

_CONCORDANCE = np.array([1.0, -1.0, -1.0, 1.0])
_LARGEST_LOG_ODDS_RATIO = 30.0


def forced_log_ratio(occurring: Integers) -> float:
    """The limit at which the configurations that don't occur have no chance. 0 if all occur."""
    return float(np.sign(_CONCORDANCE[occurring].sum()) * _LARGEST_LOG_ODDS_RATIO)


@dataclass(frozen=True)
class Margins:
    """What the cells need from the margins: their products (4, R, n) and p_s - p_r (R, n).

    `offset` is added to the log odds ratio.
    """

    independent: Floats
    gap: Floats
    offset: float = 0.0

    @classmethod
    def from_model(
        cls, predictors: Predictors, coefficients: Floats, offset: float = 0.0
    ) -> "Margins":
        """Evaluate logistic `coefficients` (R, 1 + p) on predictors that stack all s on all r."""
        index = coefficients[:, 1:] @ predictors.x[predictors.repeats.distinct].T
        chances = predictors.repeats.expand(probabilities(coefficients[:, :1], index))
        s, r = np.split(chances, 2, axis=2)
        return cls((r[:, None] * s[None]).reshape(4, *s.shape[1:]), s[1] - r[1], offset)

    def take(self, rows: Integers) -> "Margins":
        if len(rows) == len(self.gap):
            return self
        return Margins(self.independent[:, rows], self.gap[rows], self.offset)

    def cells(self, predictors: Predictors, coefficients: Floats) -> Floats:
        """The four joint probabilities (4, R, n), from the association's `coefficients` (R, q).

        Each is the product of its margins over a divisor, never a difference of probabilities,
        so it stays exact near 0, and at an odds ratio of 1.
        """
        log_ratio = coefficients @ predictors.x[predictors.repeats.distinct].T + self.offset
        bound = _LARGEST_LOG_ODDS_RATIO
        ratio = predictors.repeats.expand(np.exp(np.clip(log_ratio, -bound, bound)))
        half_excess = (ratio - 1) / 2
        neither, only_s, only_r, both = self.independent
        lean = half_excess * self.gap
        discord = only_s + only_r
        discord *= half_excess
        root = lean * lean
        root += discord
        root += 0.25
        np.sqrt(np.abs(root, out=root), out=root)
        root += 0.5
        divisors = np.empty_like(self.independent)
        np.subtract(root, lean, out=divisors[1])
        np.add(root, lean, out=divisors[2])
        discord += root
        discord /= ratio
        slope = 1 - 1 / ratio
        for cell, product in ((divisors[0], neither), (divisors[3], both)):
            np.multiply(slope, product, out=cell)
            cell += discord
        return np.divide(self.independent, np.abs(divisors, out=divisors), out=divisors)


def fit_association(
    predictors: Predictors,
    margins: Margins,
    received: Integers,
    weights: Floats,
    start: Floats | None = None,
    ridge: Floats | None = None,
) -> Solution:
    """Fit the log odds ratio's coefficients (R, q) by likelihood, with the margins held fixed.

    `received` (n,) numbers each household's configuration, and `weights` is (R, n).
    """
    if not predictors.x.shape[1]:
        return Solution(np.empty((len(weights), 0)), 0)
    begin = np.zeros((1, predictors.x.shape[1])) if start is None else start * predictors.scale
    likelihood = _Likelihood(predictors, margins, received, weights, ridge)
    solution = maximise(likelihood, begin, len(weights), warm=start is not None)
    return Solution(solution.estimates / predictors.scale, solution.iterations)


def association_scores(
    x: Floats, cells: Floats, received: Integers, coefficients: Floats, ridge: Floats | None
) -> Floats:
    """Each household's score (n, q), from the `cells` (4, 1, n) at these `coefficients` (q,)."""
    inverse = 1 / cells
    slope = _CONCORDANCE[received] * at_received(inverse, received) / inverse.sum(axis=0)
    return np.asarray(slope.T * x - (0 if ridge is None else ridge * coefficients))


class _Likelihood:
    def __init__(
        self,
        predictors: Predictors,
        margins: Margins,
        received: Integers,
        weights: Floats,
        ridge: Floats | None,
    ) -> None:
        self.predictors, self.margins, self.received = predictors, margins, received
        self.weights = weights / weights.sum(axis=1, keepdims=True)
        self.signs = membership(received) * _CONCORDANCE[:, None]
        self.ridge = (0 if ridge is None else ridge) / predictors.scale**2

    def _cells(self, theta: Floats, rows: Integers) -> Floats:
        return self.margins.take(rows).cells(self.predictors, theta / self.predictors.scale)

    def allows(self, theta: Floats) -> Flags:
        return np.ones(len(theta), dtype=bool)

    def value(self, theta: Floats, rows: Integers) -> Floats:
        log_cells = np.log(at_received(self._cells(theta, rows), self.received))
        return np.asarray((self.weights[rows] * log_cells).sum(axis=1) - theta**2 @ self.ridge / 2)

    def derivatives(self, theta: Floats, rows: Integers) -> tuple[Floats, Floats]:
        weights = self.weights if len(rows) == len(self.weights) else self.weights[rows]
        merge, shares = self.predictors.repeats.merge, self._cells(theta, rows)
        np.divide(1, shares, out=shares)
        # A cell moves with the log odds ratio at this rate: up if concordant, else down.
        rate = 1 / shares.sum(axis=0)
        shares *= rate
        score = np.einsum("krn,kn->rn", shares, self.signs)
        shares *= shares
        bend = (_CONCORDANCE @ shares.reshape(4, -1)).reshape(score.shape)
        weighted_score = weights * score
        information = self.predictors.gram(merge(weighted_score * (score - bend)))
        # The likelihood is not concave. Where it curves the wrong way, take a scoring step.
        if (wrong := ~positive_definite(information)).any():
            information[wrong] = self.predictors.gram(merge(weights[wrong] * rate[wrong]))
        information += np.diag(self.ridge)
        return merge(weighted_score) @ self.predictors.z - self.ridge * theta, information

    def blame(self, row: int, direction: Floats, flat: bool) -> NoSolution:
        # With no ridge, an odds ratio that never settles is on its way to 0 or infinity.
        weights = self.predictors.repeats.merge(self.weights[row])
        return self.predictors.blame(row, weights, direction, flat=True)
