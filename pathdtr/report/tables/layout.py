"""A sheet as plain content: a title, one table and its footnotes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from pathdtr.report.text.labels import Labels
from pathdtr.results.stored import Interval, Row

SUPPRESSED = "*"
NOT_ESTIMABLE = "n/e"
UNRELIABLE = "†"

TEXT = "@"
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


def limit_entries(found: Interval | None, scale: float = 1) -> list[Entry]:
    numbers = (found.estimate, found.lower, found.upper) if found else [None] * 3
    return [None if number is None else scale * number for number in numbers]


def as_shown(number: float, form: str) -> float:
    """The number that a format shows. More digits could be solved for a suppressed count."""
    if form in (TEXT, "General"):
        return float(f"{number:.6g}")
    if form == P_VALUE and number < 0.001:
        return 0.0
    decimals = re.search(r"0\.(0*)[^.]*$", form)
    return round(number, (len(decimals[1]) if decimals else 0) + 2 * form.endswith("%"))


def rounded(sheet: Sheet) -> Sheet:
    def shown(entry: Entry, form: str) -> Entry:
        if isinstance(entry, Formatted):
            return replace(entry, value=entry.value and as_shown(entry.value, entry.form))
        return as_shown(entry, form) if isinstance(entry, float) else entry

    forms = [column.form for column in sheet.columns]
    lines = [replace(line, entries=[*map(shown, line.entries, forms)]) for line in sheet.rows]
    return replace(sheet, rows=lines)
