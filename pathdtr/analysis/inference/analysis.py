"""Run a whole analysis: the full sample, then the replicates, then the rule and the checks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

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
from pathdtr.basics.arrays import Flags, Floats
from pathdtr.basics.clusters import Clusters
from pathdtr.basics.members import Members
from pathdtr.basics.notes import Note
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.problem.problem import Problem, penalised
from pathdtr.estimation.regime.backward import StageFit
from pathdtr.estimation.regime.solve import Model, Solved, solve
from pathdtr.estimation.regime.weighting import Weighting, analysis_weights, fit_retention, weigh
from pathdtr.estimation.stages.outcome_model import Tailoring
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.estimation.stages.terms import Unestimable
from pathdtr.survey.estimated import Estimated, rubin

# Gives a problem as it is or, on a second attempt, under the weak penalty.
PenaltyStep = Callable[[Problem], Problem]


@dataclass(frozen=True)
class ImputationFit:
    """One completed table's fits. Without imputation there is only one."""

    problem: Problem
    full_fit: Solved
    replicated: Replicated
    blips: dict[Model, BlipInference]
    # The main method's, with the stages side by side.
    all_blips: Estimated

    @property
    def weights(self) -> Floats:
        """The full sample's analysis weights (n,)."""
        return np.asarray(self.full_fit.weighting.weights[0])

    @property
    def fits(self) -> dict[int, StageFit]:
        """The main method's, in the full sample."""
        return self.full_fit.fits[self.problem.options.balancing]

    def replicate_weights(self) -> Iterator[tuple[range, Floats]]:
        """Each block of replicates, with its analysis weights (R, n)."""
        replicates = self.replicated.replicates
        for span in replicates.spans():
            coefficients = [rows[span] for rows in self._retention_in_replicates.values()]
            yield span, analysis_weights(self.problem, replicates.block(span), coefficients)

    @cached_property
    def _retention_in_replicates(self) -> dict[int, Floats]:
        """Each retention model's coefficients (R, P). They take less room than the weights."""
        starts, replicates = self.full_fit.weighting.retention, self.replicated.replicates
        if not starts:
            return {}

        def in_block(weights: Floats, _: range) -> dict[int, Floats]:
            fits = fit_retention(self.problem, weights, starts)
            return dict(enumerate(fit.estimates for fit in fits))

        return Runner(jobs=1).replicate("", in_block, replicates)

    def weighting_for(self, problem: Problem) -> Weighting:
        """The full sample's, with its propensities, for a further `problem` on this table.

        Such a problem differs only in its outcome models, and perhaps in taking the weak penalty.
        """
        if problem.penalised and not self.problem.penalised:
            return self._penalised_weighting
        return self._weighting_with_propensities

    @cached_property
    def _weighting_with_propensities(self) -> Weighting:
        """The main method may have needed none."""
        if self.full_fit.weighting.propensities:
            return self.full_fit.weighting
        return weigh(self.problem, self.replicated.replicates.base[None])

    @cached_property
    def _penalised_weighting(self) -> Weighting:
        return weigh(penalised(self.problem), self.replicated.replicates.base[None])


@dataclass(frozen=True)
class Analysis:
    """The `blips`, `all_blips` and the `rule` are combined over the `imputations`.

    Anything that belongs to one completed table is reached through that table's fit.
    """

    setup: Setup
    imputations: list[ImputationFit]
    blips: dict[Model, BlipInference]
    all_blips: Estimated
    # All stages' blip coefficients, as they give the recommendations.
    rule: Floats
    runner: Runner
    notes: list[Note]

    @cached_property
    def brant(self) -> list[cautions.BrantResult]:
        """Each stage's test of proportional odds. It waits until a table needs it."""
        return cautions.brant_tests(self.first.problem, self.first.full_fit)

    @property
    def first(self) -> ImputationFit:
        """The first completed table's fit, from which diagnostics and counts are taken."""
        return self.imputations[0]

    @property
    def options(self) -> Options:
        return self.first.problem.options

    @property
    def members(self) -> Members:
        return self.first.problem.members

    @property
    def weights(self) -> Floats:
        """The full sample's analysis weights (n,), in the first completed table."""
        return self.first.weights

    @property
    def has_variances(self) -> bool:
        return self.setup.kind != "none"

    @property
    def households(self) -> int:
        return int((self.weights > 0).sum())

    @property
    def clusters(self) -> Clusters:
        """Whose each analysed row is."""
        return self.first.problem.columns.clusters

    def count(self, rows: Flags | bool = True) -> int:
        """How many distinct people or pairs have weight in any of these `rows`?"""
        return self.clusters.count(rows & (self.weights > 0))

    def rule_at(self, stage: StageData) -> Floats:
        """The blip coefficients that give a stage's recommendations."""
        return self.first.problem.by_stage(self.rule[None])[stage.number][0]

    def blips_at(self, stage: StageData) -> Estimated:
        """The main method's blips at a stage."""
        return self.blips[Model(self.options.balancing, stage.number)].estimated

    def rank(self, stage: StageData, tailoring: Tailoring) -> Ranking:
        return rank(tailoring, self.rule_at(stage), self.blips_at(stage))

    def in_each(self, title: str, work: Callable[[ImputationFit, Runner], Result]) -> list[Result]:
        return self.runner.each(f"{title} in each imputation", work, self.imputations)


def penalised_if_needed(
    problem: Problem, work: Callable[[PenaltyStep], Result]
) -> tuple[Result, str]:
    """Do the work, and all of it again under the weak penalty if it fails. Say why, if it did."""
    try:
        return work(_unchanged), ""
    except Unestimable as failure:
        if problem.penalised or problem.options.penalty == "none":
            raise
        reason = failure.reason
    return work(penalised), reason


def _unchanged(problem: Problem) -> Problem:
    return problem


def _fit_imputation(setup: Setup, brief: bool, problem: Problem, runner: Runner) -> ImputationFit:
    with runner.full_sample():
        full_fit = solve(problem, setup.design.base[None])
    starting_fit = full_fit.for_replicates(with_propensity_models=not brief)
    replicated = replicate(setup.kind, problem, starting_fit, setup.design, runner)
    blips = infer_blips(problem, full_fit, replicated, runner)
    return ImputationFit(
        problem=problem,
        full_fit=full_fit,
        replicated=replicated,
        blips=blips,
        all_blips=every_blip(setup, problem, full_fit, replicated, blips, runner),
    )


def analyse(setup: Setup, runner: Runner, brief: bool = False) -> Analysis:
    """A `brief` analysis serves the headline, and skips the checks and the propensities' SEs."""
    can_penalise = setup.problem.options.penalty == "none"
    runner = replace(runner, can_penalise=can_penalise, effort=setup.problem.effort)
    problems = setup.problems
    # Workers are sent the setup, and need only their own of the other completed tables.
    setup = replace(setup, problems=problems[:1])

    def fit_all(penalty_step: PenaltyStep) -> list[ImputationFit]:
        fit = partial(_fit_imputation, setup, brief)
        return runner.each("Fitting each imputation", fit, [*map(penalty_step, problems)])

    imputations, failure = penalised_if_needed(setup.problem, fit_all)
    first = imputations[0]
    blips = first.blips
    if len(imputations) > 1:
        blips = {model: rubin_blips([fit.blips[model] for fit in imputations]) for model in blips}
    all_blips = rubin([fit.all_blips for fit in imputations])
    rule = rules_from(first.problem, first.weights, all_blips.estimate[None], all_blips.covariance)

    notes = list(setup.notes)
    if first.problem.penalised:
        notes.append(Note.of("penalised"))
    if failure:
        notes.append(Note.of("rescued", reason=failure))
    notes += cautions.history_notes(first.problem)
    if not brief:
        notes += cautions.fit_notes(first.problem, first.full_fit, blips)
    return Analysis(
        setup=setup,
        imputations=imputations,
        blips=blips,
        all_blips=all_blips,
        rule=rule[0],
        runner=runner,
        notes=notes,
    )
