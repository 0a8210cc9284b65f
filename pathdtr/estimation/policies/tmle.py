"""Value a policy by longitudinal targeted minimum loss-based estimation (van der Laan and Gruber).

Estimand. The mean of a measure's score Y of the outcome, had every row followed policy d.

Estimator. F_j, g_j and w are as in followers.py. Start from Q = Y. For stage j = J, ..., 1, in the
rows that have a decision (the others keep their Q):

1. Regress Q on the stage's treatment-free and blip terms, by a logistic model with weights w. It
   takes a fractional outcome.
2. Let eta be its linear predictor with this stage's treatment set by d. Earlier treatments stay as
   they were observed.
3. Among F_j, solve  sum of (w / g_j) (Q - expit(eta + epsilon)) = 0  for epsilon. Each subgroup has
   an epsilon of its own, which is 0 if too few in it followed d.
4. The new Q is expit(eta + epsilon).

The estimate is the mean of Q under w. Every replicate repeats all of it, with the propensities;
only those of a learner or of GEE are held fixed, and only where TMLE is a check.

Conditions. Consistency, sequential exchangeability and positivity. It is doubly robust: it is
consistent if the propensity models are right, or if the regressions are. So it does not need the
right blips. Where g_j is capped, it leans on the regressions.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pathdtr.basics.arrays import Flags, Floats
from pathdtr.estimation.kernels.newton import Solution
from pathdtr.estimation.methods.balancing import METHODS
from pathdtr.estimation.methods.rules import given
from pathdtr.estimation.policies.evaluator import Estimand, group_means
from pathdtr.estimation.policies.followers import FollowerEvaluator, inverse_probability_weights
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.weighting import Weighting
from pathdtr.estimation.stages.stage_data import StageData

_MOST_STEPS = 50
# The work is done in the odds, exp(eta), so that a step of epsilon costs no exponential for each
# row. Beyond this the probability is 1 to working precision, and the odds could overflow.
_LARGEST_LOG_ODDS = 120.0


@dataclass(frozen=True)
class _Regression:
    """Step 1. A flexible `stage` has the shrinkage that the full sample chose."""

    stage: StageData
    solution: Solution


# Which regression: the measure's position, the stage's number, and the policy's position. No policy
# changes the last stage's, which so has None.
_Key = tuple[int, int, int | None]


class TmleEvaluator(FollowerEvaluator):
    def __init__(self, problem: Problem, weighting: Weighting, estimand: Estimand) -> None:
        self._rules = [given(policy.choices(problem)) for policy in estimand.policies]
        # The full sample is valued first, and its regressions start every replicate's.
        self._full_fits: dict[_Key, _Regression] = {}
        super().__init__(problem, weighting, estimand)

    def _policy_risks(self, weighting: Weighting) -> Iterator[tuple[int, Floats]]:
        targeting_weights = inverse_probability_weights(self.problem, weighting)
        fits: dict[_Key, _Regression] = {}
        for position, groups in self._valued():
            targeted = [
                self._targeted(
                    measure, position, groups, weighting.weights, targeting_weights, fits
                )
                for measure in range(len(self.estimand.measures))
            ]
            yield position, group_means(np.array(targeted), weighting.weights, groups)
        self._full_fits = self._full_fits or fits

    def _targeted(
        self,
        measure: int,
        position: int,
        groups: Flags,
        weights: Floats,
        targeting_weights: Floats,
        fits: dict[_Key, _Regression],
    ) -> Floats:
        """The first stage's Q (R, n), for one measure and policy. Its regressions join `fits`."""
        q = self.estimand.scores(self.problem)[measure].repeat(len(weights), axis=0)
        for stage in reversed(self.problem.stages):
            j = stage.number - 1
            is_last = stage.number == len(self.problem.stages)
            key = (measure, stage.number, None if is_last else position)
            if key not in fits:
                fits[key] = _regress(stage, q, weights, self._full_fits.get(key))

            coefficients = stage.untie(fits[key].solution.estimates)
            threshold, linear_predictors = stage.linear_predictors(coefficients)
            eta = self._rules[position](stage, linear_predictors) - threshold
            odds = stage.expand(np.exp(np.minimum(eta, _LARGEST_LOG_ODDS)))

            for group in groups:
                rows = np.flatnonzero(self._followers[position][j] & stage.deciding & group)
                of_followers = (each.take(rows, axis=1) for each in (q, odds, targeting_weights[j]))
                np.multiply(odds, np.exp(_fluctuation(*of_followers)), out=odds, where=group)
            q = np.where(stage.deciding, odds / (1 + odds), q)
        return q


def _regress(
    stage: StageData, q: Floats, weights: Floats, full_fit: _Regression | None
) -> _Regression:
    outcome = np.stack([1 - q, q])
    if full_fit is None:
        model = replace(stage.outcome, levels=("a failure", "a success"))
        stage = METHODS["none"].tuned(replace(stage, outcome=model), outcome, weights, None)
        return _Regression(stage, stage.outcome.fit(outcome * stage.weigh(weights)))
    counts = np.multiply(outcome, stage.weigh(weights), out=outcome)
    return _Regression(full_fit.stage, full_fit.stage.outcome.fit(counts, full_fit.solution))


def _fluctuation(q: Floats, odds: Floats, weights: Floats) -> Floats:
    """Step 3's epsilon (R, 1), by Newton's method from 0. The arguments are (R, followers)."""
    epsilon = np.zeros((len(q), 1))
    failures = _row_products(weights, 1 - q)
    for _ in range(_MOST_STEPS):
        p_failure = 1 / (1 + odds * np.exp(epsilon))
        expected_failures = weights * p_failure
        score = expected_failures.sum(axis=1, keepdims=True) - failures
        information = _row_products(expected_failures, 1 - p_failure)
        # A longer step could overshoot. If no follower succeeded, epsilon falls until Q is 0.
        step = np.clip(score / (information + 1e-300), -1, 1)
        epsilon += step
        if np.abs(step).max() < 1e-6:
            break
    return epsilon


def _row_products(first: Floats, second: Floats) -> Floats:
    """Each row's sum of products, (R, 1)."""
    return np.asarray(np.einsum("rn,rn->r", first, second)[:, None])
