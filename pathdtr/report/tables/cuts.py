"""The blips at each cut-point of the outcome, and the design's test of proportional odds."""

from collections.abc import Iterator
from itertools import groupby

from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import (
    TWO,
    Column,
    Entry,
    Formatted,
    Line,
    Sheet,
    coefficient,
    limit_columns,
    section,
)
from pathdtr.report.tables.table import INTERVAL, THIN_NOTE, Table, keys, variance_note
from pathdtr.report.text.checks import cuts_in_words
from pathdtr.report.text.labels import SIGN, Labels
from pathdtr.report.text.numbers import p_equals, written
from pathdtr.results.stored import Results, Row


def _blip_entries(row: Row) -> list[Entry]:
    numbers = (row["estimate"], row["lower"], row["upper"])
    return [coefficient(number, TWO, row["estimate"], row["se"]) for number in numbers]


def _sheet(results: Results) -> Iterator[Sheet]:
    if (rows := results.tables.get("cuts")) is None:
        return
    labels, lines = Labels(results), []
    levels = labels.outcome_levels
    columns = [Column("Part", width=20), Column("Term", width=44)]
    for level in levels[:-1]:
        columns += limit_columns(f"Better than '{level}'", "Blip", TWO)
    for number, in_stage in groupby(rows, lambda row: row["stage"]):
        cuts = [list(of_cut) for _, of_cut in groupby(in_stage, lambda row: row["above"])]
        test, outcome = cuts[0][0], "not tested"
        if test["test_p_value"] is not None:
            outcome = f"F = {written(test['test_statistic'], 2)} on {test['test_terms']} terms, "
            outcome += p_equals(test["test_p_value"])
        lines.append(section(f"{labels.stage(number)}. Equal blips: {outcome}"))
        for same in zip(*cuts, strict=True):
            names = labels.members.part_titles[same[0]["component"]], labels.term(same[0]["term"])
            lines.append(Line([*names, *(e for row in same for e in _blip_entries(row))]))
        for title, key in (
            ("Would differ", "changed"),
            ("Would clearly differ", "clearly_changed"),
        ):
            shares: list[Entry] = []
            for cut in cuts:
                shares += [Formatted(cut[0][key], layout.PERCENT), "", ""]
            lines.append(
                Line(["Recommendation", f"{title}, share of {labels.who.units}", *shares], "strong")
            )
    notes = [
        "The main method, refitted with the outcome split at each cut-point. Under proportional "
        f"odds the blips are the same at each. {SIGN}",
        "F is the design's adjusted Wald statistic, and the stages' tests are combined by Simes's "
        "rule. Chance alone changes many recommendations. One clearly differs if, at that "
        "cut-point, another configuration beats it by more than its 95% interval.",
        THIN_NOTE,
        variance_note(results),
    ]
    lead = cuts_in_words(results) if len(levels) > 2 else "The outcome has one cut-point only."
    title = "Are the effects the same at each cut-point of the outcome?"
    yield Sheet("Cuts", title, columns, lines, lead, notes if rows else [])


CUTS = Table(
    "cuts",
    (
        *keys("stage", "above", "component", "term"),
        *INTERVAL,
        *keys("test_statistic", "test_p_value", "changed", "clearly_changed", "test_terms"),
    ),
    _sheet,
    why_empty="the outcome has one cut-point only, or the results are from release 1.0.",
)
