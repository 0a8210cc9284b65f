"""Each stacked trial's own estimate, and a test of whether the trials differ.

Estimand. The mean, over one trial's rows, of the log odds ratio of treating one member alone
against no one, with later stages held at no treatment. For pairs whose members have outcomes of
their own, it is the effect on the treated member's ("own") and on the other's ("partner"), averaged
over the two members.

Estimator. The orthogonal fit, with a term for each trial added to the blips and the treatment-free
part. The trials still share every other coefficient. The test is the adjusted Wald test that an
effect is the same in all of them, with the covariance that their common people give it.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis, ImputationFit, PenaltyStep
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.secondary.binary_refits import BoundedEstimates, jointly
from pathdtr.analysis.setup.setup import Setup
from pathdtr.analysis.values.policy_values import variance_design
from pathdtr.basics.arrays import Floats, Integers
from pathdtr.basics.identifiers import START
from pathdtr.estimation.formulas.columns import binary
from pathdtr.estimation.methods.rules import untreated
from pathdtr.estimation.policies.blip_evaluator import Counterfactual, counterfactual
from pathdtr.estimation.policies.effect_modifiers import with_groups_of
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.sparse_data import variance_bound
from pathdtr.estimation.regime.weighting import weigh
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.survey.estimated import Estimated, rubin
from pathdtr.survey.replicates import Replicates


class TrialEffect(NamedTuple):
    """At a stage, the effect of a treatment's `level` on the outcome that `effect` names."""

    stage: int
    effect: str
    level: int


def trial_effects(analysis: Analysis, penalty_step: PenaltyStep) -> dict[TrialEffect, Estimated]:
    """Each effect's log odds ratios, in the order of the trials' starts."""
    if analysis.setup.starts is None:
        return {}
    fit = partial(_effects, analysis.setup, variance_design(analysis), penalty_step)
    by_table = analysis.in_each("Fitting each trial", fit)
    return {effect: rubin([table[effect] for table in by_table]) for effect in by_table[0]}


def trials_differ(by_trial: Estimated) -> float:
    """The p-value for one effect in all the trials that can estimate it, or NaN."""
    usable = by_trial.take(np.flatnonzero(by_trial.se > 0))
    if len(usable.estimate) < 2:
        return np.nan
    differences = usable.times(np.diff(np.eye(len(usable.estimate)), axis=0)).distinct()
    return differences.test()[1] if len(differences.estimate) else np.nan


def _outcomes(setup: Setup, problem: Problem) -> dict[int | None, Problem]:
    """Under each member's number, the problem of their own outcome; or else the row's alone."""
    if setup.member_outcome is None or problem.options.symmetric:
        return {None: problem}
    good = 1 if problem.options.better == "higher" else 0
    return {
        member: problem.of_success(binary(problem.columns, name, "outcome") == good)
        for member, name in enumerate(problem.members.columns(setup.member_outcome))
    }


def _effects(
    setup: Setup,
    design: Replicates,
    penalty_step: PenaltyStep,
    imputation: ImputationFit,
    runner: Runner,
) -> dict[TrialEffect, Estimated]:
    assert setup.starts is not None
    problem = imputation.problem
    starts = setup.starts[problem.complete]
    problem = replace(problem, columns=problem.columns.replaced({START: starts.astype(float)}))
    problem = penalty_step(with_groups_of(START, problem))
    outcomes = _outcomes(setup, problem)
    with runner.full_sample():
        weighting = imputation.weighting_for(problem)
        full = {whose: counterfactual(own, weighting, untreated) for whose, own in outcomes.items()}
    # With m(x) in hand, no replicate needs the propensities.
    weighting = replace(weighting, propensities={})

    def blips(fitted: dict[int | None, Counterfactual]) -> dict[tuple[int | None, int], Floats]:
        return {
            (whose, number): fit.stage.tailoring.of(fit.coefficients)
            for whose, own in fitted.items()
            for number, fit in own.fits.items()
        }

    def in_block(weights: Floats, _: range) -> dict[tuple[int | None, int], Floats]:
        reweighted = weigh(problem, weights, weighting)
        return blips(
            {k: counterfactual(own, reweighted, untreated, full[k]) for k, own in outcomes.items()}
        )

    weights, parts = weighting.weights[0], dict[TrialEffect, list[BoundedEstimates]]()
    rows = runner.replicate("Fitting each trial", in_block, design, blips(full))
    for (whose, number), coefficients in rows.items():
        fit = full[whose].fits[number]
        bound = variance_bound(fit, design.variance.covariance(coefficients), weights)
        for configuration, levels in enumerate(problem.members.configurations):
            if np.count_nonzero(levels) != 1:
                continue
            treated = int(levels.argmax())
            means = _mean_columns(fit.stage, configuration, treated, starts, weights)
            unknown = np.asarray(means[:, bound.too_sparse].any(axis=1) | ~means.any(axis=1))
            effect = TrialEffect(number, _effect_on(whose, treated, len(levels)), int(levels.max()))
            parts.setdefault(effect, []).append(
                BoundedEstimates(coefficients @ means.T, means @ bound.added @ means.T, unknown)
            )
    trials = np.eye(len(np.unique(starts)))
    return {
        effect: jointly(by_member, design.variance).times(
            np.tile(trials, len(by_member)) / len(by_member)
        )
        for effect, by_member in sorted(parts.items())
    }


def _effect_on(whose: int | None, treated: int, members: int) -> str:
    if whose is None:
        return "own" if members == 1 else "household"
    return "own" if whose == treated else "partner"


def _mean_columns(
    stage: StageData, configuration: int, treated: int, starts: Integers, weights: Floats
) -> Floats:
    """Each trial's mean of the blip's columns (trials, B). 0 if no one in it had the treatment."""
    columns = stage.tailoring.design(np.full(len(starts), configuration))
    shares = (np.unique(starts)[:, None] == starts) * weights * stage.eligible[treated]
    levels = stage.members.configurations[:, treated]
    had_it = levels[stage.received] == levels[configuration]
    has_both_arms = (shares @ had_it > 0) & (shares @ (levels[stage.received] == 0) > 0)
    totals = np.where(has_both_arms, shares.sum(axis=1), np.inf)
    return np.asarray((shares @ columns / totals[:, None]).round(12))
