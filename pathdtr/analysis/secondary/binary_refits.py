"""Fit the same stages to binary outcomes: each cut-point's, or one member's own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pathdtr.analysis.inference.analysis import Adapt, Analysis, Part
from pathdtr.analysis.inference.replication import stand_ins
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.inference.sandwich import stage_influence
from pathdtr.analysis.setup.setup import Setup
from pathdtr.analysis.values.evaluator import full_weighting
from pathdtr.basics.arrays import Flags, Floats
from pathdtr.estimation.methods.rules import Rule, best
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.backward import StageFit
from pathdtr.estimation.regime.solve import Model, Solved, solve_given
from pathdtr.estimation.regime.sparse_data import variance_bound
from pathdtr.estimation.regime.weighting import weigh
from pathdtr.survey.estimated import Estimated, rubin
from pathdtr.survey.variance import ReplicateVariance


class Guarded(NamedTuple):
    """Estimates (1 + R, Q), with what thin data add to their covariance, and which are blank."""

    rows: Floats
    added: Floats
    blank: Flags


def together(parts: Sequence[Guarded], spread: ReplicateVariance) -> Estimated:
    found = Estimated.from_rows(np.hstack([part.rows for part in parts]), spread)
    covariance = found.covariance + block_diag(*(part.added for part in parts))
    return replace(found, covariance=covariance, blank=np.hstack([part.blank for part in parts]))


class Refit(NamedTuple):
    """One outcome at one stage: the full sample's fit, all coefficients (1 + R, P), the blips."""

    fit: StageFit
    rows: Floats
    blips: Guarded


def refit(
    title: str,
    setup: Setup,
    part: Part,
    problem: Problem,
    successes: list[Flags],
    rule: Rule,
    runner: Runner,
) -> tuple[list[list[Refit]], ReplicateVariance]:
    """Fit each success by `problem`'s one method, supposing that later stages follow the `rule`.

    The fits are listed by stage, and then by success.
    """
    method, numbers = problem.options.balancing, [stage.number for stage in problem.stages]
    problems = [problem.of_success(success) for success in successes]
    with runner.full_sample():
        full = full_weighting(setup, part, problem)
        anchors = [solve_given(own, full, None, rule).for_replicates() for own in problems]
    lean = anchors[0].weighting

    def coefficients(solved: list[Solved]) -> dict[tuple[int, int], Floats]:
        return {
            (n, k): s.fits[method][n].coefficients for k, s in enumerate(solved) for n in numbers
        }

    def task(weights: Floats, _: range) -> dict[tuple[int, int], Floats]:
        weighting = weigh(problem, weights, lean)
        pairs = zip(problems, anchors, strict=True)
        return coefficients([solve_given(own, weighting, anchor, rule) for own, anchor in pairs])

    design, rows = part.replicated.replicates, coefficients(anchors)
    if part.replicated.kind == "sandwich":
        influence = {
            (1, k): stage_influence(own, anchors[k], runner)[Model(method, 1)]
            for k, own in enumerate(problems)
        }
        rows, spread = stand_ins(rows, influence, design.base)
    else:
        rows, spread = runner.replicate(title, task, design, rows), design.variance

    def guarded(fit: StageFit, own: Floats) -> Refit:
        blips = fit.stage.tailoring.of(own)
        added, thin = variance_bound(fit, spread.covariance(blips), full.weights[0])
        # What a later model forces to 0 is rounding noise.
        forced = np.abs(blips).max(axis=0) < 1e-7
        aliased = setup.aliased_blips(problem.stages[fit.stage.number - 1])
        return Refit(fit, own, Guarded(blips, added, thin | forced | aliased))

    return [
        [guarded(anchor.fits[method][n], rows[n, k]) for k, anchor in enumerate(anchors)]
        for n in numbers
    ], spread


def cut_blips(analysis: Analysis, adapt: Adapt) -> Estimated | None:
    """Refit the main method at each cut-point. Each gives all stages' blips, in turn."""
    if len(analysis.problem.levels) == 2:
        return None
    return rubin(analysis.in_each("Fitting cut-points", partial(_blips, analysis.setup, adapt)))


def _blips(setup: Setup, adapt: Adapt, part: Part, runner: Runner) -> Estimated:
    problem = adapt(part.problem)
    problem = problem.main_method_only(pseudo=problem.options.without_draws)
    successes = [problem.categories > cut for cut in range(len(problem.levels) - 1)]
    title = "Fitting each cut-point"
    stages, spread = refit(title, setup, part, problem, successes, best, runner)
    return together([own.blips for cut in zip(*stages, strict=True) for own in cut], spread)
