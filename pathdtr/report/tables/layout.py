"""A sheet as plain content: a title, one table and its footnotes."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from pathdtr.report.text.labels import Labels
from pathdtr.report.text.numbers import (
    as_shown,
    coefficient_decimals,
    data_value,
    decimals_for,
    trusted,
)
from pathdtr.results.stored import Interval, Row

SUPPRESSED = "*"
NOT_ESTIMABLE = "n/e"
UNRELIABLE = "†"

TEXT = "@"
# A value of one of the user's variables.
DATA_VALUE = "General"
COUNT = "#,##0"
ONE, TWO, THREE = "0.0", "0.00", "0.000"
PERCENT = "0%"
P_VALUE = '[<0.001]"<0.001";0.000'


# The sheets that a collaborator needs. Every other group is part of the appendix.
MAIN_SHEETS = "Main sheets"


def in_brackets(form: str) -> str:
    return f'"("{form}")"'


@dataclass(frozen=True)
class Formatted:
    """A number that needs another format than its column's."""

    value: float | None
    form: str


# None is a number that can't be estimated. "" is an empty cell.
Entry = str | float | Formatted | None


@dataclass(frozen=True)
class Column:
    """A `heading` puts it on a sheet, and a `key` in a DataFrame. A `group` is a heading over it.

    `words` gives a sheet's cell, where that is not the value itself. A blank in a column that is
    `counted` was suppressed, and any other could not be estimated.
    """

    heading: str | None
    form: str = TEXT
    width: float = 10
    group: str = ""
    key: str = ""
    words: Callable[[Labels, Row], Entry] | None = None
    counted: bool = False


@dataclass(frozen=True)
class Line:
    """A row of a sheet. A link's first entry is the name of the sheet that it leads to.

    If it has fewer entries than there are columns, the last runs on to the end.
    """

    entries: Sequence[Entry]
    style: Literal["plain", "section", "strong", "warning", "indented", "paragraph", "link"] = (
        "plain"
    )


@dataclass(frozen=True)
class Sheet:
    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Line]
    lead: str = ""
    notes: Sequence[str] = ()
    group: str = ""
    # PNG images, each on a page of its own, with a caption.
    pictures: Sequence[tuple[str, bytes]] = field(default=(), repr=False)


# For sheets of prose or pictures. LibreOffice won't shrink a single column to fit the page.
PAGE_COLUMNS = (Column("", width=30), Column("", width=90))


def section(title: str) -> Line:
    return Line([title], "section")


def limit_columns(group: str, heading: str, form: str) -> list[Column]:
    return [Column(title, form, 8.5, group) for title in (heading, "Lower", "Upper")]


def limit_entries(interval: Interval | None, scale: float = 1) -> list[Entry]:
    numbers = (interval.estimate, interval.lower, interval.upper) if interval else [None] * 3
    return [None if number is None else scale * number for number in numbers]


def with_decimals(decimals: int) -> str:
    return f"0.{'0' * decimals}" if decimals else COUNT


def _decimals_of(form: str) -> int:
    fraction = re.search(r"0\.(0+)[^.]*$", form)
    return len(fraction[1]) if fraction else 0


def _with_more_decimals(form: str, decimals: int) -> str:
    """The same format, with its brackets or its percent sign."""
    if decimals == _decimals_of(form):
        return form
    return re.sub(r"0(\.0+)?", with_decimals(decimals), form, count=1)


def coefficient(number: float | None, form: str, estimate: float | None, se: float | None) -> Entry:
    """A coefficient, or its SE or a limit, with the decimals that its variable's units call for."""
    if number is None:
        return None
    decimals = coefficient_decimals(estimate, se, usual=_decimals_of(form))
    return Formatted(number, _with_more_decimals(form, decimals))


def coefficient_column(
    heading: str, width: float, key: str, group: str = "", se: str = "se"
) -> Column:
    """A column of such numbers. `se` is the key of each row's SE."""

    def entry(_: Labels, row: Row) -> Entry:
        return coefficient(row[key], THREE, row["estimate"], row[se])

    return Column(heading, THREE, width, group, key, entry)


def _displayed(entry: Entry, form: str, rounding: bool) -> Entry:
    """A number in a format that doesn't lose it. With `rounding`, it holds only what that shows."""
    number = entry
    if isinstance(entry, Formatted):
        number, form = entry.value, entry.form
    if not isinstance(number, float) or not math.isfinite(number):
        return entry
    if form in (TEXT, DATA_VALUE):
        return float(data_value(number)) if rounding else number
    if form == P_VALUE:
        rounded = 0.0 if number < 0.001 else as_shown(number, 3)
    else:
        scale, usual = (100 if form == PERCENT else 1), _decimals_of(form)
        rounded = float(trusted(as_shown(scale * number, usual) / scale))
        form = _with_more_decimals(form, decimals_for(scale * number, usual))
    return Formatted(rounded if rounding else float(trusted(number)), form)


def _width_needed(entry: Entry) -> float:
    """Excel shows #### for a number that doesn't fit its column."""
    if not isinstance(entry, Formatted) or entry.value is None:
        return 0
    brackets = 2 if "(" in entry.form else 0
    return len(f"{entry.value:,.{_decimals_of(entry.form)}f}") + brackets + 0.5


def for_display(sheet: Sheet, rounding: bool) -> Sheet:
    """Give each number its format, and room.

    With `rounding`, a cell holds only what it shows, since more digits could be solved for a
    suppressed count.
    """
    columns, lines = list(sheet.columns), []
    for line in sheet.rows:
        entries = [
            _displayed(entry, column.form, rounding)
            for entry, column in zip(line.entries, sheet.columns, strict=False)
        ]
        lines.append(replace(line, entries=entries))
        for place, entry in enumerate(entries):
            if (width := _width_needed(entry)) > columns[place].width:
                columns[place] = replace(columns[place], width=width)
    return replace(sheet, columns=columns, rows=lines)
