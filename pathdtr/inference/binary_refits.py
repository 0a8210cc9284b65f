"""Fit the same stages to binary outcomes, such as one member's own, in every replicate."""

from dataclasses import dataclass

import numpy as np

from pathdtr.basics.arrays import Flags, Floats
from pathdtr.inference.analysis import Part
from pathdtr.inference.evaluator import full_weighting
from pathdtr.inference.replication import stand_ins
from pathdtr.inference.runner import Runner
from pathdtr.inference.sandwich import stage_influence
from pathdtr.inference.setup import Setup
from pathdtr.inference.support import floor
from pathdtr.regime.backward import StageFit
from pathdtr.regime.problem import Problem
from pathdtr.regime.rules import Rule
from pathdtr.regime.solve import Model, Solved, solve_given
from pathdtr.regime.weighting import weigh
from pathdtr.survey.variance import Spread


@dataclass(frozen=True)
class Refit:
    """One outcome at one stage: its coefficients (1 + R, P), and what thin data do to its blips."""

    fit: StageFit
    rows: Floats
    added: Floats
    blank: Flags

    @property
    def blips(self) -> Floats:
        return self.rows[:, self.rows.shape[1] - len(self.blank) :]


def refit(
    title: str,
    setup: Setup,
    part: Part,
    problem: Problem,
    successes: list[Flags],
    rule: Rule,
    runner: Runner,
) -> tuple[list[list[Refit]], Spread]:
    """By stage and then by outcome, with `problem`'s one method. Later stages follow the `rule`."""
    method, numbers = problem.options.balancing, [stage.number for stage in problem.stages]
    problems = [problem.of_success(success) for success in successes]
    with runner.full_sample():
        full = full_weighting(setup, part, problem)
        anchors = [solve_given(own, full, None, rule).lean() for own in problems]
    lean = anchors[0].weighting

    def coefficients(solved: list[Solved]) -> dict[tuple[int, int], Floats]:
        return {
            (n, k): s.fits[method][n].coefficients for k, s in enumerate(solved) for n in numbers
        }

    def task(weights: Floats, _: range) -> dict[tuple[int, int], Floats]:
        weighting = weigh(problem, weights, bool(lean.propensities), lean)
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
        rows, spread = runner.replicate(title, task, design, rows), design.spread

    def guarded(fit: StageFit, own: Floats) -> Refit:
        blips = own[:, own.shape[1] - fit.stage.tailoring.width :]
        added, thin = floor(fit, spread.covariance(blips), full.weights[0], problem.size)
        # What a later model forces to 0 is rounding noise.
        forced = np.abs(blips).max(axis=0) < 1e-7
        aliased = setup.aliased_blips(problem.stages[fit.stage.number - 1])
        return Refit(fit, own, added, thin | forced | aliased)

    return [
        [guarded(anchor.fits[method][n], rows[n, k]) for k, anchor in enumerate(anchors)]
        for n in numbers
    ], spread
