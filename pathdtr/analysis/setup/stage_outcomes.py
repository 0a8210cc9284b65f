"""The outcome after each stage, on the final outcome's scale. It never changes the sample."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Integers
from pathdtr.basics.errors import PathdtrError, SettingsError, listing
from pathdtr.basics.members import PAIR
from pathdtr.basics.provenance import Origin
from pathdtr.estimation.formulas.columns import Columns, binary
from pathdtr.estimation.problem.problem import Problem

UNKNOWN = -1


def with_stage_outcomes(
    problems: Sequence[Problem],
    tables: Sequence[pd.DataFrame],
    outcome: str,
    member_outcome: str | None,
) -> list[Problem]:
    """There is a table for each problem, or one from which they were all imputed."""
    by_table = [
        _stage_outcomes(problem, table, outcome, member_outcome)
        for problem, table in zip(problems, tables, strict=False)
    ]
    if len(tables) == 1:
        by_table *= len(problems)
    return [
        replace(problem, stage_outcomes=outcomes)
        for problem, outcomes in zip(problems, by_table, strict=True)
    ]


def _stage_outcomes(
    problem: Problem, table: pd.DataFrame, outcome: str, member_outcome: str | None
) -> tuple[Integers | None, ...]:
    *earlier, last = (data.stage for data in problem.stages)
    if last.outcome not in (None, outcome):
        categories = _named(last.outcome, len(problem.stages), problem, table, member_outcome)
        if (categories != problem.categories).any():
            raise SettingsError(
                f"The last stage's `outcome`, {last.outcome}, differs from the analysis's outcome, "
                f"{outcome}, which is the one after the last stage. Leave it out."
            )
    supplied = _codebook_columns(problem, table, member_outcome)
    outcomes: list[Integers | None] = []
    for number, stage in enumerate(earlier, 1):
        if stage.outcome is not None:
            outcomes.append(_named(stage.outcome, number, problem, table, member_outcome))
        elif number in supplied:
            outcomes.append(_supplied(supplied[number], problem, table, member_outcome))
        else:
            outcomes.append(None)
    return (*outcomes, problem.categories)


def _named(
    name: str, number: int, problem: Problem, table: pd.DataFrame, member_outcome: str | None
) -> Integers:
    columns = _read(name, problem, table)
    columns.refuse_blanks(
        f"The outcome after stage {number} is never imputed. Remove those rows, or take out that "
        "stage's `outcome`."
    )
    return _categories(name, columns, problem, member_outcome)


def _supplied(
    name: str, problem: Problem, table: pd.DataFrame, member_outcome: str | None
) -> Integers | None:
    """No one asked for this outcome, so if it can't be used it is left out, and stops nothing."""
    try:
        categories = _categories(name, _read(name, problem, table), problem, member_outcome)
    except PathdtrError:
        return None
    return None if (categories == UNKNOWN).all() else categories


def _codebook_columns(
    problem: Problem, table: pd.DataFrame, member_outcome: str | None
) -> dict[int, str]:
    """Under each stage's number, the outcome's column at the first wave after its treatment."""
    origin = Origin.of(table)
    waves = {name: wave for name, (_, wave) in origin.variables.items()}
    treatments = [data.stage.treatment for data in problem.stages]
    if not {*treatments, origin.member_outcome} <= waves.keys():
        return {}
    # A final outcome from the last treatment's own wave is of another kind than these would be.
    if waves[treatments[-1]] >= waves[origin.member_outcome]:
        return {}
    # The user may have analysed some other outcome than the codebook's.
    final = _supplied(origin.member_outcome, problem, table, member_outcome)
    if final is None or (final != problem.categories).any():
        return {}
    names = {}
    for number, (treatment, following) in enumerate(pairwise(treatments), 1):
        between = [
            name
            for name in origin.earlier_outcomes
            if waves[treatment] < waves[name] <= waves[following]
        ]
        if between:
            names[number] = min(between, key=waves.__getitem__)
    return names


def _read(name: str, problem: Problem, table: pd.DataFrame) -> Columns:
    """The analysed rows of the column `name`, or else of each member's."""
    by_member = problem.members.columns(name)
    names = by_member if name not in table and by_member[0] in table else [name]
    return Columns.read(table, names, problem.members).take(problem.complete)


def _categories(
    name: str, columns: Columns, problem: Problem, member_outcome: str | None
) -> Integers:
    known = ~columns.incomplete()
    categories = np.full(len(columns), UNKNOWN)
    if len(problem.members) == 1 or name in columns:
        categories[known] = _by_level(name, columns[name][known], problem.levels)
    else:
        categories[known] = _utilities(problem, member_outcome)[_patterns(columns, name, known)]
    if (categories[known] == UNKNOWN).any():
        raise PathdtrError(
            f"The data don't show how the members' answers in '{name}' make up the outcome's "
            "levels. Add a column with the pair's outcome after that stage, and name that."
        )
    return categories


def _by_level(name: str, values: np.ndarray | pd.Categorical, levels: Sequence[str]) -> Integers:
    is_text = isinstance(values, pd.Categorical)
    words = [str(value) if is_text else f"{value + 0:.15g}" for value in values]
    categories = pd.Index(levels).get_indexer(words)
    if others := int((categories < 0).sum()):
        raise PathdtrError(
            f"The outcome '{name}' must have the final outcome's levels, {listing(levels)}, but "
            f"{others} rows have other values. Code the two alike."
        )
    return np.asarray(categories)


def _patterns(columns: Columns, stem: str, rows: Flags | slice = slice(None)) -> Integers:
    """Which members have a 1, numbered like the configurations: neither, s, r and both."""
    answers = [binary(columns, name, "outcome", rows) for name in columns.members.columns(stem)]
    return PAIR.configuration_of(np.column_stack(answers))


def _utilities(problem: Problem, member_outcome: str | None) -> Integers:
    """The outcome's category for each of the `_patterns`, or UNKNOWN if nothing shows it."""
    utilities = np.full(4, UNKNOWN)
    if len(problem.levels) == 3:  # Neither, one and both.
        utilities = np.array([0, 1, 1, 2] if problem.options.better == "higher" else [2, 1, 1, 0])
    if member_outcome is not None:
        utilities[_patterns(problem.columns, member_outcome)] = problem.categories
    return utilities
