"""Run a whole analysis: the full sample, then the replicates, then the rule and the checks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.inference import cautions
from pathdtr.inference.intervals import BlipInference, Ranking, infer_blips, rank
from pathdtr.inference.learning import Learned, learn
from pathdtr.inference.replication import Replicated, replicate
from pathdtr.inference.runner import Runner
from pathdtr.inference.setup import Setup
from pathdtr.regime.backward import StageFit
from pathdtr.regime.failures import Unestimable
from pathdtr.regime.outcome_model import Tailoring
from pathdtr.regime.problem import Problem, penalised
from pathdtr.regime.solve import Model, Solved, solve
from pathdtr.regime.stage_data import StageData

Result = TypeVar("Result")


@dataclass(frozen=True)
class Analysis:
    """The estimates, with the household-level working from which they can be described."""

    setup: Setup
    problem: Problem
    full: Solved
    replicated: Replicated
    blips: dict[Model, BlipInference]
    learned: Learned
    brant: list[cautions.BrantResult]
    warnings: list[str]
    runner: Runner

    @property
    def weights(self) -> Floats:
        """The full sample's analysis weights (n,)."""
        return np.asarray(self.full.weighting.weights[0])

    @property
    def households(self) -> int:
        return int((self.weights > 0).sum())

    @property
    def fits(self) -> dict[int, StageFit]:
        """The main method's, in the full sample."""
        return self.full.fits[self.problem.options.balancing]

    def rule(self, stage: StageData) -> Floats:
        """The blip coefficients that give a stage's recommendations."""
        return self.problem.by_stage(self.learned.rule[None])[stage.number][0]

    def rank(self, stage: StageData, tailoring: Tailoring) -> Ranking:
        found = self.blips[Model(self.problem.options.balancing, stage.number)]
        return rank(tailoring, self.rule(stage), found, self.replicated.spread.df)


def penalised_if_needed(problem: Problem, work: Callable[[Problem], Result]) -> tuple[Result, str]:
    """Do the work, and all of it again under the weak penalty if it fails. Say why, if it did."""
    try:
        return work(problem), ""
    except Unestimable as failure:
        if problem.penalised or problem.options.penalty == "none":
            raise
        reason = failure.reason
    return work(penalised(problem)), reason


def analyse(setup: Setup, runner: Runner) -> Analysis:
    can_penalise = setup.problem.options.penalty == "none"
    runner = replace(runner, can_penalise=can_penalise, effort=setup.problem.effort)

    def attempt(problem: Problem) -> Analysis:
        with runner.full_sample():
            full = solve(problem, setup.design.base[None])
        replicated = replicate(setup.kind, problem, full, setup.design, runner)
        blips = infer_blips(problem, full, replicated, runner)
        learned = learn(setup, problem, full, replicated, runner)
        brant, warnings = cautions.check(problem, full, blips)
        return Analysis(setup, problem, full, replicated, blips, learned, brant, warnings, runner)

    analysis, reason = penalised_if_needed(setup.problem, attempt)
    penalty = (
        "A weak penalty was used, in every model and replicate. It pulls poorly determined "
        "estimates toward 0." + f" Without it the analysis failed. {reason}" * bool(reason)
    )
    warnings = [*setup.warnings, *[penalty] * analysis.problem.penalised, *analysis.warnings]
    return replace(analysis, warnings=warnings)
