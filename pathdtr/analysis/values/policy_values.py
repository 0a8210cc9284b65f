"""Value policies in every replicate and imputation, and set each against a reference.

An evaluator gives each policy's risks under any weights (estimation/policies/blip_evaluator.py has
the formula). Here it is run under the design's perturbations, which for Fay's method are its
replicates. Variances are made on the scale of log odds, and imputations are pooled there by Rubin's
rules. The data did not choose these policies, so they need no correction for optimism.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis, PenaltyStep
from pathdtr.analysis.inference.rule_learning import sampling
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.values.contrast import Contrast, degrees_of_freedom, needs_unknown_blip
from pathdtr.basics.arrays import Flags, Floats
from pathdtr.estimation.policies.blip_evaluator import BlipEvaluator
from pathdtr.estimation.policies.effect_modifiers import with_every_modifier
from pathdtr.estimation.policies.evaluator import Estimand, Evaluator, above_each_cut, log_odds
from pathdtr.estimation.policies.policy import (
    TREAT_EVERYONE,
    TREAT_NO_ONE,
    Policy,
    named_policies,
    static_policies,
)
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.weighting import weigh
from pathdtr.survey.estimated import between_deviations
from pathdtr.survey.perturbations import perturbations
from pathdtr.survey.replicates import Replicates
from pathdtr.survey.variance import ReplicateVariance


@dataclass(frozen=True)
class PolicyValue:
    against_practice: Contrast
    against_no_one: Contrast


PolicyValues = dict[Policy, PolicyValue]


def whole_sample_values(analysis: Analysis, penalty_step: PenaltyStep) -> PolicyValues:
    """The static policies and the user's own, all in one model."""
    problem = analysis.first.problem
    policies = [*static_policies(problem.members), *named_policies(problem)]
    return value_policies(analysis, penalty_step, policies, with_every_modifier)[0]


def everyone_against_no_one(analysis: Analysis, penalty_step: PenaltyStep) -> Contrast:
    (values,) = value_policies(analysis, penalty_step, [TREAT_EVERYONE], with_every_modifier)
    return values[TREAT_EVERYONE].against_no_one


def _whole_sample(problem: Problem) -> Flags:
    return np.ones((1, len(problem.categories)), dtype=bool)


def value_policies(
    analysis: Analysis,
    penalty_step: PenaltyStep,
    policies: Sequence[Policy],
    add_modifiers: Callable[[Problem], Problem],
    groups_of: Callable[[Problem], Flags] = _whole_sample,
    evaluator_type: type[Evaluator] = BlipEvaluator,
) -> list[PolicyValues]:
    """For each group of rows, the values of the `policies` and of treating no one.

    `add_modifiers` and `groups_of` are applied to each completed table.
    """
    policies = tuple(dict.fromkeys([TREAT_NO_ONE, *policies]))
    evaluators = []
    for imputation in analysis.imputations:
        problem = penalty_step(add_modifiers(imputation.problem))
        estimand = Estimand(policies, groups_of(problem), above_each_cut(len(problem.levels)))
        with analysis.runner.full_sample():
            weighting = imputation.weighting_with_propensities(problem, analysis.setup)
            evaluators.append(evaluator_type(problem, weighting, estimand))

    design = variance_design(analysis)
    risks = analysis.runner.each(
        "Valuing policies in each imputation", partial(_replicate_risks, design), evaluators
    )
    return [
        _values_in_group(analysis, evaluators[0], risks, group, design.variance)
        for group in range(len(evaluators[0].estimand.groups))
    ]


def variance_design(analysis: Analysis) -> Replicates:
    """The weights under which a value is repeated, for its variance."""
    design = perturbations(sampling(analysis.setup), analysis.options.seed)
    return design if analysis.has_variances else design.independent()


@dataclass(frozen=True)
class _Risks:
    """One completed table's risks. The first row is the full sample's, and the rest replicates'."""

    observed: Floats  # (1 + R, G, Q)
    under_policies: Floats  # (1 + R, D, G, Q)


def _replicate_risks(design: Replicates, evaluator: Evaluator, runner: Runner) -> _Risks:
    problem, estimand = evaluator.problem, evaluator.estimand

    def in_block(weights: Floats, _: range) -> dict[str, Floats]:
        weighting = weigh(problem, weights, evaluator.weighting)
        return {
            "observed": estimand.mean_scores(problem.observed, weighting.weights),
            "under_policies": evaluator.risks(weighting),
        }

    in_full_sample = {
        "observed": estimand.mean_scores(problem.observed, evaluator.weighting.weights),
        "under_policies": evaluator.full_sample_risks,
    }
    risks = _Risks(**runner.replicate("Valuing policies", in_block, design, in_full_sample))

    # In a group where it treats no one, a policy is the policy of treating no one. Refitting would
    # leave a trace of a difference between them, with a p-value of its own.
    no_one = estimand.policies.index(TREAT_NO_ONE)
    for position, policy in enumerate(estimand.policies):
        ever_treated = np.any(policy.choices(problem), axis=0)
        untreated_groups = ~(estimand.groups & ever_treated).any(axis=1)
        risks.under_policies[:, position, untreated_groups] = risks.under_policies[
            :, no_one, untreated_groups
        ]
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
    # All of these are (imputations, 1 + R, Q).
    observed_risks = np.array([table.observed[:, group] for table in risks])
    observed = log_odds(observed_risks)
    under = {
        policy: log_odds(np.array([table.under_policies[:, position, group] for table in risks]))
        for position, policy in enumerate(estimand.policies)
    }
    practice_log_odds = log_odds(observed_risks[:, 0].mean(axis=0))
    no_one_log_odds = practice_log_odds + (under[TREAT_NO_ONE] - observed)[:, 0].mean(axis=0)

    def against(policy: Policy, reference: Policy | None) -> Contrast:
        if reference is None:
            contrast = _rubin_contrast(under[policy], observed, practice_log_odds, variance)
        else:
            contrast = _rubin_contrast(under[policy], under[reference], no_one_log_odds, variance)
        reference_choices = reference.choices(problem) if reference else None
        if needs_unknown_blip(analysis.setup, problem, policy.choices(problem), reference_choices):
            return replace(contrast, effective_size=0.0)
        model_error = evaluator.model_error(policy, reference, estimand.groups[group])
        return contrast.with_lower_bound(model_error)

    return {
        policy: PolicyValue(against(policy, None), against(policy, TREAT_NO_ONE))
        for policy in estimand.policies
    }


def _rubin_contrast(
    policy: Floats, reference: Floats, reference_log_odds: Floats, variance: ReplicateVariance
) -> Contrast:
    """From the policy's and the reference's log odds, each (imputations, 1 + R, Q)."""
    imputations = len(policy)

    def rubin_deviations(estimates: Floats) -> Floats:
        within = np.vstack([variance.deviations(table) for table in estimates])
        return np.vstack([within / np.sqrt(imputations), between_deviations(estimates[:, 0])])

    log_odds_ratios = policy - reference
    deviations = rubin_deviations(log_odds_ratios)
    return Contrast(
        log_odds_ratio=log_odds_ratios[:, 0].mean(axis=0),
        deviations=deviations,
        reference_log_odds=reference_log_odds,
        reference_deviations=rubin_deviations(reference),
        df=degrees_of_freedom(deviations, deviations[-imputations:], imputations, variance.df),
    )
