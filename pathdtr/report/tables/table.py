"""How a table is presented, and the DataFrame and sheet that follow from it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pathdtr.basics.notes import Note
from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import (
    Column,
    Line,
    Sheet,
    coefficient_column,
    for_display,
    section,
)
from pathdtr.report.text.labels import Labels
from pathdtr.report.text.notes import sentences, sentences_about
from pathdtr.results.stored import Results, Row


def keys(*names: str) -> tuple[Column, ...]:
    return tuple(Column(None, key=name) for name in names)


THIN_NOTE = f"{layout.NOT_ESTIMABLE}: not estimated, or resting on too little data."
# Columns that many tables have.
STAGE = Column(None, key="stage")
PART = Column(
    "Part",
    key="component",
    width=20,
    words=lambda say, row: say.members.part_titles[row["component"]],
)
TERM = Column("Term", key="term", width=44, words=lambda say, row: say.term(row["term"]))
INTERVAL = (
    coefficient_column("Estimate", 11, key="estimate"),
    coefficient_column("SE", 11, key="se"),
    coefficient_column("Lower 95%", 11, key="lower"),
    coefficient_column("Upper 95%", 11, key="upper"),
    Column("p", layout.P_VALUE, 9, key="p_value"),
)


@dataclass(frozen=True)
class Listing:
    """A sheet with a line for each of a table's rows. With `STAGE`, each stage has a section.

    Its columns' headings are templates for `Who.say`.
    `aside` adds to a stage's heading, and the rows that are `shaded` are those to look at. If
    there is an `arranged`, it gives the rows as they are shown, and a string for each section.
    """

    name: str
    title: str
    lead: str = ""
    notes: Callable[[Results], Sequence[str]] = lambda _: ()
    aside: Callable[[Results, int], str] = lambda *_: ""
    shaded: Callable[[Results, Row], bool] = lambda *_: False
    arranged: Callable[[list[Row]], Iterable[Row | str]] | None = None


@dataclass(frozen=True)
class Table:
    """How a table is presented. `name` is for `Fit.table`.

    Its rows are those that results/tables stored under that name, unless a `view` arranges them
    from other stored records. A `sheet` that is not a plain listing is a function, which may give
    any number of sheets.
    """

    name: str
    columns: tuple[Column, ...] = ()
    sheet: Listing | Callable[[Results], Iterable[Sheet]] | None = None
    view: Callable[[Results], Iterable[Row]] | None = None
    why_empty: str = "this analysis has nothing to put in it."

    def rows(self, results: Results) -> list[Row]:
        return list(self.view(results) if self.view else results.tables.get(self.name, ()))

    def frame(self, rows: Iterable[Row]) -> pd.DataFrame:
        """None becomes NaN, so that numbers stay numeric. A row's further keys come last."""
        filled = [{k: np.nan if v is None else v for k, v in row.items()} for row in rows]
        names = [
            *(column.key for column in self.columns if column.key),
            *(k for row in filled for k in row),
        ]
        return pd.DataFrame(filled, columns=list(dict.fromkeys(names)))

    def sheets(self, results: Results) -> Iterator[Sheet]:
        if isinstance(self.sheet, Listing):
            is_in_file = self.rows(results) or (self.view and not self.sheet.arranged)
            sheets = [self._listed(self.sheet, results)] if is_in_file else []
        else:
            sheets = list(self.sheet(results)) if self.sheet else []
        sheets = [for_display(sheet, results.estimates.options.min_count > 0) for sheet in sheets]
        about = [n for n in results.notes if n.facts.get("table") == self.name]
        for sheet in sheets:
            yield replace(sheet, notes=[*sheet.notes, *sentences_about(results, about)])

    def _listed(self, listing: Listing, results: Results) -> Sheet:
        shown = [column for column in self.columns if column.heading is not None]
        labels, rows = Labels(results), self.rows(results)

        def line(row: Row) -> Line:
            # What is suppressed takes the rest of its row's numbers with it.
            hidden = any(column.counted and row[column.key] is None for column in shown)
            cells = [
                column.words(labels, row) if column.words else row[column.key] for column in shown
            ]
            entries = [layout.SUPPRESSED if hidden and cell is None else cell for cell in cells]
            return Line(entries, "warning" if listing.shaded(results, row) else "plain")

        whole = [row for row in rows if STAGE not in self.columns or not row["stage"]]
        shown_rows = listing.arranged(whole) if listing.arranged else whole
        lines = [section(row) if isinstance(row, str) else line(row) for row in shown_rows]
        sections = len(results.estimates.stages) if STAGE in self.columns else 0
        for number in range(1, 1 + sections):
            lines.append(section(labels.stage(number) + listing.aside(results, number)))
            lines += [line(row) for row in rows if row["stage"] == number]
        notes = [*listing.notes(results)]
        if any(column.counted for column in shown):
            notes += suppression_notes(results)
        say = labels.who.say
        columns = [replace(c, heading=say(c.heading or ""), group=say(c.group)) for c in shown]
        return Sheet(listing.name, listing.title, columns, lines, listing.lead, notes)


def by_stage(part: str) -> Callable[[Results], Iterator[Row]]:
    """The view of one part of each stage's description."""

    def view(results: Results) -> Iterator[Row]:
        for number, stage in enumerate(results.description.stages, 1):
            yield from ({"stage": number, **dict(row)} for row in getattr(stage, part))

    return view


def variance_note(results: Results) -> str:
    variance = results.estimates.variance
    penalty = f" {sentences([Note.of('penalised')])[0]}" if results.estimates.penalised else ""
    if variance.kind == "none":
        return f"{layout.NOT_ESTIMABLE}: not estimated. No standard errors were asked for.{penalty}"
    df = "the normal distribution" if variance.df is None else f"t with {variance.df:g} df"
    text = f"Standard errors are from {variance.description}. Intervals are 95% and use {df}."
    if (count := results.estimates.completed_tables) > 1:
        text += f" {count} imputations are pooled by Rubin's rules, which lowers the df."
    if variance.kind == "adaptive":
        text += " The blips use the adaptive m-out-of-n bootstrap, and its percentiles."
    return text + penalty


def floor_note(results: Results, names: list[str]) -> list[str]:
    note = (
        f"The difference for {'; '.join(names)} rests on few {results.estimates.members.units}, "
        "whose own spread would understate its error. Its variance was raised to what the model "
        "implies."
    )
    return [note] if names else []


def suppression_notes(results: Results) -> list[str]:
    minimum = results.estimates.options.min_count
    if minimum < 2:
        return ["No count is suppressed."]
    return [
        f"{layout.SUPPRESSED} Suppressed: a count from 1 to {minimum - 1}, or a figure from which "
        "one could be worked out, in this table or with another."
    ]
