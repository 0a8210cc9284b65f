"""The policies and subgroups that the user names, checked and applied to the table."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from pathdtr.basics.arrays import Flags
from pathdtr.basics.errors import SettingsError, listing
from pathdtr.basics.members import Members
from pathdtr.basics.names import EVERYONE, NO_ONE, PRACTICE
from pathdtr.basics.provenance import Origin
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.conditions import variables_of
from pathdtr.estimation.formulas.factors import QUOTED
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.stages.stage import Stage

_MOST_GROUPS = 6


def level_and_condition(decision: str) -> tuple[str | None, str]:
    """A policy's decision at a stage is "CONDITION", or "LEVEL if CONDITION"."""
    # An "if" within quotation marks belongs to the text that a condition compares with.
    for match in re.finditer(rf"{QUOTED}|(?P<word>\sif\s)", decision):
        if match["word"]:
            return decision[: match.start()].strip(), decision[match.end() :].strip()
    return None, decision


def policy_conditions(options: Options, stages: int) -> dict[str, tuple[str, ...]]:
    """Each policy's condition at each stage."""
    return {
        name: tuple(level_and_condition(decision)[1] for decision in decisions)
        for name, decisions in _policy_decisions(options, stages).items()
    }


def policy_levels(options: Options, stages: int, members: Members) -> dict[str, tuple[int, ...]]:
    """The code of the level that each policy gives at each stage, where its condition holds."""
    by_name = {}
    for name, decisions in _policy_decisions(options, stages).items():
        if members.is_ordered and name in members.levels:
            raise SettingsError(f"Give the policy '{name}' another name. That one is a level's.")
        by_name[name] = tuple(_level_code(name, decision, members) for decision in decisions)
    return by_name


def refuse_bare_levels(options: Options, members: Members) -> None:
    """A level's name alone would be read as a column's."""
    for name, given in (options.policies or {}).items():
        for decision in (given,) if isinstance(given, str) else given:
            if decision in members.levels and not decision.isdecimal():
                meant = "0" if decision == members.levels[0] else f"{decision} if 1"
                raise SettingsError(
                    f"In the policy '{name}', '{decision}' needs a condition. Write '{meant}'."
                )


def _level_code(policy: str, decision: str, members: Members) -> int:
    level, condition = level_and_condition(decision)
    if level is None and (condition.strip() == "0" or not members.is_ordered):
        return 1
    if not members.levels:
        raise SettingsError(
            f"The policy '{policy}' gives the level '{level}', but the treatment has no `levels`. "
            "Write the condition alone."
        )
    if level not in members.levels[1:]:
        raise SettingsError(
            f"The policy '{policy}' must say which level it gives, of "
            f"{listing(members.levels[1:])}. Write it like '{members.levels[-1]} if age < 35', or "
            f"'{members.levels[-1]} if 1' for everyone, or '0' for no one."
        )
    return members.levels.index(level)


def _policy_decisions(options: Options, stages: int) -> dict[str, tuple[str, ...]]:
    by_name = {}
    for name, given in (options.policies or {}).items():
        conditions = (given,) if isinstance(given, str) else given
        if len(conditions) not in (1, stages):
            raise SettingsError(
                f"The policy '{name}' has {len(conditions)} conditions for {stages} stages. Give "
                "one for each stage, or one for all."
            )
        if name.strip().capitalize() in ("", EVERYONE, NO_ONE, PRACTICE):
            raise SettingsError(f"Give the policy '{name}' another name. That one is always there.")
        by_name[name] = conditions * (stages // len(conditions))
    return by_name


def named_variables(options: Options, stages: int) -> list[str]:
    """Those of the policies and subgroups, as written."""
    names: list[str] = []
    for conditions in policy_conditions(options, stages).values():
        for condition in conditions:
            names += variables_of(condition)
    return [*names, *options.subgroups]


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
    names = _level_names(list(levels))
    return {
        f"{column} = {level_name}": np.asarray(values == level)
        for level_name, level in zip(names, levels, strict=True)
    }


def _level_names(levels: list[str] | list[float]) -> list[str]:
    """A whole number keeps every digit. Others keep six, or as many as tell them apart."""

    def name(level: str | float, digits: int) -> str:
        if isinstance(level, str):
            return level
        return str(int(level)) if level == int(level) else f"{level:.{digits}g}"

    attempts = ([name(level, digits) for level in levels] for digits in range(6, 18))
    return next(names for names in attempts if len(set(names)) == len(levels))


def refuse_later_variables(
    stages: Sequence[Stage], outcome: str, options: Options, members: Members, origin: Origin
) -> None:
    """Nothing may decide who is treated, or define a subgroup, before it is known."""
    used_by_stage = [{stage.treatment, *map(members.stem, stage.variables())} for stage in stages]

    def is_late(name: str, position: int) -> bool:
        """Does the variable come after the decision of the stage at this position?"""
        stem, treatment = members.stem(name), stages[position].treatment
        yet_to_come = {members.stem(outcome), origin.member_outcome}
        for stage in stages[position:]:
            yet_to_come |= {stage.treatment, members.stem(stage.outcome or outcome)}
        if stem in yet_to_come:
            return True
        if stem not in origin.variables:
            # With no codebook, what only later stages use is taken to come later.
            first_use = next((k for k, used in enumerate(used_by_stage) if stem in used), 0)
            return first_use > position
        if treatment not in origin.variables:
            return False
        (_, wave), (_, treatment_wave) = origin.variables[stem], origin.variables[treatment]
        return wave > treatment_wave

    uses = [
        (f"Stage {k + 1}'s `eligible`", k, stage.variables("eligible"))
        for k, stage in enumerate(stages)
    ]
    for name, conditions in policy_conditions(options, len(stages)).items():
        uses += [
            (f"At stage {k + 1}, the policy '{name}'", k, list(variables_of(condition)))
            for k, condition in enumerate(conditions)
        ]
    for user, position, names in uses:
        if late := [name for name in names if is_late(name, position)]:
            raise SettingsError(
                f"{user} uses {listing(late)}, which is not known before that decision. Use a "
                "variable of the stage's own wave, or an earlier one. With no codebook, one that "
                "only later stages use is taken to come later; if it does not, add it to this "
                "stage's formulas."
            )
    if late := [name for name in options.subgroups if is_late(name, 0)]:
        raise SettingsError(
            f"The subgroup variable {listing(late)} is not known before the first decision, and "
            "treatment may change it. Use one from the start, which the first stage could use."
        )
