"""Value policies in every replicate and imputation, and set each against a reference.

An evaluator gives each policy's risks under any weights; by default it is the blips', whose formula
is in estimation/policies/blip_evaluator.py. Let theta be the reference's log odds and the policy's
log odds ratio against it. The evaluator is run again under each of the design's R perturbations
w_k, which for Fay's method are its replicates, with tau = 1 - rho:

    V = sum_k (theta(w_k) - theta(w)) (theta(w_k) - theta(w))' / (R tau^2)

With m imputations, theta is the mean of theirs, and V the mean of theirs plus (1 + 1/m) B (Rubin's
rules). In sparse data the log odds ratio's variance is raised to what the model implies, if that is
more. The data did not choose these policies, so they need no correction for optimism.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis, PenaltyStep
from pathdtr.analysis.inference.rule_learning import sampling
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.values.contrast import Contrast, needs_unknown_blip, rubin_contrast
from pathdtr.analysis.values.member_share import counts_members, with_member_share
from pathdtr.basics.arrays import Flags, Floats
from pathdtr.estimation.policies.blip_evaluator import BlipEvaluator
from pathdtr.estimation.policies.effect_modifiers import with_every_modifier
from pathdtr.estimation.policies.evaluator import (
    Estimand,
    Evaluator,
    above_each_cut,
    log_odds,
    share_of_members,
)
from pathdtr.estimation.policies.followers import CrudeEvaluator, WeightedEvaluator, capped_rows
from pathdtr.estimation.policies.policy import (
    TREAT_NO_ONE,
    Comparison,
    Policy,
    between_levels,
    named_policies,
    policies_for_everyone,
    static_policies,
    treating_policies,
)
from pathdtr.estimation.policies.tmle import TmleEvaluator
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.weighting import Weighting, weigh
from pathdtr.survey.perturbations import perturbations
from pathdtr.survey.replicates import Replicates
from pathdtr.survey.variance import ReplicateVariance

EVALUATORS: dict[str, type[Evaluator]] = {
    "blips": BlipEvaluator,
    "tmle": TmleEvaluator,
    "weighted": WeightedEvaluator,
    "crude": CrudeEvaluator,
}


@dataclass(frozen=True)
class PolicyValue:
    against_practice: Contrast
    against_no_one: Contrast
    # One level of an ordered treatment for everyone is also set against each lower level.
    against_lower_levels: dict[Policy, Contrast]


PolicyValues = dict[Policy, PolicyValue]


def contrast_of(comparison: Comparison, values: PolicyValues) -> Contrast:
    value = values[comparison.policy]
    if comparison.reference is None:
        return value.against_practice
    if comparison.reference == TREAT_NO_ONE:
        return value.against_no_one
    return value.against_lower_levels[comparison.reference]


def blip_values(analysis: Analysis, penalty_step: PenaltyStep) -> PolicyValues:
    """The static policies and the user's own, in the whole sample, all in one model."""
    policies = [
        *static_policies(analysis.members).values(),
        *named_policies(analysis.first.problem),
    ]
    return value_policies(analysis, penalty_step, policies, ["blips"])["blips"][0]


def follower_values(analysis: Analysis, penalty_step: PenaltyStep) -> dict[str, PolicyValues]:
    """The same by the other evaluators, which share their replicates' propensity fits."""
    policies = treating_policies(analysis.first.problem)
    values = value_policies(analysis, penalty_step, policies, ["tmle", "weighted", "crude"])
    return {name: by_group[0] for name, by_group in values.items()}


def rows_with_capped_weights(analysis: Analysis, penalty_step: PenaltyStep) -> Flags:
    problem = penalty_step(analysis.first.problem)
    with analysis.runner.full_sample():
        weighting = analysis.first.weighting_for(problem)
    return capped_rows(problem, weighting)


def values_for_everyone(analysis: Analysis, penalty_step: PenaltyStep) -> PolicyValues:
    """Those that a headline needs, by the main evaluator."""
    main, policies = analysis.options.evaluator, policies_for_everyone(analysis.members)
    return value_policies(analysis, penalty_step, policies, [main])[main][0]


def _whole_sample(problem: Problem) -> Flags:
    return np.ones((1, len(problem.categories)), dtype=bool)


def value_policies(
    analysis: Analysis,
    penalty_step: PenaltyStep,
    policies: Sequence[Policy],
    evaluators: Sequence[str],
    model_of: Callable[[Problem], Problem] = with_every_modifier,
    groups_of: Callable[[Problem], Flags] = _whole_sample,
) -> dict[str, list[PolicyValues]]:
    """By each evaluator, and in each group of rows, the values of the `policies` and of no one.

    `model_of` and `groups_of` are applied to each completed table.
    """
    policies = tuple(dict.fromkeys([TREAT_NO_ONE, *policies]))
    fitted: list[dict[str, Evaluator]] = []
    for imputation in analysis.imputations:
        problem = penalty_step(model_of(imputation.problem))
        fitted.append({})
        with analysis.runner.full_sample():
            weighting = imputation.weighting_for(problem)
            weighting = _where_outcome_known(problem, weighting)
            for name in evaluators:
                estimand = Estimand(policies, groups_of(problem), _measures(analysis, name))
                fitted[-1][name] = EVALUATORS[name](problem, weighting, estimand)

    design = variance_design(analysis)
    title = "Valuing policies in each imputation"
    risks = analysis.runner.each(title, partial(_replicate_risks, design), fitted)
    return {
        name: [
            _values_in_group(analysis, evaluator, [r[name] for r in risks], group, design.variance)
            for group in range(len(evaluator.estimand.groups))
        ]
        for name, evaluator in fitted[0].items()
    }


def variance_design(analysis: Analysis) -> Replicates:
    """The weights under which a value is repeated, for its variance."""
    design = perturbations(sampling(analysis.setup), analysis.options.seed)
    return design if analysis.has_variances else design.independent()


def _measures(analysis: Analysis, evaluator: str) -> Floats:
    """The blips give every cut-point at once. The others fit each, so take only the last."""
    cuts = above_each_cut(len(analysis.first.problem.levels))
    if evaluator != "blips":
        cuts = cuts[-1:]
    if counts_members(analysis.setup):
        return np.vstack([share_of_members(len(analysis.members)), cuts])
    return cuts


def _where_outcome_known(problem: Problem, weighting: Weighting) -> Weighting:
    """Only the outcome after an earlier stage can be unknown."""
    return replace(weighting, weights=weighting.weights * (problem.categories >= 0))


@dataclass(frozen=True)
class _Risks:
    """One completed table's risks. The first row is the full sample's, and the rest replicates'."""

    observed: Floats  # (1 + R, G, Q)
    under_policies: Floats  # (1 + R, D, G, Q)


def _replicate_risks(
    design: Replicates, evaluators: dict[str, Evaluator], runner: Runner
) -> dict[str, _Risks]:
    # Each replicate refits the propensities if any of the evaluators needs them.
    leading = max(evaluators.values(), key=lambda evaluator: len(evaluator.weighting.propensities))
    problem = leading.problem

    def observed(evaluator: Evaluator, weighting: Weighting) -> Floats:
        return evaluator.estimand.mean_scores(problem.observed, weighting.weights)

    def in_block(weights: Floats, _: range) -> dict[tuple[str, str], Floats]:
        weighting = _where_outcome_known(problem, weigh(problem, weights, leading.weighting))
        block = {}
        for name, evaluator in evaluators.items():
            block[name, "observed"] = observed(evaluator, weighting)
            block[name, "policies"] = evaluator.risks(weighting)
        return block

    in_full_sample = {}
    for name, evaluator in evaluators.items():
        in_full_sample[name, "observed"] = observed(evaluator, evaluator.weighting)
        in_full_sample[name, "policies"] = evaluator.full_sample_risks
    rows = runner.replicate("Valuing policies", in_block, design, in_full_sample)
    return {
        name: _Risks(rows[name, "observed"], _untreated_alike(evaluator, rows[name, "policies"]))
        for name, evaluator in evaluators.items()
    }


def _untreated_alike(evaluator: Evaluator, risks: Floats) -> Floats:
    """In a group where it treats no one, a policy is the policy of treating no one.

    Refitting would leave a trace of a difference between them, with a p-value of its own.
    """
    estimand, risks = evaluator.estimand, risks.copy()
    no_one = estimand.policies.index(TREAT_NO_ONE)
    for position, policy in enumerate(estimand.policies):
        ever_treated = np.any(policy.choices(evaluator.problem), axis=0)
        untreated_groups = ~(estimand.groups & ever_treated).any(axis=1)
        risks[:, position, untreated_groups] = risks[:, no_one, untreated_groups]
    return risks


def _values_in_group(
    analysis: Analysis,
    evaluator: Evaluator,
    risks: list[_Risks],
    group: int,
    variance: ReplicateVariance,
) -> PolicyValues:
    """`risks` has an entry for each imputation. The lower bounds come from the first's model."""
    problem, estimand = evaluator.problem, evaluator.estimand
    to_log_odds = log_odds if evaluator.variance_scale == "log odds" else _linearised_log_odds
    # All of these are (imputations, 1 + R, Q).
    observed_risks = np.array([table.observed[:, group] for table in risks])
    observed = to_log_odds(observed_risks)
    under = {
        policy: to_log_odds(np.array([table.under_policies[:, position, group] for table in risks]))
        for position, policy in enumerate(estimand.policies)
    }
    # Observed risks are averaged over imputations as risks, to agree with the descriptive tables.
    # Every other log odds is that plus a mean log odds ratio. With one table this changes nothing.
    practice_log_odds = log_odds(observed_risks[:, 0].mean(axis=0))
    choices = {policy: policy.choices(problem) for policy in estimand.policies}

    def against(policy: Policy, reference: Policy | None) -> Contrast:
        if reference is None:
            contrast = rubin_contrast(under[policy], observed, practice_log_odds, variance)
        else:
            its_log_odds = practice_log_odds + (under[reference] - observed)[:, 0].mean(axis=0)
            contrast = rubin_contrast(under[policy], under[reference], its_log_odds, variance)
        model_error = evaluator.model_error(policy, reference, group)
        reference_choices = choices[reference] if reference else None
        if needs_unknown_blip(analysis.setup, problem, choices[policy], reference_choices):
            model_error = model_error._replace(effective_size=0.0, sparse=False)
        if counts_members(analysis.setup):
            return with_member_share(contrast, model_error)
        return contrast.with_lower_bound(model_error)

    return {
        policy: PolicyValue(
            against_practice=against(policy, None),
            against_no_one=against(policy, TREAT_NO_ONE),
            against_lower_levels={
                lower: against(policy, lower)
                for higher, lower in between_levels(problem.members)
                if lower and higher == policy
            },
        )
        for policy in estimand.policies
    }


def _linearised_log_odds(risks: Floats) -> Floats:
    """Put each replicate on the tangent at the full sample's risk, in (imputations, 1 + R, Q).

    The delta method then gives back exactly the replicate variance of the risks themselves.
    """
    full_sample = risks[:, :1]
    slope = 1 / np.maximum(full_sample * (1 - full_sample), 1e-12)
    return np.asarray(log_odds(full_sample) + slope * (risks - full_sample))
