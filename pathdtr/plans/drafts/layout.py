"""Guess how a survey is laid out: its waves, and who is who."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.data.panel.codes import code_of
from pathdtr.data.panel.delivery import Table
from pathdtr.plans.drafts.names import like, numbered
from pathdtr.plans.drafts.weights import design_columns, replicate_sets

_ID = r"[_ .]?(id|ident\w*|no|nr|num|number|code|key)"
_HOME = r"(hh|hhold|hhld|house(hold)?|fam(ily)?|couple|dyad|pair|home|du)"
_HOUSEHOLD = rf"(.*[_ .]|[ihr]r?)?{_HOME}{_ID}( .*)?|i?{_HOME}|hid|serial"
_PERSON = (
    rf"(.*[_ .])?(pers(on)?|resp(ondent)?|subj(ect)?|participant|patient|indiv\w*)({_ID}( .*)?)?"
    rf"|(row|case|record|study|line|member|p){_ID}|id|ident(ifier)?|seqn|dupersid|pnum|pernum"
)
_WAVE = rf"(survey[_ .]?)?(wave|year|round|visit|time|period|sweep|cycle)({_ID})?"


@dataclass(frozen=True)
class Survey:
    """`tables` has each wave's. In a wide file, `dated` has the wave of each column with one."""

    layout: str
    tables: dict[int, Table]
    person: list[str]
    household: str | None
    wave_column: str | None = None
    dated: dict[str, int] = field(default_factory=dict)
    weight_files: list[Table] = field(default_factory=list)

    def table_at(self, wave: int) -> Table:
        """A wide file serves any wave that the user names."""
        return self.tables.get(wave, self.tables[min(self.tables)])

    def waves_of(self, column: str) -> list[int]:
        if column in self.dated:
            return [self.dated[column]]
        return [wave for wave, table in self.tables.items() if table.header.matches(column)]


def read(table: Table, identifiers: list[str], others: Sequence[str] = ()) -> pd.DataFrame:
    wanted = {name: table.header.find(name) for name in (*identifiers, *others)}
    return table.read(wanted, frozenset(wanted[name] for name in identifiers))


def survey_of(tables: list[Table]) -> Survey:
    return _one_file(tables[0]) if len(tables) == 1 else _file_for_each_wave(tables)


def _one_file(table: Table) -> Survey:
    homes, people, times = (like(kind, table.header) for kind in (_HOUSEHOLD, _PERSON, _WAVE))
    people = [name for name in people if name not in homes]
    names = [*homes, *people, *times]
    rows = read(table, names) if names else pd.DataFrame()
    # People may be numbered within their households.
    keys = [[name] for name in people] + [[home, name] for home in homes for name in people]
    for time in (None, *(name for name in times if _waves_in(rows[name]))):
        within = [time] if time else []
        person = next((key for key in keys if not rows.duplicated([*key, *within]).any()), [])
        if not person:
            continue
        household = _household(rows, homes, within)
        if time:
            waves = dict.fromkeys(_waves_in(rows[time]), table)
            return Survey("long", waves, person, household, time)
        if dated := _dated(table):
            waves = dict.fromkeys(sorted(set(dated.values())), table)
            return Survey("wide", waves, person, household, dated=dated)
        return Survey("waves", {1: table}, person, household)
    # An identifier that repeats is kept, so that `check` refuses to count anyone twice.
    return Survey("waves", {1: table}, people[:1], _household(rows, homes, []))


def _waves_in(column: pd.Series) -> list[int]:
    codes = {code_of(cell) for cell in column.unique()}
    waves = sorted(int(c) for c in codes if isinstance(c, float) and c.is_integer() and c >= 0)
    return waves if 1 < len(waves) == len(codes) <= limits.WAVES else []


def _household(rows: pd.DataFrame, homes: list[str], within: list[str]) -> str | None:
    """The first that groups the rows of a wave, and into groups no larger than homes are."""
    sizes = {name: rows.groupby([name, *within]).size() for name in homes}
    return next((n for n in homes if 1 < sizes[n].mean() <= limits.HOUSEHOLD_MEMBERS), None)


def _dated(table: Table) -> dict[str, int]:
    """A number is a wave's if two or more sets of names, such as age1 and age2, have it."""
    replicates = replicate_sets(table.header)
    sets = [own for key, own in numbered(table.header.names).items() if key not in replicates]
    counts = Counter(number for names in sets for number in names)
    waves = {number for number, count in counts.items() if count > 1}
    if not 1 < len(waves) <= limits.WAVES:
        return {}
    dated = {
        name: int(found[1])
        for name in table.header.names
        if (found := re.fullmatch(r"\D+([0-9]{1,4})\D*", name)) and int(found[1]) <= max(waves) + 1
    }
    for names in sorted(sets, key=lambda names: names.keys() <= waves):  # The surest come last.
        dated |= {name: number for number, name in names.items() if number in waves}
    return dated


def _file_for_each_wave(tables: list[Table]) -> Survey:
    names = Counter(name.casefold() for table in tables for name in like(_PERSON, table.header))
    person = max(names, key=names.__getitem__, default="")
    linked = [table for table in tables if table.header.matches(person)]
    if len(linked) < 2:
        raise PathdtrError(
            f"No person identifier seems to link {listing(table.name for table in tables)}. Give "
            "--from one file, or a folder of waves that share a column with a name such as ID."
        )
    weights = [table for table in linked if _holds_only_weights(table)]
    waves = [table for table in linked if table not in weights] or linked
    numbers = (map(int, re.findall("[0-9]+", table.name)) for table in waves)
    own = (n for n in zip(*numbers, strict=False) if len(set(n)) == len(n) and max(n) < 100)
    by_wave = dict(sorted(zip(next(own, range(1, len(waves) + 1)), waves, strict=True)))
    first = by_wave[min(by_wave)]
    homes = like(_HOUSEHOLD, first.header)
    household = _household(read(first, homes), homes, []) if homes else None
    return Survey("waves", by_wave, [first.header.find(person)], household, weight_files=weights)


def _holds_only_weights(table: Table) -> bool:
    found = design_columns(table.header)
    # It also has an identifier, and beside replicates perhaps a stratum and a PSU.
    others = 3 if "replicates" in found else 1
    return "weight" in found and len(table.header.names) <= sum(map(len, found.values())) + others
