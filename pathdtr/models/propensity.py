"""The joint propensity: two logistic margins tied by a log-linear odds ratio."""

from dataclasses import dataclass

import numpy as np

from pathdtr.arrays import Flags, Floats, Integers
from pathdtr.models.newton import NoSolution, Solution, maximise
from pathdtr.models.ordinal import probabilities
from pathdtr.models.predictors import Predictors

CONFIGURATIONS = ((0, 0), (1, 0), (0, 1), (1, 1))
_CONCORDANCE = np.array([1.0, -1.0, -1.0, 1.0])
_LARGEST_LOG_ODDS_RATIO = 30.0


def at_received(by_configuration: Floats, received: Integers) -> Floats:
    """Pick each household's own configuration from (4, R, n), giving (R, n)."""
    picked = by_configuration[0].copy()
    for configuration in (1, 2, 3):
        columns = np.flatnonzero(received == configuration)
        picked[:, columns] = by_configuration[configuration][:, columns]
    return picked


def member_treatments(received: Integers) -> Integers:
    """The treatments (2n,) of all members s and then all members r."""
    return np.concatenate([received % 2, received // 2])


@dataclass(frozen=True)
class Margins:
    """What the cells need from the margins: their products (4, R, n) and p_s - p_r (R, n)."""

    independent: Floats
    gap: Floats

    @classmethod
    def from_model(cls, x: Floats, coefficients: Floats) -> "Margins":
        """Evaluate logistic `coefficients` (R, 1 + p) on `x` (2n, p), which stacks s on r."""
        s, r = (
            probabilities(coefficients[:, :1], coefficients[:, 1:] @ member.T)
            for member in np.split(x, 2)
        )
        return cls((r[:, None] * s[None]).reshape(4, *s.shape[1:]), s[1] - r[1])

    def take(self, rows: Integers) -> "Margins":
        if len(rows) == len(self.gap):
            return self
        return Margins(self.independent[:, rows], self.gap[rows])

    def cells(self, log_odds_ratio: Floats) -> Floats:
        """The four joint probabilities (4, R, n).

        Each is the product of its margins times a factor, never a difference of probabilities,
        so it stays exact near 0, and at an odds ratio of 1.
        """
        bound = _LARGEST_LOG_ODDS_RATIO
        ratio = np.exp(np.clip(log_odds_ratio, -bound, bound))
        excess = ratio - 1
        neither, only_s, only_r, both = self.independent
        lean = excess * self.gap
        discord = 1 + excess * (only_s + only_r)
        root = np.sqrt(np.maximum(2 * discord - 1 + lean * lean, 0))
        cells = np.empty_like(self.independent)
        concordant = (discord + root) / (2 * ratio)
        slope = excess / ratio
        cells[0] = concordant + slope * neither
        cells[3] = concordant + slope * both
        root += 1
        cells[1] = (root - lean) / 2
        cells[2] = (root + lean) / 2
        return np.divide(self.independent, np.maximum(cells, 1e-150, out=cells), out=cells)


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
        self.ridge = (0 if ridge is None else ridge) / predictors.scale**2

    def _cells(self, theta: Floats, rows: Integers) -> Floats:
        return self.margins.take(rows).cells(theta @ self.predictors.z.T)

    def allows(self, theta: Floats) -> Flags:
        return np.ones(len(theta), dtype=bool)

    def value(self, theta: Floats, rows: Integers) -> Floats:
        log_cells = np.log(at_received(self._cells(theta, rows), self.received))
        return np.asarray((self.weights[rows] * log_cells).sum(axis=1) - theta**2 @ self.ridge / 2)

    def derivatives(self, theta: Floats, rows: Integers) -> tuple[Floats, Floats]:
        weights = self.weights[rows]
        inverse = self._cells(theta, rows)
        np.reciprocal(inverse, out=inverse)
        # A cell moves with the log odds ratio at this rate: up if concordant, else down.
        rate = 1 / inverse.sum(axis=0)
        score = at_received(inverse, self.received) * rate * _CONCORDANCE[self.received]
        inverse *= rate
        inverse *= inverse
        bend = inverse[0] + inverse[3] - inverse[1] - inverse[2]
        weighted_score = weights * score
        information = self.predictors.gram(weighted_score * (score - bend))
        # The likelihood is not concave. Where it curves the wrong way, take a scoring step.
        wrong = ~(np.linalg.eigvalsh(np.nan_to_num(information))[:, 0] > 0)
        if wrong.any():
            information[wrong] = self.predictors.gram(weights[wrong] * rate[wrong])
        information += np.diag(self.ridge)
        return weighted_score @ self.predictors.z - self.ridge * theta, information

    def blame(self, row: int, direction: Floats, flat: bool) -> NoSolution:
        # With no ridge, an odds ratio that never settles is on its way to 0 or infinity.
        return self.predictors.blame(row, self.weights[row], direction, flat=True)
