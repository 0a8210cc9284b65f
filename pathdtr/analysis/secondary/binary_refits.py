"""Fit the same stages to binary outcomes: each cut-point's, or one member's own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pathdtr.analysis.inference.analysis import Analysis, ImputationFit, PenaltyStep
from pathdtr.analysis.inference.replication import stand_ins
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.inference.sandwich import stage_influence
from pathdtr.analysis.setup.setup import Setup
from pathdtr.basics.arrays import Flags, Floats
from pathdtr.estimation.methods.rules import Rule, best
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.backward import StageFit
from pathdtr.estimation.regime.solve import Model, Solved, solve_given
from pathdtr.estimation.regime.sparse_data import variance_bound
from pathdtr.estimation.regime.weighting import weigh
from pathdtr.survey.estimated import Estimated, rubin
from pathdtr.survey.variance import ReplicateVariance


class BoundedEstimates(NamedTuple):
    """Estimates (1 + R, Q), with what the sparse-data bound adds to their covariance, and which of
    them can't be estimated."""

    rows: Floats
    added_covariance: Floats
    blank: Flags


def jointly(estimates: Sequence[BoundedEstimates], variance: ReplicateVariance) -> Estimated:
    """Several fits' estimates as one vector, with the covariance between them."""
    joint = Estimated.from_rows(np.hstack([each.rows for each in estimates]), variance)
    return replace(
        joint,
        covariance=joint.covariance + block_diag(*(each.added_covariance for each in estimates)),
        blank=np.hstack([each.blank for each in estimates]),
    )


class Refit(NamedTuple):
    """One outcome at one stage: the full sample's fit, all coefficients (1 + R, P), the blips."""

    fit: StageFit
    rows: Floats
    blips: BoundedEstimates


def refit(
    title: str,
    setup: Setup,
    imputation: ImputationFit,
    problem: Problem,
    successes: list[Flags],
    rule: Rule,
    runner: Runner,
) -> tuple[list[list[Refit]], ReplicateVariance]:
    """Fit each success by `problem`'s one method, supposing that later stages follow the `rule`.

    The fits are listed by stage, and then by success.
    """
    method, numbers = problem.options.balancing, [stage.number for stage in problem.stages]
    binary_problems = [problem.of_success(success) for success in successes]
    with runner.full_sample():
        full = imputation.weighting_for(problem)
        full_fits = [
            solve_given(binary, full, None, rule).for_replicates() for binary in binary_problems
        ]
    starting_weighting = full_fits[0].weighting

    def coefficients(fits: list[Solved]) -> dict[tuple[int, int], Floats]:
        return {
            (number, success): fit.fits[method][number].coefficients
            for success, fit in enumerate(fits)
            for number in numbers
        }

    def in_replicates(weights: Floats, _: range) -> dict[tuple[int, int], Floats]:
        weighting = weigh(problem, weights, starting_weighting)
        pairs = zip(binary_problems, full_fits, strict=True)
        return coefficients([solve_given(binary, weighting, fit, rule) for binary, fit in pairs])

    design, rows = imputation.replicated.replicates, coefficients(full_fits)
    if imputation.replicated.kind == "sandwich":
        influence = {
            (1, success): stage_influence(binary, full_fits[success], runner)[Model(method, 1)]
            for success, binary in enumerate(binary_problems)
        }
        rows, variance = stand_ins(rows, influence, design)
    else:
        rows, variance = runner.replicate(title, in_replicates, design, rows), design.variance

    def bounded(number: int, success: int) -> Refit:
        fit = full_fits[success].fits[method][number]
        blips = fit.stage.tailoring.of(rows[number, success])
        added, too_sparse = variance_bound(fit, variance.covariance(blips), full.weights[0])
        # What a later model forces to 0 is rounding noise.
        forced = np.abs(blips).max(axis=0) < 1e-7
        blank = too_sparse | forced | setup.aliased_blips(problem.stages[number - 1])
        return Refit(fit, rows[number, success], BoundedEstimates(blips, added, blank))

    refits = [[bounded(number, k) for k in range(len(successes))] for number in numbers]
    return refits, variance


def cut_blips(analysis: Analysis, penalty_step: PenaltyStep) -> Estimated | None:
    """Refit the main method at each cut-point. Each gives all stages' blips, in turn."""
    if len(analysis.first.problem.levels) == 2:
        return None
    return rubin(
        analysis.in_each("Fitting cut-points", partial(_blips, analysis.setup, penalty_step))
    )


def _blips(
    setup: Setup, penalty_step: PenaltyStep, imputation: ImputationFit, runner: Runner
) -> Estimated:
    problem = penalty_step(imputation.problem)
    problem = problem.main_method_only(pseudo=problem.options.without_draws)
    successes = [problem.categories > cut for cut in range(len(problem.levels) - 1)]
    title = "Fitting each cut-point"
    stages, variance = refit(title, setup, imputation, problem, successes, best, runner)
    return jointly([fit.blips for cut in zip(*stages, strict=True) for fit in cut], variance)
