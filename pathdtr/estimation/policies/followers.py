"""Value a policy among those who followed it: by inverse-probability weighting, or crudely.

Let F_j mark the rows that received what policy d gives at every stage up to j. Let g_j be the
product of the propensity scores of what they received up to j, held at 0.01 or more. A row with no
decision at a stage follows every policy there, with a propensity of 1. With the analysis weights w
and a measure's score Y of the outcome, the estimates of the risk under d are

    weighted = sum over F_J of (w / g_J) Y  /  sum over F_J of w / g_J
    crude    = sum over F_J of w Y          /  sum over F_J of w

The first needs sequential exchangeability, positivity and the right propensity models, but no model
of the outcome. The second allows for no confounding. It is reported only to show how much the
others have adjusted.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, at_received
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.policies.evaluator import Estimand, ModelError, VarianceScale, group_means
from pathdtr.estimation.policies.policy import Policy
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.weighting import Weighting
from pathdtr.estimation.stages.terms import RowFailure


def _cumulative_propensities(problem: Problem, weighting: Weighting) -> Floats:
    """The products (J, R, n) of the propensities of what each row received, up to each stage."""
    of_received = [
        np.where(
            stage.deciding,
            at_received(weighting.propensities[stage.number].joint, stage.received),
            1.0,
        )
        for stage in problem.stages
    ]
    return np.cumprod(of_received, axis=0, dtype=float)


def inverse_probability_weights(problem: Problem, weighting: Weighting) -> Floats:
    """w / g_j, as (J, R, n)."""
    products = _cumulative_propensities(problem, weighting)
    return np.asarray(weighting.weights / np.maximum(products, THRESHOLDS.least_propensity))


def capped_rows(problem: Problem, weighting: Weighting) -> Flags:
    """The rows (n,) whose g_J in the full sample had to be raised."""
    return np.asarray(
        _cumulative_propensities(problem, weighting)[-1, 0] < THRESHOLDS.least_propensity
    )


def effective_followers(problem: Problem, weighting: Weighting, estimand: Estimand) -> Floats:
    """For each policy and group (D, G), how many followers its value rests on; 0 if too few.

    That is Kish's effective size under w / g_j, at the stage where it is least. Only those who had
    a decision count, since no one else shows what the policy's choice does. A stage at which no one
    in the group had one needs no followers. A few followers must also have had, and not had, each
    measure's outcome, or its log odds would be infinite.
    """
    weights = inverse_probability_weights(problem, weighting)[:, 0]
    deciding = np.array([stage.deciding for stage in problem.stages])
    scores = estimand.scores(problem)[:, 0]
    clusters = problem.columns.clusters
    sizes = np.zeros((len(estimand.policies), len(estimand.groups)))
    for d, policy in enumerate(estimand.policies):
        followers = policy.followers(problem) & (weights > 0)
        for g, group in enumerate(estimand.groups):
            stage_sizes = [
                clusters.effective_size(weights[j] * (followers[j] & decides))
                for j, decides in enumerate(deciding & group)
                if decides.any()
            ]
            size = min(stage_sizes, default=np.inf)
            # No cluster counts as more than one case, or as more than one of the rest.
            in_rows = np.vstack([scores, 1 - scores]) * (followers[-1] & group)
            cases = np.minimum(clusters.totals(in_rows.T), 1).sum(axis=0).min()
            if size >= THRESHOLDS.fewest_followers and cases >= THRESHOLDS.fewest_cases:
                sizes[d, g] = size
    return sizes


class FollowerEvaluator:
    """What the `Evaluator`s that rest on followers share. With too few, a risk is NaN."""

    variance_scale: VarianceScale = "risk"

    def __init__(self, problem: Problem, weighting: Weighting, estimand: Estimand) -> None:
        self.problem = problem
        self.estimand = estimand
        self.weighting = weighting
        self._full_propensities = weighting.propensities
        if problem.has_slow_propensities and problem.options.evaluator == "blips":
            # A mere check must not take many times as long as the analysis that it checks.
            self.weighting = replace(weighting, propensities={})
        self._followers = [policy.followers(problem) for policy in estimand.policies]
        self._sizes = effective_followers(problem, weighting, estimand)
        self.full_sample_risks = self.risks(weighting)

    def risks(self, weighting: Weighting) -> Floats:
        self._refuse_no_followers(weighting.weights)
        if not weighting.propensities:
            weighting = replace(weighting, propensities=self._full_propensities)
        shape = (len(weighting.weights), *self._sizes.shape, len(self.estimand.measures))
        risks = np.full(shape, np.nan)
        for position, policy_risks in self._policy_risks(weighting):
            risks[:, position, self._sizes[position] > 0] = policy_risks
        return risks

    def model_error(self, policy: Policy, reference: Policy | None, group: int) -> ModelError:
        compared = [self.estimand.policies.index(each) for each in (policy, reference) if each]
        size = float(self._sizes[compared, group].min())
        return ModelError(variance=0.0, effective_size=size, sparse=False)

    def _valued(self) -> Iterator[tuple[int, Flags]]:
        """The position of each policy that enough followed, and the groups in which they did."""
        for position, sizes in enumerate(self._sizes):
            if sizes.any():
                yield position, self.estimand.groups[sizes > 0]

    def _refuse_no_followers(self, weights: Floats) -> None:
        for position, groups in self._valued():
            totals = weights @ (groups & self._followers[position][-1]).T
            if (rows := np.flatnonzero((totals <= 0).any(axis=1))).size:
                name = self.estimand.policies[position].name
                problem = f"no one with any weight followed the policy '{name}'"
                remedy = "Only the blips can value it."
                raise RowFailure(int(rows[0]), problem, remedy, penalty_helps=False)

    def _policy_risks(self, weighting: Weighting) -> Iterator[tuple[int, Floats]]:
        """For each of the `_valued` policies, its position and its risks (R, groups, Q)."""
        raise NotImplementedError

    def _followers_means(self, weights: Floats) -> Iterator[tuple[int, Floats]]:
        scores = self.estimand.scores(self.problem)
        for position, groups in self._valued():
            yield position, group_means(scores, weights, groups & self._followers[position][-1])


class WeightedEvaluator(FollowerEvaluator):
    def _policy_risks(self, weighting: Weighting) -> Iterator[tuple[int, Floats]]:
        return self._followers_means(inverse_probability_weights(self.problem, weighting)[-1])


class CrudeEvaluator(FollowerEvaluator):
    def _policy_risks(self, weighting: Weighting) -> Iterator[tuple[int, Floats]]:
        return self._followers_means(weighting.weights)
