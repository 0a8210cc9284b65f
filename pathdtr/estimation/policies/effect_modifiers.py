"""Add to the user's model the effect modifiers that policies and subgroups imply.

A model whose blips don't vary with age would give the young and the old one effect, whatever the
truth. It would also give everyone the effect of those who are treated most often. So a policy is
valued in a model whose blips, and treatment-free part, hold its condition and the subgroups.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Floats
from pathdtr.estimation.formulas.conditions import variables_of
from pathdtr.estimation.policies.policy import Policy
from pathdtr.estimation.problem.policies import policy_conditions, subgroup_column
from pathdtr.estimation.problem.problem import Problem, penalised
from pathdtr.estimation.stages.stage_data import StageData, outcome_predictors

# Each member's values (M, n) of some modifiers, under the names that errors give their columns.
Modifiers = dict[str, Floats]
_IN_BLIP = ", added to the blip"


def with_every_modifier(problem: Problem) -> Problem:
    """With every policy's condition and every subgroup, so that all share one reference risk."""
    conditions = policy_conditions(problem.options, len(problem.stages))
    by_stage = []
    for stage in problem.stages:
        modifiers: Modifiers = {}
        for name, condition in conditions.items():
            modifiers |= _meets_condition(Policy(name, condition), stage, problem)
        for variable in problem.options.subgroups:
            modifiers |= _group_indicators(variable, problem)
        by_stage.append(modifiers)
    return _with_modifiers(problem, by_stage)


def with_subgroup_modifiers(policy: Policy, variable: str, problem: Problem) -> Problem:
    """With one policy's condition, one subgroup variable, and their product."""
    groups = _group_indicators(variable, problem)
    by_stage = []
    for stage in problem.stages:
        condition = _meets_condition(policy, stage, problem)
        products = {
            f"{condition_name} in {group_name}": meets * in_group
            for condition_name, meets in condition.items()
            for group_name, in_group in groups.items()
        }
        by_stage.append(condition | groups | products)
    return _with_modifiers(problem, by_stage)


def with_groups_of(variable: str, problem: Problem) -> Problem:
    return _with_modifiers(problem, [_group_indicators(variable, problem)] * len(problem.stages))


def with_earlier_treatments(problem: Problem) -> Problem:
    """With each member's own earlier treatments, wherever a stage's blip doesn't name them."""
    members = problem.members
    by_stage = []
    for stage in problem.stages:
        named = {members.stem(name) for name in stage.stage.tailoring}
        modifiers: Modifiers = {}
        for earlier in problem.stages[: stage.number - 1]:
            if earlier.stage.treatment not in named:
                lag = stage.number - earlier.number
                codes = members.configurations[earlier.received].T
                for level in members.treated_levels:
                    name = members.levels[level] if members.is_ordered else "the treatment"
                    modifiers[f"{name} at lag {lag}"] = (codes == level).astype(float)
        by_stage.append(modifiers)
    return _with_modifiers(problem, by_stage)


def added_blip_terms(stage: StageData) -> dict[int, tuple[int, str]]:
    """Under the position of each added column among the blip's, its part and its name."""
    widths = [columns.shape[1] for columns in stage.tailoring.parts]
    parts = np.repeat(np.arange(len(widths)), widths).tolist()
    names = [stage.outcome.names[slope] for slope in stage.source[stage.free.shape[1] :].tolist()]
    return {
        position: (part, name)
        for position, (part, name) in enumerate(zip(parts, names, strict=True))
        if name.endswith(_IN_BLIP)
    }


def _meets_condition(policy: Policy, stage: StageData, problem: Problem) -> Modifiers:
    condition = policy.condition_at(stage)
    meets = problem.meets(condition)
    if variables_of(condition):
        # An ineligible member's answer decides nothing, and may be a stand-in for a blank.
        meets &= stage.eligible
    return {f"the condition of '{policy.name}'": meets.astype(float)}


def _group_indicators(variable: str, problem: Problem) -> Modifiers:
    """For all groups but the first. They are numbered, since a value may be one person's."""
    columns, members = problem.columns, problem.members
    column = subgroup_column(variable, columns.values, members)
    # Where a sum divides the households, each member's blip gets their own part of it.
    name = members.stem(column) if members.is_sum_of(column, columns.values) else column
    codes, distinct = pd.factorize(np.asarray(columns.by_member([name])[name]), sort=True)
    codes = codes.reshape(len(members), len(columns))
    return {
        f"group {code + 1} of {variable}": (codes == code).astype(float)
        for code in range(1, len(distinct))
    }


def _with_modifiers(problem: Problem, by_stage: Sequence[Modifiers]) -> Problem:
    if not any(by_stage):
        return problem
    stages = tuple(
        _stage_with_modifiers(stage, modifiers) if modifiers else stage
        for stage, modifiers in zip(problem.stages, by_stage, strict=True)
    )
    modified = replace(problem, stages=stages)
    return penalised(modified) if problem.penalised else modified


def _stage_with_modifiers(stage: StageData, modifiers: Modifiers) -> StageData:
    """Add those of each member's `modifiers` that the stage's model lacks."""
    weights = stage.outcome.predictors.weights
    old_width = stage.free.shape[1]
    labels = list(modifiers)
    by_member = np.stack(list(modifiers.values()), axis=2)

    # The treatment-free part gets every member's. A shrunk column doesn't count as holding one.
    unshrunk = stage.free[:, stage.groups[:old_width] < 0]
    candidates = np.hstack([*by_member])
    added = _independent_columns(
        np.column_stack([np.ones(len(weights)), unshrunk]), candidates, weights
    )
    free = np.hstack([stage.free, candidates[:, added]])
    names = list(stage.outcome.names)
    names[old_width:old_width] = [labels[position % len(labels)] for position in added]

    # Each member's blip gets their own. `slopes` gives each column's position in `names`.
    slopes = list(range(free.shape[1]))
    old_blip_slopes = (stage.source[old_width:] + len(added)).tolist()
    parts = []
    for columns, treated in zip(stage.tailoring.parts, stage.members.parts.values(), strict=True):
        slopes += old_blip_slopes[: columns.shape[1]]
        del old_blip_slopes[: columns.shape[1]]
        if len(treated) == 1:
            member = treated[0]
            candidates = by_member[member] * stage.eligible[member][:, None]
            added = _independent_columns(columns, candidates, weights)
            columns = np.hstack([columns, candidates[:, added]])
            slopes += range(len(names), len(names) + len(added))
            names += [labels[position] + _IN_BLIP for position in added]
        parts.append(columns)

    # The fitted slopes go in the order of their first columns.
    order = list(dict.fromkeys(slopes))
    source = np.argsort(order)[slopes]
    tailoring = replace(stage.tailoring, parts=tuple(parts))
    predictors = outcome_predictors(free, tailoring, stage.received, source, weights)
    outcome = replace(stage.outcome, names=[names[k] for k in order], predictors=predictors)
    return replace(stage, free=free, tailoring=tailoring, outcome=outcome, source=source)


def _independent_columns(held: Floats, candidates: Floats, weights: Floats) -> list[int]:
    """Which `candidates` are no combination of the `held` columns, or of earlier candidates."""
    held, candidates = held[weights > 0], candidates[weights > 0]
    residuals = (candidates - held @ np.linalg.lstsq(held, candidates, rcond=None)[0]).T
    kept = []
    for position, residual in enumerate(residuals):
        if np.abs(residual).max() > 1e-6:
            kept.append(position)
            later = residuals[position + 1 :]
            later -= np.outer(later @ residual / (residual @ residual), residual)
    return kept
