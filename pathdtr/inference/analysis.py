"""Run a whole analysis: the full sample, then the replicates, then the checks."""

from dataclasses import dataclass, replace

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.inference import cautions
from pathdtr.inference.intervals import BlipInference, infer_blips
from pathdtr.inference.replication import Replicated, replicate
from pathdtr.inference.runner import Runner
from pathdtr.inference.setup import Setup
from pathdtr.regime.backward import StageFit
from pathdtr.regime.problem import Problem
from pathdtr.regime.solve import Model, Solved, solve


@dataclass(frozen=True)
class Analysis:
    """The estimates, with the household-level working from which they can be described."""

    setup: Setup
    problem: Problem
    full: Solved
    replicated: Replicated
    blips: dict[Model, BlipInference]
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


def analyse(setup: Setup, runner: Runner) -> Analysis:
    problem = setup.problem
    runner = replace(runner, can_penalise=problem.options.penalty == "none")
    with runner.full_sample():
        full = solve(problem, setup.design.base[None])
    replicated = replicate(setup.kind, problem, full, setup.design, runner)
    blips = infer_blips(problem, full, replicated, runner)
    brant, warnings = cautions.check(problem, full)
    warnings = [*setup.warnings, *warnings]
    return Analysis(setup, problem, full, replicated, blips, brant, warnings, runner)
