"""Add to the user's model the effect modifiers that policies and subgroups imply.

A model whose blips don't vary with age would give the young and the old one effect, whatever the
truth. It would also give everyone the effect of those who are treated most often. So a policy is
valued in a model whose blips, and treatment-free part, hold its condition and the subgroups.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Floats, indicators
from pathdtr.estimation.formulas.conditions import holds, variables_of
from pathdtr.estimation.policies.policy import Policy, named_policies
from pathdtr.estimation.problem.policies import subgroup_column
from pathdtr.estimation.problem.problem import Problem, penalised
from pathdtr.estimation.stages.stage_data import StageData, outcome_predictors

_ADDED = "a policy's or subgroup's variable"


def with_every_modifier(problem: Problem) -> Problem:
    """With every policy's condition and every subgroup, so that all share one reference risk."""
    policies = named_policies(problem)
    subgroups = [_group_indicators(variable, problem) for variable in problem.options.subgroups]
    if not (policies or subgroups):
        return problem
    modifiers = [
        [*(_meets_condition(policy, stage, problem) for policy in policies), *subgroups]
        for stage in problem.stages
    ]
    return _with_modifiers(problem, modifiers)


def with_subgroup_modifiers(policy: Policy, variable: str, problem: Problem) -> Problem:
    """With one policy's condition, one subgroup variable, and their product."""
    groups = _group_indicators(variable, problem)
    conditions = [_meets_condition(policy, stage, problem) for stage in problem.stages]
    return _with_modifiers(problem, [[meets, groups, meets * groups] for meets in conditions])


def _meets_condition(policy: Policy, stage: StageData, problem: Problem) -> Floats:
    """Whether each member meets the policy's condition at this stage, (M, n, 1)."""
    condition = policy.condition_at(stage)
    meets = holds(condition, problem.columns) == 1
    if variables_of(condition):
        # An ineligible member's answer decides nothing, and may be a stand-in for a blank.
        meets &= stage.eligible
    return np.asarray(meets[:, :, None], dtype=float)


def _group_indicators(variable: str, problem: Problem) -> Floats:
    """Each member's indicators of all the variable's groups but the first, (M, n, groups - 1)."""
    columns, members = problem.columns, problem.members
    column = subgroup_column(variable, columns.values, members)
    # Where a sum divides the households, each member's blip gets their own part of it.
    name = members.stem(column) if members.is_sum_of(column, columns.values) else column
    codes, distinct = pd.factorize(np.asarray(columns.by_member([name])[name]), sort=True)
    return indicators(codes, len(distinct))[1:].T.reshape(len(members), len(columns), -1)


def _with_modifiers(problem: Problem, modifiers: Sequence[list[Floats]]) -> Problem:
    stages = tuple(
        _stage_with_modifiers(stage, np.concatenate(columns, axis=2))
        for stage, columns in zip(problem.stages, modifiers, strict=True)
    )
    modified = replace(problem, stages=stages)
    return penalised(modified) if problem.penalised else modified


def _stage_with_modifiers(stage: StageData, modifiers: Floats) -> StageData:
    """Add those of each member's `modifiers` (M, n, terms) that the stage's model lacks."""
    weights = stage.outcome.predictors.weights
    old_width = stage.free.shape[1]

    # The treatment-free part gets every member's. A shrunk column doesn't count as holding one.
    unshrunk = stage.free[:, stage.groups[:old_width] < 0]
    held = np.column_stack([np.ones(len(weights)), unshrunk])
    added_free = _independent_columns(held, np.hstack([*modifiers]), weights)
    free = np.hstack([stage.free, added_free])
    names = list(stage.outcome.names)
    names[old_width:old_width] = [_ADDED] * added_free.shape[1]

    # Each member's blip gets their own. `slopes` gives each column's position in `names`.
    slopes = list(range(free.shape[1]))
    old_blip_slopes = (stage.source[old_width:] + added_free.shape[1]).tolist()
    parts = []
    for columns, treated in zip(stage.tailoring.parts, stage.members.parts.values(), strict=True):
        slopes += old_blip_slopes[: columns.shape[1]]
        del old_blip_slopes[: columns.shape[1]]
        if len(treated) == 1:
            member = treated[0]
            candidates = modifiers[member] * stage.eligible[member][:, None]
            added = _independent_columns(columns, candidates, weights)
            columns = np.hstack([columns, added])
            slopes += range(len(names), len(names) + added.shape[1])
            names += [f"{_ADDED} in the blip"] * added.shape[1]
        parts.append(columns)

    # The fitted slopes go in the order of their first columns.
    order = list(dict.fromkeys(slopes))
    source = np.argsort(order)[slopes]
    tailoring = replace(stage.tailoring, parts=tuple(parts))
    predictors = outcome_predictors(free, tailoring, stage.received, source, weights)
    outcome = replace(stage.outcome, names=[names[k] for k in order], predictors=predictors)
    return replace(stage, free=free, tailoring=tailoring, outcome=outcome, source=source)


def _independent_columns(held: Floats, candidates: Floats, weights: Floats) -> Floats:
    """The `candidates` that are no combination of the `held` columns, or of earlier candidates."""
    span = held[weights > 0]
    kept = []
    for position, column in enumerate(candidates[weights > 0].T):
        residual = column - span @ np.linalg.lstsq(span, column, rcond=None)[0]
        if np.abs(residual).max() > 1e-6:
            span = np.column_stack([span, column])
            kept.append(position)
    return candidates[:, kept]
