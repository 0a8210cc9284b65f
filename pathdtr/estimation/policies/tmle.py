"""Value a policy by longitudinal targeted minimum loss-based estimation (van der Laan and Gruber).

Estimand. The mean of a measure's score Y of the outcome, had every row followed policy d.

Estimator. F_j, g_j and w are as in followers.py. Start from Q = Y. For stage j = J, ..., 1, in the
rows that have a decision (the others keep their Q):

1. Regress Q on the stage's treatment-free and blip terms, by a logistic model with weights w. It
   takes a fractional outcome.
2. Let eta be its linear predictor with this stage's treatment set by d. Earlier treatments stay as
   they were observed.
3. Among F_j, solve  sum of (w / g_j) (Q - expit(eta + epsilon)) = 0  for epsilon. Each subgroup has
   an epsilon of its own.
4. The new Q is expit(eta + epsilon).

The estimate is the mean of Q under w. Every replicate repeats all of it, with the propensities.

Conditions. Consistency, sequential exchangeability and positivity. It is doubly robust: it is
consistent if the propensity models are right, or if the regressions are. So it does not need the
right blips. Where g_j is capped, it leans on the regressions.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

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
        q = np.broadcast_to(self.estimand.scores(self.problem)[measure], weights.shape)
        for stage in reversed(self.problem.stages):
            j = stage.number - 1
            is_last = stage.number == len(self.problem.stages)
            key = (measure, stage.number, None if is_last else position)
            if key not in fits:
                fits[key] = _regress(stage, q, weights, self._full_fits.get(key))

            coefficients = stage.untie(fits[key].solution.estimates)
            threshold, linear_predictors = stage.linear_predictors(coefficients)
            eta = stage.expand(self._rules[position](stage, linear_predictors) - threshold)

            epsilon = np.zeros_like(eta)
            for group in groups:
                rows = np.flatnonzero(self._followers[position][j] & stage.deciding & group)
                fluctuation = _fluctuation(q[:, rows], eta[:, rows], targeting_weights[j][:, rows])
                epsilon += fluctuation * group
            q = np.where(stage.deciding, expit(eta + epsilon), q)
        return q


def _regress(
    stage: StageData, q: Floats, weights: Floats, full_fit: _Regression | None
) -> _Regression:
    outcome = np.stack([1 - q, q])
    if full_fit is None:
        model = replace(stage.outcome, levels=("a failure", "a success"))
        stage = METHODS["none"].tuned(replace(stage, outcome=model), outcome, weights, None)
        return _Regression(stage, stage.outcome.fit(outcome * stage.weigh(weights)))
    counts = outcome * stage.weigh(weights)
    return _Regression(full_fit.stage, full_fit.stage.outcome.fit(counts, full_fit.solution))


def _fluctuation(q: Floats, eta: Floats, weights: Floats) -> Floats:
    """Step 3's epsilon (R, 1), by Newton's method from 0. The arguments are (R, followers)."""
    epsilon = np.zeros((len(q), 1))
    for _ in range(_MOST_STEPS):
        fitted = expit(eta + epsilon)
        score = (weights * (q - fitted)).sum(axis=1, keepdims=True)
        information = (weights * fitted * (1 - fitted)).sum(axis=1, keepdims=True)
        # A longer step could overshoot. If no follower succeeded, epsilon falls until Q is 0.
        step = np.clip(score / (information + 1e-300), -1, 1)
        epsilon += step
        if np.abs(step).max() < 1e-6:
            break
    return epsilon
