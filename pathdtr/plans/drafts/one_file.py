"""Find the layout of a single file: long, wide, or one wave."""

from dataclasses import replace

import pandas as pd

from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.data.panel.codes import Code, is_blank
from pathdtr.data.panel.delivery import Table
from pathdtr.data.panel.repeats import Repeats, Structure
from pathdtr.data.panel.times import in_time_order, time_of
from pathdtr.data.panel.traits import usual_traits
from pathdtr.plans.drafts.households import choose_household
from pathdtr.plans.drafts.linking import choose_link
from pathdtr.plans.drafts.roles import Roles
from pathdtr.plans.drafts.survey import Doubt, Survey
from pathdtr.plans.drafts.wide import numbering_of

_LARGEST_WAVE = 9999


def survey_of_file(table: Table, roles: Roles) -> Survey:
    header = table.header
    roles = replace(
        roles,
        person=[header.find(name) for name in roles.person],
        wave=roles.wave and header.find(roles.wave),
    )
    given = [*roles.person, *filter(None, [roles.wave])]
    if given:
        table.read({name: name for name in given}, frozenset())  # To report any fault in them.
    structure = Structure(table, also=[*given, *usual_traits(header)])
    keys = structure.repeats(roles.person, roles.wave, roles.measured_in(header))
    if keys and (given or not structure.is_household(keys[0])):
        return _long(table, structure, roles, keys)
    if roles.wave:
        whom = " + ".join(roles.person) or "any column that may identify people"
        raise PathdtrError(
            f"{roles.wave} can't be the wave: it does not tell apart the rows of {whom}. Correct "
            "--id or --wave. A long file has one row for each person at each of a few waves."
        )
    return _row_for_each_person(table, structure, roles)


def _long(table: Table, structure: Structure, roles: Roles, keys: list[Repeats]) -> Survey:
    questions: dict[Doubt, str] = {}
    best, rivals = _wave_columns(structure, keys)
    wave, person = best.index, best.unit
    if not (best.is_time or roles.person):
        _refuse_if_either_may_be_the_person(structure, best)
        questions["layout"] = (
            f"Are the rows of each {' + '.join(person)} one person, at each {wave}? Then write "
            '"long". If they are different people, such as a household, draft again with '
            f"--id {','.join((*person, wave))}."
        )
    if rivals:
        questions["wave_column"] = (
            f"Which column is the wave? Candidates: {listing([wave, *rivals])}. For any but the "
            "first, draft again with --wave."
        )
    cells = structure.rows[wave].astype(object)
    at_time = cells.map({cell: time_of(cell) for cell in cells.dropna().unique()})
    order, is_sure = _order(structure.rows[wave])
    if not is_sure:
        order.sort(key=lambda time: roles.lateness(structure.rows[at_time == time], table.header))
    times = _numbered(order, cells, at_time, is_sure)
    if not is_sure:
        spellings = listing((f'"{time}"' for time in times.values()), 20)
        questions["order"] = f"Put the values of {wave} in time order: {spellings}."

    apart = roles.measured_in(table.header)
    others = [name for name in structure.identifiers_at_each(wave) if name not in apart]
    if not roles.person:
        candidates = list(dict.fromkeys([person, *((name,) for name in others)]))
        waves = [structure.rows[at_time == time].drop(columns=wave) for time in order]
        person, doubt = choose_link(waves, candidates, table.header) or (person, "")
        if not doubt and len(person) > 1 and person[0] not in structure.homes:
            spelled = ", ".join(f'"{name}"' for name in person)
            doubt = f"No one column identifies a person. If these two do, write [{spelled}]."
        if doubt:
            questions["person"] = doubt
    household, doubt = choose_household(structure, roles, person, wave)
    if doubt:
        questions["household"] = doubt
    return Survey(
        layout="long",
        tables=dict.fromkeys(times or map(int, order), table),
        person=list(person),
        household=household,
        wave_column=wave,
        times=times,
        identifying=[*others, *best.unit, *structure.people, *structure.homes],
        questions=questions,
    )


def _order(column: pd.Series) -> tuple[list[Code], bool]:
    """A column's times, and whether their order is sure. If not, it is the file's."""
    times = [time for time in map(time_of, column.dropna().unique()) if not is_blank(time)]
    ordered = in_time_order(times)
    return ordered or list(dict.fromkeys(times)), ordered is not None


def _numbered(
    order: list[Code], cells: pd.Series, at_time: pd.Series, is_sure: bool
) -> dict[int, str | float]:
    """Each time as the file spells it, under its wave. Nothing if the times can be the waves."""
    if is_sure and all(time in range(_LARGEST_WAVE + 1) for time in order):
        return {}
    return {
        wave: time
        if isinstance(time, float)
        else str(cells[at_time == time].iloc[0]).strip().removesuffix(" 00:00:00")
        for wave, time in enumerate(order, 1)
    }


def _wave_columns(structure: Structure, keys: list[Repeats]) -> tuple[Repeats, list[str]]:
    """The likeliest, and any others that would give different waves."""
    keys = [key for key in keys if key.is_time] or keys
    is_ordered = {key.index: _order(structure.rows[key.index])[1] for key in keys}
    best = min(keys, key=lambda key: (structure.levels[key.index], not is_ordered[key.index]))

    def is_rival(key: Repeats) -> bool:
        if not structure.group_alike(key.index, best.index):
            # Age tells a person's rows apart too, but has many more values.
            return key.is_time or structure.levels[key.index] <= 2 * structure.levels[best.index]
        return is_ordered[key.index] and _first_rows(key) != _first_rows(best)

    def _first_rows(key: Repeats) -> list[int]:
        column = structure.rows[key.index].drop_duplicates().dropna()
        row_of = {time_of(cell): row for row, cell in enumerate(column)}
        return [row_of[time] for time in _order(column)[0]]

    return best, [key.index for key in keys if is_rival(key)]


def _refuse_if_either_may_be_the_person(structure: Structure, key: Repeats) -> None:
    """A draft lists the waves, so it must never take the people for them."""
    if structure.may_be_reversed(key):
        raise PathdtrError(
            f"{structure.header.source} has a row for each {' + '.join(key.unit)} and "
            f"{key.index}, but nothing shows which is the person and which the wave. Name them "
            "with --id and --wave."
        )


def _row_for_each_person(table: Table, structure: Structure, roles: Roles) -> Survey:
    questions: dict[Doubt, str] = {}
    measured = roles.measured_in(table.header)
    unique = [name for name in structure.unique if name not in measured]
    named = [[name] for name in structure.people if name in unique] + [
        [home, line]
        for home in structure.homes
        for line in structure.people
        if {home, line} <= structure.codes.keys() and not structure.clashes([home, line])
    ]
    person = list(roles.person) or next(iter(named), unique[:1])
    if roles.person and (repeated := int(structure.rows.duplicated(person).sum())):
        raise PathdtrError(
            f"{' + '.join(person)} repeats in {repeated:,} rows, and no column numbers each "
            "person's rows. Remove any duplicates, or add a column of waves and give it as --wave."
        )
    household, doubt = choose_household(structure, roles, person)
    groupings = structure.groupings(measured)
    repeating = structure.repeated_identifiers()
    if not named:  # Then what gathers the rows may be a person as well as a household.
        repeating += [name for name in groupings if name not in structure.homes]
    if repeating and not roles.person:
        other = f'write "{unique[0]}"' if unique else "delete this line"
        questions["person"] = (
            f"{listing(repeating)} repeats, and no column of waves was found. If it is a person, "
            "number each one's rows, and draft again with --id and --wave. If every row is a "
            f"different person, {other}."
        )
        person = repeating[:1]
    if doubt:
        questions["household"] = doubt
    anchors = roles.treatments_and_outcome_in(table.header)
    # Waves can't be linked without an identifier, even within a row.
    can_be_wide = person and "person" not in questions
    numbering = numbering_of(table.header, anchors) if can_be_wide else None
    return Survey(
        layout="wide" if numbering else "waves",
        tables=dict.fromkeys(numbering.waves if numbering else [1], table),
        person=person,
        household=household,
        numbering=numbering,
        identifying=[*unique, *groupings, *structure.people, *structure.homes],
        questions=questions,
    )
