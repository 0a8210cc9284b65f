"""The joint propensity: two logistic margins tied by a log-linear odds ratio."""

from dataclasses import dataclass

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers, at_received, indicators
from pathdtr.basics.members import PAIR
from pathdtr.estimation.kernels.newton import NoSolution, Solution, maximise, positive_definite
from pathdtr.estimation.kernels.ordinal import probabilities
from pathdtr.estimation.kernels.predictors import Predictors

_CONCORDANCE = np.array([1.0, -1.0, -1.0, 1.0])
_LARGEST_LOG_ODDS_RATIO = 30.0


def forced_log_ratio(occurring: Integers) -> float:
    """The limit at which the configurations that don't occur have no chance. 0 if all occur."""
    return float(np.sign(_CONCORDANCE[occurring].sum()) * _LARGEST_LOG_ODDS_RATIO)


@dataclass(frozen=True)
class MarginalPropensities:
    """Each member's chances (2, R, n) of no treatment and of treatment.

    A single person has only `s`. `offset` is added to the log odds ratio where both are eligible.
    """

    s: Floats
    r: Floats | None = None
    offset: Floats | float = 0.0

    @classmethod
    def from_model(
        cls, predictors: Predictors, coefficients: Floats, eligible: Flags, offset: float
    ) -> "MarginalPropensities":
        """Evaluate logistic `coefficients` (R, 1 + p) on predictors that stack all s on all r.

        A member who is not `eligible` (members, n) has no chance of treatment.
        """
        index = coefficients[:, 1:] @ predictors.x[predictors.repeats.distinct].T
        chances = predictors.repeats.expand(probabilities(coefficients[:, :1], index))
        chances[0][:, ~eligible.ravel()], chances[1][:, ~eligible.ravel()] = 1, 0
        s, *others = np.split(chances, len(eligible), axis=2)
        return cls(s, others[0] if others else None, np.where(eligible.all(axis=0), offset, 0.0))

    def joint(self, predictors: Predictors, coefficients: Floats) -> Floats:
        """The joint probabilities (K, R, n), from the association's `coefficients` (R, q).

        Each is the product of its margins over a divisor, never a difference of probabilities,
        so it stays exact near 0, and at an odds ratio of 1.
        """
        if self.r is None:
            return self.s
        ratio = _odds_ratio(coefficients @ predictors.x.T + self.offset)
        independent = (self.r[:, None] * self.s).reshape(4, *self.s.shape[1:])
        neither, only_s, only_r, both = independent
        half_excess = (ratio - 1) / 2
        lean, discord = half_excess * (only_s - only_r), half_excess * (only_s + only_r)
        root = np.sqrt(np.abs(lean * lean + discord + 0.25)) + 0.5
        shared, slope = (discord + root) / ratio, 1 - 1 / ratio
        neither /= np.abs(shared + slope * neither)
        only_s /= np.abs(root - lean)
        only_r /= np.abs(root + lean)
        both /= np.abs(shared + slope * both)
        return np.asarray(independent)


def _odds_ratio(log_ratio: Floats) -> Floats:
    return np.asarray(np.exp(log_ratio.clip(-_LARGEST_LOG_ODDS_RATIO, _LARGEST_LOG_ODDS_RATIO)))


def fit_association(
    predictors: Predictors,
    margins: MarginalPropensities,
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
    inverse = 1 / (cells + (cells == 0))
    slope = _CONCORDANCE[received] * at_received(inverse, received) / inverse.sum(axis=0)
    return np.asarray(
        (slope.T * x - (0 if ridge is None else ridge * coefficients)) * cells.all(axis=0).T
    )


class _Likelihood:
    """Each household's two-by-two table is turned so that what it received comes first.

    Let p and q be its members' chances of the other treatment, and t the turned odds ratio. The
    cells solve a quadratic, whose discriminant is root^2. The score for log t is then the cell
    opposite the received one, over that root, so the other two cells are never needed.
    """

    def __init__(
        self,
        predictors: Predictors,
        margins: MarginalPropensities,
        received: Integers,
        weights: Floats,
        ridge: Floats | None,
    ) -> None:
        assert margins.r is not None
        self.predictors, self.s, self.r, self.received = predictors, margins.s, margins.r, received
        self.weights = weights / weights.sum(axis=1, keepdims=True)
        self.ridge = (0 if ridge is None else ridge) / predictors.scale**2
        self.turned = predictors.x.T / predictors.scale[:, None] * _CONCORDANCE[received]
        others = 1 - PAIR.configurations[received].T
        p, q = (
            np.einsum("arn,an->rn", chances, indicators(other, 2))
            for chances, other in zip((margins.s, margins.r), others, strict=True)
        )
        total, product = p + q, p * q
        self.parts = total, product, (p - q) ** 2, total - 2 * product

    def allows(self, theta: Floats) -> Flags:
        return np.ones(len(theta), dtype=bool)

    def value(self, theta: Floats, rows: Integers) -> Floats:
        margins = MarginalPropensities(self.s[:, rows], self.r[:, rows])
        cells = margins.joint(self.predictors, theta / self.predictors.scale)
        log_cells = np.log(at_received(cells, self.received))
        return np.asarray((self.weights[rows] * log_cells).sum(axis=1) - theta**2 @ self.ridge / 2)

    def derivatives(self, theta: Floats, rows: Integers) -> tuple[Floats, Floats]:
        chosen = slice(None) if len(rows) == len(self.weights) else rows
        total, product, squared_gap, discord = (part[chosen] for part in self.parts)
        t = _odds_ratio(theta @ self.turned)
        excess = t - 1
        growth = excess * squared_gap + discord  # Half the slope of root^2 in t.
        root = np.sqrt(np.abs(excess * (growth + discord) + 1))
        opposite = 2 * t * product / np.abs(excess * total + root + 1)
        own, score = np.abs(opposite - total + 1), opposite / root * self.weights[chosen]
        merge = self.predictors.repeats.merge
        information = self.predictors.gram(merge((t * growth / root - own) * score / root))
        # The likelihood is not concave. Where it curves the wrong way, penalty and all, take a
        # scoring step. Those can circle a maximum for ever, so they must not be taken near one.
        ridge = np.diag(self.ridge)
        if (wrong := ~positive_definite(information + ridge)).any():
            information[wrong] = self.predictors.gram(merge(own[wrong] * score[wrong]))
        return score @ self.turned.T - self.ridge * theta, information + ridge

    def blame(self, row: int, direction: Floats, flat: bool) -> NoSolution:
        # With no ridge, an odds ratio that never settles is on its way to 0 or infinity.
        weights = self.predictors.repeats.merge(self.weights[row])
        return self.predictors.blame(row, weights, direction, flat=True)
