"""The joint propensity score of a pair: two marginal scores, tied by an odds ratio.

    logit P(A_s = 1 | x) = alpha'x_s, and the same for r
    log (pi_00 pi_11) / (pi_10 pi_01) = gamma'x

The estimand is pi_a = P(configuration a | x), and the two equations determine all four. gamma is
fitted by maximum likelihood with alpha held fixed, so it needs both models to be right.

For an ordered treatment those equations are of any use. Each user's level then follows the later
steps of continuation_ratio.py, whatever the partner does.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers, at_received
from pathdtr.basics.members import PAIR
from pathdtr.estimation.kernels.continuation_ratio import shares_among_users
from pathdtr.estimation.kernels.newton import NoSolution, Solution, maximise, positive_definite
from pathdtr.estimation.kernels.ordinal import probabilities
from pathdtr.estimation.kernels.predictors import Predictors, Repeats

# The sign of each configuration's log probability in the log odds ratio.
_CONCORDANCE = np.array([1.0, -1.0, -1.0, 1.0])
_LARGEST_LOG_ODDS_RATIO = 30.0


def forced_log_ratio(occurring: Integers) -> float:
    """The log odds ratio that rules out the configurations that don't occur. 0 if all occur."""
    return float(np.sign(_CONCORDANCE[occurring].sum()) * _LARGEST_LOG_ODDS_RATIO)


@dataclass(frozen=True)
class MarginalPropensities:
    """Each member's probabilities (2, R, n) of no treatment and of treatment.

    A single person has only `s`. `offset` is added to the log odds ratio where both are eligible.
    For an ordered treatment, `among_users` has each member's shares (L - 1, R, n) of the levels.
    """

    s: Floats
    r: Floats | None = None
    offset: Floats | float = 0.0
    among_users: tuple[Floats, ...] = ()

    @classmethod
    def from_model(
        cls, predictors: Predictors, coefficients: Floats, eligible: Flags, offset: float
    ) -> "MarginalPropensities":
        """Evaluate logistic `coefficients` (R, 1 + p) on predictors that stack all s on all r.

        An ordered treatment's predictors have that stack once for each step.
        A member who is not `eligible` (M, n) is untreated with probability 1.
        """
        threshold, slopes = coefficients[:, :1], coefficients[:, 1:]
        linear_predictor = slopes @ predictors.x[predictors.repeats.distinct].T
        every_step = predictors.repeats.expand(probabilities(threshold, linear_predictor))
        by_treatment, *later_steps = np.split(
            every_step, len(predictors.x) // eligible.size, axis=2
        )
        among_users = []
        if later_steps:
            shares = shares_among_users(np.array(later_steps))
            among_users = np.split(shares, len(eligible), axis=2)
        ineligible = ~eligible.ravel()
        by_treatment[0][:, ineligible] = 1
        by_treatment[1][:, ineligible] = 0
        by_member = np.split(by_treatment, len(eligible), axis=2)
        return cls(
            s=by_member[0],
            r=by_member[1] if len(by_member) > 1 else None,
            offset=np.where(eligible.all(axis=0), offset, 0.0),
            among_users=tuple(among_users),
        )

    def joint(self, predictors: Predictors, coefficients: Floats) -> Floats:
        """The joint propensity scores (K, R, n), from the association's `coefficients` (R, p)."""
        of_any_use = self.joint_of_any_use(predictors, coefficients)
        if not self.among_users:
            return of_any_use
        # As in a configuration's number, the first member's level changes fastest.
        levels = product(range(len(self.among_users[0]) + 1), repeat=len(self.among_users))
        joint = []
        for codes in (reversed_codes[::-1] for reversed_codes in levels):
            users = [member for member, code in enumerate(codes) if code]
            propensity = of_any_use[sum(2**member for member in users)]
            for member in users:
                propensity = propensity * self.among_users[member][codes[member] - 1]
            joint.append(propensity)
        return np.array(joint)

    def joint_of_any_use(self, predictors: Predictors, coefficients: Floats) -> Floats:
        """The same, with all levels but none taken as one.

        Given its margins and odds ratio t, a two-by-two table's entries solve a quadratic. Each is
        written as its value under independence, I, over a divisor. No probability is then a
        difference of others, so it stays exact near 0, and at t = 1. With

            g = (t - 1) (I_10 - I_01) / 2,    h = (t - 1) (I_10 + I_01) / 2
            root = 1/2 + sqrt(g^2 + h + 1/4)

        the divisor is root - g for (1,0), root + g for (0,1), and (h + root) / t + (1 - 1/t) I for
        (0,0) and (1,1).
        """
        if self.r is None:
            return self.s
        if np.any(self.offset):
            t = _odds_ratio(coefficients @ predictors.x.T + self.offset)
        else:  # It is then the same in rows with the same terms.
            repeats = predictors.repeats
            t = repeats.expand(_odds_ratio(coefficients @ predictors.x[repeats.distinct].T))
        joint = (self.r[:, None] * self.s).reshape(4, *self.s.shape[1:])
        # These are views. They start as the I, and are divided in place.
        neither, only_s, only_r, both = joint
        half_excess = (t - 1) / 2
        g = half_excess * (only_s - only_r)
        h = half_excess * (only_s + only_r)
        root = np.sqrt(np.abs(g * g + h + 0.25)) + 0.5
        intercept, slope = (h + root) / t, 1 - 1 / t
        neither /= np.abs(intercept + slope * neither)
        only_s /= np.abs(root - g)
        only_r /= np.abs(root + g)
        both /= np.abs(intercept + slope * both)
        return np.asarray(joint)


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
    """Fit the log odds ratio's coefficients (R, p) by likelihood, with the margins held fixed.

    `received` (n,) numbers each household's configuration, and `weights` is (R, n).
    """
    if not predictors.x.shape[1]:
        return Solution(np.empty((len(weights), 0)), 0)
    begin = np.zeros((1, predictors.x.shape[1])) if start is None else start * predictors.scale
    likelihood = _Likelihood(predictors, margins, received, weights, ridge)
    solution = maximise(likelihood, begin, len(weights), warm=start is not None)
    return Solution(solution.estimates / predictors.scale, solution.iterations)


def association_scores(
    x: Floats, joint: Floats, received: Integers, coefficients: Floats, ridge: Floats | None
) -> Floats:
    """Each household's score (n, p), from the `joint` (4, 1, n) at these `coefficients` (p,).

    The derivative of log pi_a in the log odds ratio is +-(1 / pi_a) / (sum of all 1 / pi).
    """
    inverses = 1 / (joint + (joint == 0))
    derivative = _CONCORDANCE[received] * at_received(inverses, received) / inverses.sum(axis=0)
    penalty = 0 if ridge is None else ridge * coefficients
    both_eligible = joint.all(axis=0)
    return np.asarray((derivative.T * x - penalty) * both_eligible.T)


class _Likelihood:
    """Each household's two-by-two table is turned so that what it received comes first.

    Let p and q be its members' probabilities of the other treatment, and t the turned odds ratio.
    The table's entries solve a quadratic, whose discriminant is

        root^2 = 1 + 2 (t - 1) (p + q - 2 p q) + (t - 1)^2 (p - q)^2

    The entry opposite the received one is 2 t p q / (1 + (t - 1) (p + q) + root). The score for
    log t is that entry over root, so the other two entries are never needed.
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
        self.predictors, self.received = predictors, received
        self.s, self.r = margins.s, margins.r
        self.weights = weights / weights.sum(axis=1, keepdims=True)
        self.ridge = (0 if ridge is None else ridge) / predictors.scale**2
        self.turned = predictors.x.T / predictors.scale[:, None] * _CONCORDANCE[received]
        self.repeats = Repeats(self.turned.T)
        other_s, other_r = 1 - PAIR.configurations[received].T
        p, q = at_received(margins.s, other_s), at_received(margins.r, other_r)
        total, pq = p + q, p * q
        # The terms of the quadratic that don't depend on t.
        self.constants = total, pq, (p - q) ** 2, total - 2 * pq

    def allows(self, theta: Floats) -> Flags:
        return np.ones(len(theta), dtype=bool)

    def value(self, theta: Floats, rows: Integers) -> Floats:
        margins = MarginalPropensities(self.s[:, rows], self.r[:, rows])
        joint = margins.joint(self.predictors, theta / self.predictors.scale)
        log_received = np.log(at_received(joint, self.received))
        return np.asarray(
            (self.weights[rows] * log_received).sum(axis=1) - theta**2 @ self.ridge / 2
        )

    def derivatives(self, theta: Floats, rows: Integers) -> tuple[Floats, Floats]:
        chosen = slice(None) if len(rows) == len(self.weights) else rows
        total, pq, squared_gap, discord = (term[chosen] for term in self.constants)
        t = self.repeats.expand(_odds_ratio(theta @ self.turned[:, self.repeats.distinct]))
        excess = t - 1
        growth = excess * squared_gap + discord  # Half the slope of root^2 in t.
        root = np.sqrt(np.abs(excess * (growth + discord) + 1))
        opposite = 2 * t * pq / np.abs(excess * total + root + 1)
        p_received = np.abs(opposite - total + 1)
        score = opposite / root * self.weights[chosen]
        merge = self.predictors.repeats.merge
        information = self.predictors.gram(merge((t * growth / root - p_received) * score / root))
        # The likelihood is not concave. Where it curves the wrong way, penalty and all, take a
        # scoring step. Those can circle a maximum for ever, so they must not be taken near one.
        ridge = np.diag(self.ridge)
        if (wrong := ~positive_definite(information + ridge)).any():
            information[wrong] = self.predictors.gram(merge(p_received[wrong] * score[wrong]))
        return score @ self.turned.T - self.ridge * theta, information + ridge

    def blame(self, row: int, direction: Floats, flat: bool) -> NoSolution:
        # With no ridge, an odds ratio that never settles is on its way to 0 or infinity.
        weights = self.predictors.repeats.merge(self.weights[row])
        return self.predictors.blame(row, weights, direction, flat=True)
