"""Value a policy from the blips: fit them, and shift each observed outcome by what they imply.

Estimand. P(U^d > c), the probability that the outcome is above cut-point c had every row followed
policy d at every stage. A policy treats only members who are eligible. The reported risk is that
for the last cut-point or, for the share of a pair's members who succeed, the mean over both
cut-points. A risk difference is against the same for treating no one.

Estimator. The weights w are the survey's, divided by the fitted probabilities of being followed to
the end and complete, if those are modelled. Let Y_i be the distribution of row i's outcome over the
levels. It starts as the indicator of the level observed. For stage j = J, ..., 1:

1. Fit the orthogonal model to Y, with the weights w, in the rows that have a decision:

       logit P(U <= c) = zeta_c - eta(A_j),    eta(a) = beta'x + delta'm(x) + blip_j(a, x)

   A_j is the configuration received: who was treated. The blip is psi'D_a(x), and

       m(x) = sum_a pi_a kappa_a D_a(x) / sum_a pi_a kappa_a

   with pi_a the propensity score of configuration a, and kappa_a = (1 - sum_c P(U = c | a)^3) / 3.
   This model is used whichever `balancing` was asked for. The variables that define the policies
   and subgroups are added to x and to D_a(x).

2. Move each row from A_j to the policy's choice d_j, keeping its latent logistic error. With
   F_c(eta) = expit(zeta_c - eta), a row at level u goes to a level of at most c with probability

       clip([F_c(eta(d_j)) - F_(u-1)(eta(A_j))] / [F_u(eta(A_j)) - F_(u-1)(eta(A_j))], 0, 1)

   A row that received d_j does not move. The result is the new Y.

The estimate is sum_i w_i Y_i(U > c) / sum_i w_i. So observed practice is exactly what was observed.
analysis/values/policy_values.py gives its variance, and results/risk_intervals.py its interval.

Conditions. Consistency, and sequential exchangeability given each stage's covariates. The blips
must be right at every stage, in what modifies the effect and in proportional odds. They are
estimated well if either the propensity model or the treatment-free model is nearly right. But
step 2 also uses each row's fitted eta, so a wrong treatment-free model leaves some bias even then.
Where a policy gives a row what no similar row received, the blips extrapolate.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.methods.balancing import METHODS
from pathdtr.estimation.methods.pseudo_utilities import PSEUDO_UTILITIES, shifted
from pathdtr.estimation.methods.rules import Rule, as_received, given
from pathdtr.estimation.policies.evaluator import Estimand, ModelError, VarianceScale
from pathdtr.estimation.policies.policy import Policy
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.backward import StageFit, backward
from pathdtr.estimation.regime.sparse_data import (
    by_cluster,
    effective_sample_size,
    has_few_cases,
    model_errors,
)
from pathdtr.estimation.regime.weighting import Weighting


@dataclass(frozen=True)
class Counterfactual:
    """The distribution (C, R, n) of each row's outcome under a rule, and the fits behind it."""

    outcome: Floats
    fits: dict[int, StageFit]


def counterfactual(
    problem: Problem,
    weighting: Weighting,
    rule: Rule,
    full_fit: Counterfactual | None = None,
    same_weights: Counterfactual | None = None,
) -> Counterfactual:
    """Steps 1 and 2 at every stage. Only the full sample needs propensities in its `weighting`.

    `full_fit` supplies m(x) and the starting values. No rule changes the last stage's fit, so it is
    taken from another rule's counterfactual under the `same_weights`, if there is one.
    """
    cached_last_fit = same_weights.fits[len(problem.stages)].fits[0] if same_weights else None
    fits, first_stage_outcome = backward(
        problem,
        weighting,
        METHODS["orthogonal"],
        PSEUDO_UTILITIES["shift"],
        rule,
        full_fit.fits if full_fit else None,
        cached_last_fit,
    )
    # The backward pass stops after fitting the first stage, so its step 2 remains.
    outcome = shifted(fits[1].stage, fits[1].coefficients, rule, first_stage_outcome)
    return Counterfactual(outcome, fits)


class BlipEvaluator:
    """An `Evaluator`. Its m(x) is learned once, under observed practice in the full sample."""

    variance_scale: VarianceScale = "log odds"

    def __init__(self, problem: Problem, weighting: Weighting, estimand: Estimand) -> None:
        self.problem = problem
        self.estimand = estimand
        self.weighting = replace(weighting, propensities={})
        self._choices = {policy: policy.choices(problem) for policy in estimand.policies}
        self._rules = [given(self._choices[policy]) for policy in estimand.policies]
        self._practice = counterfactual(problem, weighting, as_received)
        self._full_fits = [
            counterfactual(problem, self.weighting, rule, self._practice, self._practice)
            for rule in self._rules
        ]
        self.full_sample_risks = self._mean_scores(self._full_fits, weighting)

    def risks(self, weighting: Weighting) -> Floats:
        counterfactuals: list[Counterfactual] = []
        for rule, full_fit in zip(self._rules, self._full_fits, strict=True):
            first = counterfactuals[0] if counterfactuals else None
            counterfactuals.append(counterfactual(self.problem, weighting, rule, full_fit, first))
        return self._mean_scores(counterfactuals, weighting)

    def model_error(self, policy: Policy, reference: Policy | None, group: int) -> ModelError:
        reference_choices = self._choices[reference] if reference else None
        rows = self.estimand.groups[group]
        return self._errors.of(self._choices[policy], reference_choices, rows)

    @cached_property
    def _errors(self) -> "BlipErrors":
        return BlipErrors(self._practice, self.weighting.weights[0])

    def _mean_scores(self, counterfactuals: list[Counterfactual], weighting: Weighting) -> Floats:
        risks = [
            self.estimand.mean_scores(each.outcome, weighting.weights) for each in counterfactuals
        ]
        return np.stack(risks, axis=1)


class BlipErrors:
    """The `model_errors` of every stage's blips, from which those of any contrast follow."""

    def __init__(self, fitted: Counterfactual, weights: Floats) -> None:
        self._weights = weights
        self._stages = [(fit, model_errors(fit, weights)) for _, fit in sorted(fitted.fits.items())]

    def of(
        self,
        choices: list[Integers],
        reference_choices: list[Integers] | None = None,
        group: Flags | bool = True,
    ) -> ModelError:
        """The model-based error of the log odds ratio between two sets of each stage's choices.

        That ratio is roughly the sum over stages of the group's mean of blip(choice) less
        blip(reference), which is linear in the blips' coefficients. By default the reference is
        what was received.
        """
        weights = self._weights
        shares = weights * group / (weights * group).sum()
        contributions = []
        few_cases = False
        for j, (fit, of_blips) in enumerate(self._stages):
            tailoring = fit.stage.tailoring
            reference = reference_choices[j] if reference_choices else fit.stage.received
            change = tailoring.design(choices[j]) - tailoring.design(reference)
            by_row = of_blips @ (shares @ change)
            contributions.append(by_cluster(fit, by_row))
            few_cases |= bool(has_few_cases(fit, weights, by_row))
        errors = np.concatenate(contributions)
        # Choices that change nothing have no error at all.
        size = float(np.nan_to_num(effective_sample_size(errors), nan=np.inf))
        return ModelError(
            variance=float(errors @ errors),
            effective_size=size,
            sparse=few_cases or size < THRESHOLDS.thin_gain,
        )
