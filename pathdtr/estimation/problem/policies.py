"""The policies and subgroups that the user names, checked and applied to the table."""

from collections.abc import Collection, Sequence

import numpy as np

from pathdtr.basics.arrays import Flags
from pathdtr.basics.errors import SettingsError, listing
from pathdtr.basics.members import Members
from pathdtr.basics.names import EVERYONE, NO_ONE, PRACTICE
from pathdtr.basics.provenance import Origin
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.conditions import variables_of
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.stages.stage import Stage

_MOST_GROUPS = 6


def policy_conditions(options: Options, stages: int) -> dict[str, tuple[str, ...]]:
    """Each policy's condition at each stage."""
    found = {}
    for name, given in (options.policies or {}).items():
        conditions = (given,) if isinstance(given, str) else given
        if len(conditions) not in (1, stages):
            raise SettingsError(
                f"The policy '{name}' has {len(conditions)} conditions for {stages} stages. Give "
                "one for each stage, or one for all."
            )
        if name.strip().capitalize() in ("", EVERYONE, NO_ONE, PRACTICE):
            raise SettingsError(f"Give the policy '{name}' another name. That one is always there.")
        found[name] = conditions * (stages // len(conditions))
    return found


def named_variables(options: Options, stages: int) -> list[str]:
    """Those of the policies and subgroups, as written."""
    conditions = [own for policy in policy_conditions(options, stages).values() for own in policy]
    return [*(name for own in conditions for name in variables_of(own)), *options.subgroups]


def subgroup_column(name: str, available: Collection[str], members: Members) -> str:
    """A variable that each member has divides the households by its sum."""
    return (
        name + members.total
        if name not in available and members.columns(name)[0] in available
        else name
    )


def subgroups_of(name: str, columns: Columns) -> dict[str, Flags]:
    """The households in each of a variable's groups, under names such as "male = 1"."""
    column = subgroup_column(name, columns.values, columns.members)
    values = columns[column]
    levels = (
        np.unique(values)
        if isinstance(values, np.ndarray)
        else values.remove_unused_categories().categories
    )
    if not 2 <= len(levels) <= _MOST_GROUPS:
        raise SettingsError(
            f"The subgroup variable {column} must have from 2 to {_MOST_GROUPS} values. Add a "
            "column that groups it, and name that."
        )
    return {
        f"{column} = {v if isinstance(v, str) else f'{v:g}'}": np.asarray(values == v)
        for v in levels
    }


def refuse_later_variables(
    stages: Sequence[Stage], outcome: str, options: Options, members: Members, origin: Origin
) -> None:
    """Nothing may decide who is treated, or define a subgroup, before it is known."""

    used = [{stage.treatment, *map(members.stem, stage.variables())} for stage in stages]

    def is_late(name: str, number: int) -> bool:
        stem, treatment = members.stem(name), stages[number].treatment
        if stem in (
            members.stem(outcome),
            origin.member_outcome,
            *(s.treatment for s in stages[number:]),
            *(members.stem(s.outcome) for s in stages[number:] if s.outcome),
        ):
            return True
        if stem not in origin.variables:  # With no codebook, what only later stages use is later.
            return next((k for k, own in enumerate(used) if stem in own), 0) > number
        waves = [origin.variables[own][1] for own in (stem, treatment) if own in origin.variables]
        return len(waves) == 2 and waves[0] > waves[1]

    uses = [
        (f"Stage {k + 1}'s `eligible`", k, stage.variables("eligible"))
        for k, stage in enumerate(stages)
    ]
    for name, conditions in policy_conditions(options, len(stages)).items():
        uses += [
            (f"At stage {k + 1}, the policy '{name}'", k, [*variables_of(own)])
            for k, own in enumerate(conditions)
        ]
    for user, number, names in uses:
        if late := [name for name in names if is_late(name, number)]:
            raise SettingsError(
                f"{user} uses {listing(late)}, which is not known before that decision. Use a "
                "variable of the stage's own wave, or an earlier one. With no codebook, one that "
                "only later stages use is taken to come later; if it does not, add it to this "
                "stage's formulas."
            )
    if late := [n for n in options.subgroups if is_late(n, 0)]:
        raise SettingsError(
            f"The subgroup variable {listing(late)} is not known before the first decision, and "
            "treatment may change it. Use one from the start, which the first stage could use."
        )
