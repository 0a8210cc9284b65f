"""What the user's own policies would gain, in the whole sample and in subgroups.

A model whose blips don't vary with age would give the young and the old one effect, whatever the
truth. So each is valued in a model that holds what defines it, in the blips and beside them.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, product

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Floats, Integers, indicators
from pathdtr.basics.errors import FitError
from pathdtr.formulas.conditions import holds, variables_of
from pathdtr.inference.analysis import Adapt, Analysis
from pathdtr.problem.policies import (
    EVERYONE,
    NO_ONE,
    policy_choices,
    policy_conditions,
    subgroup_column,
    subgroups_of,
)
from pathdtr.problem.problem import Problem, penalised
from pathdtr.stages.stage_data import StageData, outcome_predictors
from pathdtr.values.fixed import Gains, compare

_ADDED = "a policy's or subgroup's variable"
# By policy, subgroup variable and group. The whole sample has "" for both of the last.
Contrasts = dict[tuple[str, str, str], Gains]


def policy_gains(analysis: Analysis, adapt: Adapt) -> Contrasts:
    """Treating everyone and no one are here for the subgroups alone; `fixed_gains` has the rest."""
    options, found = analysis.problem.options, Contrasts()
    stages = len(analysis.problem.stages)
    policies = {EVERYONE: ("1",) * stages} | policy_conditions(options, stages)
    for (policy, conditions), variable in product(policies.items(), ("", *options.subgroups)):
        if policy == EVERYONE and not variable:
            continue
        names = list(subgroups_of(variable, analysis.problem.columns)) if variable else [""]
        no_one, own = compare(
            analysis,
            partial(_holding, adapt, conditions, variable),
            [partial(_choices, conditions)],
            partial(_groups, variable, names),
        )
        for name, untreated, gains in zip(names, no_one, own, strict=True):
            found[policy, variable, name] = gains
            if policy == EVERYONE:
                found[NO_ONE, variable, name] = untreated
    return found


def _choices(conditions: Sequence[str], problem: Problem) -> list[Integers]:
    return policy_choices(conditions, problem.columns, problem.stages)


def _groups(variable: str, names: list[str], problem: Problem) -> list[Flags | bool]:
    found = subgroups_of(variable, problem.columns) if variable else {"": True}
    if list(found) != names:
        raise FitError(f"Some completed table lacks one of the groups of {variable}. Merge some.")
    return list(found.values())


def _holding(adapt: Adapt, conditions: Sequence[str], variable: str, problem: Problem) -> Problem:
    """The problem with each member's condition and subgroup, and their product, in every stage."""
    columns, members = problem.columns, problem.members
    levels = np.empty((len(members), len(columns), 0))
    if variable:
        column = subgroup_column(variable, columns.values, members)
        # Where a sum divides the households, each member's blip gets their own part of it.
        name = members.stem(column) if members.is_sum_of(column, columns.values) else column
        codes, distinct = pd.factorize(np.asarray(columns.by_member([name])[name]), sort=True)
        levels = indicators(codes, len(distinct))[1:].T.reshape(len(members), len(columns), -1)
    stages = []
    for stage, condition in zip(problem.stages, conditions, strict=True):
        # An ineligible member's answer decides nothing, and may be a stand-in for a blank.
        asked = stage.eligible if variables_of(condition) else True
        chosen = ((holds(condition, columns) == 1) & asked)[:, :, None] * 1.0
        stages.append(_widened(stage, np.concatenate([chosen, levels, chosen * levels], axis=2)))
    wider = replace(problem, stages=tuple(stages))
    return adapt(penalised(wider) if problem.penalised else wider)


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
