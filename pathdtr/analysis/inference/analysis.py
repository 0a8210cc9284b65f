"""Run a whole analysis: the full sample, then the replicates, then the rule and the checks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pathdtr.analysis.inference import cautions
from pathdtr.analysis.inference.intervals import (
    BlipInference,
    Ranking,
    infer_blips,
    rank,
    rubin_blips,
)
from pathdtr.analysis.inference.replication import Replicated, replicate
from pathdtr.analysis.inference.rule_learning import every_blip, rules_from
from pathdtr.analysis.inference.runner import Result, Runner
from pathdtr.analysis.setup.setup import Setup
from pathdtr.basics.arrays import Floats
from pathdtr.basics.notes import Note
from pathdtr.estimation.problem.problem import Problem, penalised
from pathdtr.estimation.regime.backward import StageFit
from pathdtr.estimation.regime.solve import Model, Solved, solve
from pathdtr.estimation.stages.outcome_model import Tailoring
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.estimation.stages.terms import Unestimable
from pathdtr.survey.estimated import Estimated, rubin

# Gives a problem as it is, or under the weak penalty.
Adapt = Callable[[Problem], Problem]


@dataclass(frozen=True)
class Part:
    """One completed table's fits. Without imputation there is only one."""

    problem: Problem
    full: Solved
    replicated: Replicated
    blips: dict[Model, BlipInference]
    every_blip: Estimated

    @property
    def weights(self) -> Floats:
        """The full sample's analysis weights (n,)."""
        return np.asarray(self.full.weighting.weights[0])

    @property
    def fits(self) -> dict[int, StageFit]:
        """The main method's, in the full sample."""
        return self.full.fits[self.problem.options.balancing]


@dataclass(frozen=True)
class Analysis(Part):
    """The estimates, with the household-level working from which they can be described.

    The blips and the `rule` are pooled over the `parts`. The working is the first part's.
    """

    setup: Setup
    parts: list[Part]
    rule: Floats
    runner: Runner
    brant: list[cautions.BrantResult]
    notes: list[Note]

    @property
    def households(self) -> int:
        return int((self.weights > 0).sum())

    def rule_at(self, stage: StageData) -> Floats:
        """The blip coefficients that give a stage's recommendations."""
        return self.problem.by_stage(self.rule[None])[stage.number][0]

    def found(self, stage: StageData) -> Estimated:
        """The main method's blips at a stage."""
        return self.blips[Model(self.problem.options.balancing, stage.number)].estimated

    def rank(self, stage: StageData, tailoring: Tailoring) -> Ranking:
        return rank(tailoring, self.rule_at(stage), self.found(stage))

    def in_each(self, title: str, work: Callable[[Part, Runner], Result]) -> list[Result]:
        return self.runner.each(f"{title} in each imputation", work, self.parts)


def penalised_if_needed(problem: Problem, work: Callable[[Adapt], Result]) -> tuple[Result, str]:
    """Do the work, and all of it again under the weak penalty if it fails. Say why, if it did."""
    try:
        return work(lambda own: own), ""
    except Unestimable as failure:
        if problem.penalised or problem.options.penalty == "none":
            raise
        reason = failure.reason
    return work(penalised), reason


def _fit_part(setup: Setup, brief: bool, problem: Problem, runner: Runner) -> Part:
    with runner.full_sample():
        full = solve(problem, setup.design.base[None])
    anchor = full.for_replicates(with_propensity_models=not brief)
    replicated = replicate(setup.kind, problem, anchor, setup.design, runner)
    blips = infer_blips(problem, full, replicated, runner)
    every = every_blip(setup, problem, full, replicated, blips, runner)
    return Part(problem, full, replicated, blips, every)


def analyse(setup: Setup, runner: Runner, brief: bool = False) -> Analysis:
    """A `brief` analysis serves the headline, and skips the checks and the propensities' SEs."""
    can_penalise = setup.problem.options.penalty == "none"
    runner = replace(runner, can_penalise=can_penalise, effort=setup.problem.effort)
    # Workers are sent the setup, and need only their own of the other completed tables.
    problems, setup = setup.problems, replace(setup, problems=setup.problems[:1])
    fit = partial(_fit_part, setup, brief)
    parts, reason = penalised_if_needed(
        setup.problem,
        lambda adapt: runner.each("Fitting each imputation", fit, [*map(adapt, problems)]),
    )
    first, every = parts[0], rubin([part.every_blip for part in parts])
    problem, full, blips = first.problem, first.full, first.blips
    if len(parts) > 1:
        blips = {model: rubin_blips([part.blips[model] for part in parts]) for model in blips}
    rule = rules_from(problem, first.weights, every.estimate[None], every.covariance)[0]
    brant, checks = ([], []) if brief else cautions.check(problem, full, blips)
    penalty = [Note.of("penalised")] * problem.penalised
    penalty += [Note.of("rescued", reason=reason)] * bool(reason)
    notes = [*setup.notes, *penalty, *cautions.history_notes(problem), *checks]
    return Analysis(
        problem, full, first.replicated, blips, every, setup, parts, rule, runner, brant, notes
    )
