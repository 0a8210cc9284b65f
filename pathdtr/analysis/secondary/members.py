"""Own and partner effects, from a fit to each member's own outcome.

The fit is the orthogonal one, whatever chose the rule. Later stages are held at no treatment, so
that a stage is not credited with the treatments that tend to follow it.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit

from pathdtr.analysis.inference.analysis import Adapt, Analysis, Part
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.secondary.binary_refits import Guarded, Refit, refit, together
from pathdtr.analysis.setup.setup import Setup
from pathdtr.basics.arrays import Floats
from pathdtr.basics.members import PAIR
from pathdtr.estimation.formulas.columns import binary
from pathdtr.estimation.methods.rules import untreated
from pathdtr.estimation.problem.problem import Problem, penalised, prepare
from pathdtr.estimation.stages.stage import Stage
from pathdtr.survey.estimated import Estimated, rubin

# Whose treatment changes, and whether the other person is treated meanwhile.
EFFECTS = [(whose, other) for whose in ("own", "partner") for other in (0, 1)]
_STEP = 1e-5


def member_effects(analysis: Analysis, adapt: Adapt) -> Estimated | None:
    """What treatment does to each member's own outcome, if the table has those.

    The estimates are in the order: stage, member, log odds ratio and difference, `EFFECTS`.
    """
    if analysis.setup.member_outcome is None:
        return None
    return rubin(analysis.in_each("Fitting members", partial(_effects, analysis.setup, adapt)))


def _contrasts(member: int) -> Floats:
    """Weights (4, 4) on the configurations: treated less untreated, for each of `EFFECTS`."""
    rows, treated = [], PAIR.configurations.T
    for whose, other in EFFECTS:
        changed = member if whose == "own" else 1 - member
        rows.append((2 * treated[changed] - 1) * (treated[1 - changed] == other))
    return np.array(rows, dtype=float)


def _effects(setup: Setup, adapt: Adapt, part: Part, runner: Runner) -> Estimated:
    problem = adapt(part.problem).main_method_only(balancing="orthogonal", pseudo="shift")
    if problem.options.symmetric:
        problem = _untied(setup, problem)
    good = 1 if problem.options.better == "higher" else 0
    successes = [
        binary(problem.columns, name, "outcome") == good
        for name in problem.members.columns(str(setup.member_outcome))
    ]
    title = "Fitting each member's outcome"
    stages, spread = refit(title, setup, part, problem, successes, untreated, runner)
    effects = [
        _one(own, _contrasts(k), part.weights) for stage in stages for k, own in enumerate(stage)
    ]
    return together(effects, spread)


def _untied(setup: Setup, problem: Problem) -> Problem:
    """The household's outcome may be symmetric, but own and partner effects need not be equal."""

    def mirrored(stage: Stage) -> Stage:
        names = stage.variables("treatment_free")
        absent = [f"`{name}`" for name in map(problem.members.mirror, names) if name not in names]
        return replace(stage, treatment_free=" + ".join([stage.treatment_free, *absent]))

    stages = [mirrored(data.stage) for data in problem.stages]
    options = replace(problem.options, symmetric=False)
    columns = setup.columns if problem.completeness else problem.columns
    untied = prepare(columns, stages, setup.outcome, setup.design.base, options)
    return penalised(untied) if problem.penalised else untied


def _one(found: Refit, contrasts: Floats, weights: Floats) -> Guarded:
    """One member's `EFFECTS` at one stage, as log odds ratios and then as differences."""
    stage, width = found.fit.stage, len(found.blips.blank)
    # Every effect is averaged over the households that could have any configuration.
    paired = weights * stage.eligible.all(axis=0)
    shares = stage.outcome.predictors.repeats.merge(paired / (paired.sum() or 1))
    columns = stage.distinct.tailoring
    means = [shares @ columns.design(np.full(len(shares), k)) for k in PAIR.each]
    linear = (contrasts @ means).round(12)

    def effects(rows: Floats) -> Floats:
        thresholds, indices = stage.linear_predictors(rows)
        chances = expit(indices - thresholds) @ shares
        return np.hstack([stage.tailoring.of(rows) @ linear.T, chances.T @ contrasts.T])

    # A few rows at a time, to bound memory.
    chunks = np.array_split(found.rows, 1 + len(found.rows) * len(shares) // 1_000_000)
    rows = np.vstack([effects(chunk) for chunk in chunks])
    nudges = _STEP * np.eye(found.rows.shape[1])[found.rows.shape[1] - width :]
    slopes = (effects(found.rows[:1] + nudges) - rows[:1]) / _STEP
    # A configuration that no one had rests on the model alone. So does a blip that isn't in it.
    unseen = np.delete(contrasts, stage.occurring, axis=1).any(axis=1)
    blank = linear[:, found.blips.blank].any(axis=1) | unseen | ~linear.any(axis=1)
    return Guarded(rows, slopes.T @ found.blips.added @ slopes, np.tile(blank, 2))
