"""The model in which policies are valued: the user's, with what defines policies and subgroups.

A model whose blips don't vary with age would give the young and the old one effect, whatever the
truth. It would also give everyone the effect of those who are treated most often.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from pathdtr.analysis.inference.analysis import Adapt
from pathdtr.basics.arrays import Floats, indicators
from pathdtr.estimation.formulas.conditions import holds, variables_of
from pathdtr.estimation.problem.policies import policy_conditions, subgroup_column
from pathdtr.estimation.problem.problem import Problem, penalised
from pathdtr.estimation.stages.stage_data import StageData, outcome_predictors

_ADDED = "a policy's or subgroup's variable"


def holding_all(adapt: Adapt, problem: Problem) -> Problem:
    """With every policy's condition and every subgroup, so that all share one baseline."""
    policies = policy_conditions(problem.options, len(problem.stages)).values()
    if not (policies or problem.options.subgroups):
        return adapt(problem)
    levels = [_levels(variable, problem) for variable in problem.options.subgroups]
    terms = (
        [*(_chosen(conditions[k], stage, problem) for conditions in policies), *levels]
        for k, stage in enumerate(problem.stages)
    )
    return adapt(_with_terms(problem, terms))


def holding_one(
    adapt: Adapt, conditions: Sequence[str], variable: str, problem: Problem
) -> Problem:
    """With one policy's condition, one subgroup variable, and their product."""
    levels = _levels(variable, problem)
    chosen = (_chosen(own, s, problem) for own, s in zip(conditions, problem.stages, strict=True))
    return adapt(_with_terms(problem, ([own, levels, own * levels] for own in chosen)))


def _chosen(condition: str, stage: StageData, problem: Problem) -> Floats:
    """Whether each member meets the condition, (members, n, 1)."""
    # An ineligible member's answer decides nothing, and may be a stand-in for a blank.
    asked = stage.eligible if variables_of(condition) else True
    return np.asarray(((holds(condition, problem.columns) == 1) & asked)[:, :, None] * 1.0)


def _levels(variable: str, problem: Problem) -> Floats:
    """Each member's indicators of all its groups but the first, (members, n, groups - 1)."""
    columns, members = problem.columns, problem.members
    column = subgroup_column(variable, columns.values, members)
    # Where a sum divides the households, each member's blip gets their own part of it.
    name = members.stem(column) if members.is_sum_of(column, columns.values) else column
    codes, distinct = pd.factorize(np.asarray(columns.by_member([name])[name]), sort=True)
    return indicators(codes, len(distinct))[1:].T.reshape(len(members), len(columns), -1)


def _with_terms(problem: Problem, terms: Iterable[list[Floats]]) -> Problem:
    by_stage = zip(problem.stages, terms, strict=True)
    stages = tuple(_widened(stage, np.concatenate(own, axis=2)) for stage, own in by_stage)
    wider = replace(problem, stages=stages)
    return penalised(wider) if problem.penalised else wider


def _widened(stage: StageData, terms: Floats) -> StageData:
    """Add those of each member's `terms` (members, n, k) that the stage's model lacks."""
    weights, width = stage.outcome.predictors.weights, stage.free.shape[1]
    known = np.column_stack([np.ones(len(weights)), stage.free[:, stage.groups[:width] < 0]])
    free = np.hstack([stage.free, _outside(known, np.hstack([*terms]), weights)])
    names = [
        *stage.outcome.names[:width],
        *[_ADDED] * (free.shape[1] - width),
        *stage.outcome.names[width:],
    ]
    old = iter(stage.source[width:] + free.shape[1] - width)
    parts, source = [], list(range(free.shape[1]))
    for x, (first, *others) in zip(
        stage.tailoring.parts, stage.members.parts.values(), strict=True
    ):
        own = terms[first] * stage.eligible[first][:, None]
        added = _outside(x, own[:, :0] if others else own, weights)
        parts.append(np.hstack([x, added]))
        source += [*islice(old, x.shape[1]), *range(len(names), len(names) + added.shape[1])]
        names += [f"{_ADDED} in the blip"] * added.shape[1]
    # The fitted slopes go in the order of their first columns.
    order = list(dict.fromkeys(source))
    ties, tailoring = np.argsort(order)[source], replace(stage.tailoring, parts=tuple(parts))
    predictors = outcome_predictors(free, tailoring, stage.received, ties, weights)
    outcome = replace(stage.outcome, names=[names[k] for k in order], predictors=predictors)
    return replace(stage, free=free, tailoring=tailoring, outcome=outcome, source=ties)


def _outside(known: Floats, candidates: Floats, weights: Floats) -> Floats:
    """The `candidates` that are no combination of the `known` columns, or of earlier ones."""
    x, kept = known[weights > 0], list[int]()
    for k, column in enumerate(candidates[weights > 0].T):
        if np.abs(column - x @ np.linalg.lstsq(x, column, rcond=None)[0]).max() > 1e-6:
            x, kept = np.column_stack([x, column]), [*kept, k]
    return candidates[:, kept]
