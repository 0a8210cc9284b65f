"""Learn the rule from the blips: in the full sample, and in each perturbation of it."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from pathdtr.analysis.inference.intervals import BlipInference, blip_inference
from pathdtr.analysis.inference.replication import Replicated, replicate
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.setup.setup import Setup
from pathdtr.basics.arrays import Floats
from pathdtr.estimation.methods.rules import RULES
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.solve import Model, Solved
from pathdtr.survey.estimated import Estimated
from pathdtr.survey.perturbations import perturbations
from pathdtr.survey.replicates import Replicates


def sampling(setup: Setup) -> Replicates:
    """The design, unless the user chose to take households as independent."""
    return setup.design if setup.kind in ("replicate", "none") else setup.design.independent()


def perturbed(
    setup: Setup, problem: Problem, full: Solved, replicated: Replicated | None, runner: Runner
) -> Replicated:
    """The coefficients in the design's perturbations. Its replicates often serve as they are."""
    design = perturbations(sampling(setup), problem.options.seed)
    if replicated and design is replicated.replicates:
        return replicated
    return replicate("replicate", problem, full.for_replicates(), design, runner)


def stacked_blips(problem: Problem, replicated: Replicated) -> Floats:
    """The main method's blip coefficients, with all stages side by side, (1 + R, B)."""
    method = problem.options.balancing
    return np.hstack([replicated.blips(method, stage) for stage in problem.stages])


def rules_from(problem: Problem, weights: Floats, blips: Floats, covariance: Floats) -> Floats:
    """The rule's coefficients (R, B): the `blips` as they are, or shrunk by their `covariance`."""
    shrink = RULES[problem.options.rule]
    if shrink is None:
        return blips
    return shrink(problem.stages, problem.term_groups, weights, blips, covariance)


def every_blip(
    setup: Setup,
    problem: Problem,
    full: Solved,
    replicated: Replicated,
    by_stage: dict[Model, BlipInference],
    runner: Runner,
) -> Estimated:
    """All stages' blips, from which the rule is learned. If it needs a covariance, it gets one."""
    method, source = problem.options.balancing, replicated
    if replicated.kind == "none" and RULES[problem.options.rule]:
        source = perturbed(setup, problem, full, None, runner)
    # The adaptive bootstrap's stages each have resamples of their own.
    if source is replicated and replicated.kind != "adaptive":
        stages = [by_stage[Model(method, stage.number)] for stage in problem.stages]
    else:
        stages = [blip_inference(problem, full, source, method, stage) for stage in problem.stages]
    design_based = Estimated.from_rows(stacked_blips(problem, source), source.variance)
    return replace(
        design_based,
        estimate=stacked_blips(problem, replicated)[0],
        covariance=design_based.covariance + block_diag(*(stage.added for stage in stages)),
        blank=np.concatenate([stage.estimated.blank for stage in stages]),
    )
