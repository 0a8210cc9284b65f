"""Direct and spillover effects, from a fit to each member's outcome.

With Y(a, b) a member's outcome if they have treatment a and their partner b, the direct effect sets
Y(1, b) against Y(0, b), and the spillover effect Y(a, 1) against Y(a, 0). Each is the mean, over
households in which both have a decision, of the model's log odds ratio or risk difference. An
ordered treatment has these for each level, which then takes the place of every 1. The two risks
of a difference are standardised to those households, whose covariates are taken as fixed.

The fit is the orthogonal one, whatever chose the rule. Later stages are held at no treatment, so
that a stage is not credited with the treatments that tend to follow it.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pathdtr.analysis.inference.analysis import Analysis, ImputationFit, PenaltyStep
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.secondary.binary_refits import BoundedEstimates, Refit, jointly, refit
from pathdtr.analysis.setup.setup import Setup
from pathdtr.basics.arrays import Floats
from pathdtr.basics.members import Members
from pathdtr.estimation.formulas.columns import binary
from pathdtr.estimation.methods.rules import untreated
from pathdtr.estimation.problem.problem import Problem, penalised, prepare
from pathdtr.estimation.stages.stage import Stage
from pathdtr.survey.estimated import Estimated, rubin

_STEP = 1e-5  # Of the numerical derivatives.
_SCALES = 3


class MemberEffect(NamedTuple):
    """The effect on a member of their treatment (`direct`) or else of their partner's (spillover),
    while the other of the two treatments is held fixed."""

    direct: bool
    other_treated: bool
    level: int


def effects_for(members: Members) -> list[MemberEffect]:
    return [
        MemberEffect(direct, other_treated, level)
        for level in members.treated_levels
        for direct in (True, False)
        for other_treated in (False, True)
    ]


@dataclass(frozen=True)
class MemberEffects:
    """`joint` runs over stage, member, scale and `effects`.

    The scales are the log odds ratio, the risk difference, and the risk without the treatment.
    """

    joint: Estimated
    effects: list[MemberEffect]

    def average(self, over_stages: Floats, over_members: Floats) -> tuple[Estimated, Estimated]:
        """The weighted means of the `effects`, as log odds ratios and as risk differences."""
        means, count = self._means(np.outer(over_stages, over_members).ravel()), len(self.effects)
        return means.take(np.arange(count)), means.take(np.arange(count, 2 * count))

    def standardised_risks(self) -> list[Estimated]:
        """Each effect's risk with the treatment and without it, over all stages and members."""
        count = len(self.effects)
        fits = len(self.joint.estimate) // (_SCALES * count)
        means = self._means(np.full(fits, 1 / fits))
        to_risks = np.array([[1.0, 1.0], [0.0, 1.0]])
        return [means.take([count + k, 2 * count + k]).times(to_risks) for k in range(count)]

    def _means(self, weights: Floats) -> Estimated:
        return self.joint.times(np.kron(weights, np.eye(_SCALES * len(self.effects))))


def member_effects(analysis: Analysis, penalty_step: PenaltyStep) -> MemberEffects | None:
    """What treatment does to each member's outcome, if the table has those outcomes."""
    if analysis.setup.member_outcome is None:
        return None
    imputations = analysis.in_each(
        "Fitting members", partial(_effects, analysis.setup, penalty_step)
    )
    return MemberEffects(rubin(imputations), effects_for(analysis.members))


def _contrasts(members: Members, member: int) -> Floats:
    """Weights (effects, K) on the configurations: treated less untreated, for each effect."""
    rows, codes = [], members.configurations.T
    for effect in effects_for(members):
        changed = member if effect.direct else 1 - member
        signs = 1.0 * (codes[changed] == effect.level) - (codes[changed] == 0)
        held_at = effect.level if effect.other_treated else 0
        rows.append(np.where(codes[1 - changed] == held_at, signs, 0))
    return np.array(rows, dtype=float)


def _effects(
    setup: Setup, penalty_step: PenaltyStep, imputation: ImputationFit, runner: Runner
) -> Estimated:
    problem = penalty_step(imputation.problem).main_method_only(
        balancing="orthogonal", pseudo="shift"
    )
    if problem.options.symmetric:
        problem = _untied(setup, problem)
    good = 1 if problem.options.better == "higher" else 0
    successes = [
        binary(problem.columns, name, "outcome") == good
        for name in problem.members.columns(str(setup.member_outcome))
    ]
    title = "Fitting each member's outcome"
    stages, variance = refit(title, setup, imputation, problem, successes, untreated, runner)
    effects = [
        _standardised(fit, _contrasts(problem.members, member), imputation.weights)
        for stage in stages
        for member, fit in enumerate(stage)
    ]
    return jointly(effects, variance)


def _untied(setup: Setup, problem: Problem) -> Problem:
    """The pair's outcome may be symmetric, but direct and spillover effects need not be equal."""

    def mirrored(stage: Stage) -> Stage:
        names = stage.variables("treatment_free")
        absent = [f"`{name}`" for name in map(problem.members.mirror, names) if name not in names]
        return replace(stage, treatment_free=" + ".join([stage.treatment_free, *absent]))

    stages = [mirrored(data.stage) for data in problem.stages]
    options = replace(problem.options, symmetric=False)
    base, dropout = setup.design.base, problem.dropout
    untied = prepare(problem.table, stages, setup.outcome, base, options, dropout=dropout)
    return penalised(untied) if problem.penalised else untied


def _standardised(member_fit: Refit, contrasts: Floats, weights: Floats) -> BoundedEstimates:
    """One member's effects at one stage, on each of the scales in turn."""
    stage, width = member_fit.fit.stage, len(member_fit.blips.blank)
    # Every effect is averaged over the households that could have any configuration.
    paired = weights * stage.eligible.all(axis=0)
    shares = stage.outcome.predictors.repeats.merge(paired / (paired.sum() or 1))
    columns = stage.distinct.tailoring
    means = [shares @ columns.design(np.full(len(shares), k)) for k in stage.members.each]
    linear = (contrasts @ means).round(12)

    def effects(rows: Floats) -> Floats:
        thresholds, predictors = stage.linear_predictors(rows)
        risks = expit(predictors - thresholds) @ shares
        log_odds_ratios = stage.tailoring.of(rows) @ linear.T
        return np.hstack([log_odds_ratios, risks.T @ contrasts.T, risks.T @ (contrasts < 0).T])

    # A few rows at a time, to bound memory.
    chunks = np.array_split(member_fit.rows, 1 + len(member_fit.rows) * len(shares) // 1_000_000)
    rows = np.vstack([effects(chunk) for chunk in chunks])
    # The delta method carries the variance bound over to the effects.
    steps = _STEP * np.eye(member_fit.rows.shape[1])[member_fit.rows.shape[1] - width :]
    slopes = (effects(member_fit.rows[:1] + steps) - rows[:1]) / _STEP
    # A configuration that no one had rests on the model alone. So does a blip that isn't in it.
    unseen = np.delete(contrasts, stage.occurring, axis=1).any(axis=1)
    blank = linear[:, member_fit.blips.blank].any(axis=1) | unseen | ~linear.any(axis=1)
    return BoundedEstimates(
        rows, slopes.T @ member_fit.blips.added_covariance @ slopes, np.tile(blank, _SCALES)
    )
