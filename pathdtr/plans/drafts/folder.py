"""Find the layout of a folder with a file for each wave."""

import re
from collections import Counter

import pandas as pd

from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.data.files.formats import format_of
from pathdtr.data.panel.delivery import Table
from pathdtr.data.panel.repeats import Structure
from pathdtr.data.panel.times import in_time_order
from pathdtr.data.panel.traits import usual_traits
from pathdtr.plans.drafts.households import choose_household
from pathdtr.plans.drafts.linking import Key, choose_link
from pathdtr.plans.drafts.roles import Roles
from pathdtr.plans.drafts.survey import Doubt, Survey
from pathdtr.plans.drafts.weights import holds_only_weights

_LARGEST_WAVE = 99


def survey_of_folder(tables: list[Table], roles: Roles) -> Survey:
    if roles.wave:
        raise PathdtrError(
            "--wave names a column of one long file, but this folder has several files. Give "
            "--from that file, or leave out --wave if each file is a wave."
        )
    structures = {t: Structure(t, also=[*roles.person, *usual_traits(t.header)]) for t in tables}
    _refuse_a_file_for_each_person(list(structures.values()))
    candidates, linked = _identifiers(structures, roles)
    weight_files = [table for table in linked if holds_only_weights(table.header)]
    wave_files = [table for table in linked if table not in weight_files] or linked
    wave_files.sort(key=lambda table: roles.lateness(structures[table].rows, table.header))
    by_wave, is_sure = _in_order(wave_files)
    first = by_wave[min(by_wave)]

    questions: dict[Doubt, str] = {}
    person = tuple(map(first.header.find, candidates[0]))
    if not roles.person and len(by_wave) > 1:
        waves = [_spelled_as(first, structures[table].rows) for table in by_wave.values()]
        keys = [tuple(map(first.header.find, key)) for key in candidates]
        if not (chosen := choose_link(waves, keys, first.header)):
            raise _unlinked(linked)
        person, doubt = chosen
        if doubt:
            questions["person"] = doubt
    if not is_sure:
        names = listing((f'"{table.name}"' for table in by_wave.values()), 20)
        questions["order"] = f"The files' names don't give their order in time: {names}."
    household, doubt = choose_household(structures[first], roles, person)
    if doubt:
        questions["household"] = doubt
    unlinked = [table.name for table in tables if table not in linked]
    return Survey(
        layout="waves",
        tables=by_wave,
        person=list(person),
        household=household,
        weight_files=weight_files,
        identifying=[
            name
            for structure in structures.values()
            for name in (*structure.identifiers_at_each(), *structure.people, *structure.homes)
        ],
        questions=questions,
        notes=[f"Left out, for lack of {listing(person)}: {listing(unlinked)}."]
        if unlinked
        else [],
    )


def _refuse_a_file_for_each_person(structures: list[Structure]) -> None:
    """Their names would be identifiers, and a draft lists the files."""
    has_own_times = all(set(each.times) & set(each.unique) for each in structures)
    if has_own_times or len(structures) > max(len(each.rows) for each in structures):
        raise PathdtrError(
            "The folder seems to have a file for each person, not for each wave. Stack them into "
            "one file, with a column for the person, and give that."
        )


def _identifiers(structures: dict[Table, Structure], roles: Roles) -> tuple[list[Key], list[Table]]:
    """The keys that tell people apart in the most files, likeliest first, and those files."""
    files_with: Counter[Key] = Counter()
    for table, structure in structures.items():
        measured = roles.measured_in(table.header)
        keys: list[Key] = [(n,) for n in structure.identifiers_at_each() if n not in measured]
        keys += [(*key.unit, key.index) for key in structure.repeats(measured=measured)[:1]]
        files_with.update(tuple(name.casefold() for name in key) for key in keys)
    most = max(files_with.values(), default=0)
    candidates = [key for key, count in files_with.items() if count == most and count > 1]
    # Two columns are only needed where no single one serves.
    candidates = [key for key in candidates if len(key) == min(map(len, candidates))]
    if not (candidates := [tuple(roles.person)] if roles.person else candidates):
        raise _unlinked(list(structures))

    def files_having(key: Key) -> list[Table]:
        return [table for table in structures if all(map(table.header.matches, key))]

    if len(linked := files_having(candidates[0])) < 2:
        raise _unlinked(list(structures))
    return [key for key in candidates if set(linked) <= set(files_having(key))], linked


def _unlinked(tables: list[Table]) -> PathdtrError:
    return PathdtrError(
        f"No person identifier seems to link {listing(table.name for table in tables)}. Name it "
        "with --id, which each wave's file must have, or give --from one file."
    )


def _spelled_as(first: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """With the columns' names in the first wave's letter case."""
    rows = rows.rename(columns=lambda name: next(iter(first.header.matches(name)), name))
    return rows.loc[:, ~rows.columns.duplicated()]


def _in_order(tables: list[Table]) -> tuple[dict[int, Table], bool]:
    """Each file under its wave, and whether their names show that order."""
    by_stem = {_stem(table): table for table in tables}
    if len(by_stem) < len(tables) or not (stems := in_time_order(by_stem)):
        return dict(enumerate(tables, 1)), False
    ordered = [by_stem[str(stem)] for stem in stems]
    fields = zip(*(map(int, re.findall("[0-9]+", _stem(t))) for t in ordered), strict=True)
    usable = (f for f in fields if list(f) == sorted(set(f)) and max(f) <= _LARGEST_WAVE)
    return dict(zip(next(usable, range(1, len(ordered) + 1)), ordered, strict=True)), True


def _stem(table: Table) -> str:
    assert not isinstance(table.content, pd.DataFrame)
    return table.name.lower().removesuffix(format_of(table.content) or "")
