"""Who was studied: Table 1, the treatment sequences, the sample flow and what was missing."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby

from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import (
    ONE,
    TWO,
    Column,
    Entry,
    Formatted,
    Line,
    Sheet,
    in_brackets,
    section,
)
from pathdtr.report.tables.table import Table, keys, suppression_notes
from pathdtr.report.text.dropout import has_censoring_weights, missing_sentence
from pathdtr.report.text.labels import Labels, who_of
from pathdtr.report.text.numbers import mean_decimals
from pathdtr.results.stored import Cell, Interval, Results, Row


def _reliability_note(results: Results) -> str:
    if results.description.reliability != "NCHS":
        return (
            f"{layout.UNRELIABLE} Unreliable: based on fewer than 50 rows, or the SE is over "
            "30% of the percentage or of its complement."
        )
    return (
        f"{layout.UNRELIABLE} Unreliable by NCHS's standard: the real or effective base is under "
        f"{results.thresholds.fewest_effective}, or the interval is over 5 points wide "
        "and either 30 points wide or more or over 1.3 times the percentage. A percentage's 95% "
        "limits are Korn and Graubard's."
    )


def _cell_columns(group: str, with_limits: bool = True) -> list[Column]:
    limits = ("Lower", "Upper") if with_limits else ()
    return [
        Column("n", layout.COUNT, 6, group),
        Column("%", ONE, 6.5, group),
        Column("(SE)", in_brackets(ONE), 6.5, group),
        *(Column(heading, ONE, 6.5, group) for heading in limits),
        Column("", width=2, group=group),
    ]


def _cell_entries(cell: Cell) -> list[Entry]:
    if cell.suppressed:
        return [*[layout.SUPPRESSED] * 3, "", "", ""]
    flag = layout.UNRELIABLE if cell.unreliable else ""
    if cell.count is not None:
        return [cell.count, cell.estimate, cell.se, cell.lower, cell.upper, flag]
    form = layout.with_decimals(mean_decimals(cell))
    mean, lower, upper = (Formatted(n, form) for n in (cell.estimate, cell.lower, cell.upper))
    return ["", mean, Formatted(cell.se, in_brackets(form)), lower, upper, flag]


def weighting_note(results: Results) -> str:
    variance = results.estimates.variance
    weights = []
    if variance.weight:
        weights.append("the survey weights")
    if has_censoring_weights(results):
        weights.append("the censoring weights")
    if results.estimates.options.completeness:
        weights.append("the completeness weights")
    kind = f"weighted by {' and '.join(weights)}" if weights else "unweighted"
    source = "linearisation" if variance.kind == "sandwich" else variance.description
    errors = "" if variance.kind == "none" else f" Standard errors are from {source}."
    if results.estimates.completed_tables > 1:
        errors += " They are pooled over the imputations, while n is from the first."
    return f"n is an unweighted count. Percentages and means are {kind}.{errors}"


def _without_limits(entries: list[Entry]) -> list[Entry]:
    count, estimate, se, _, _, flag = entries
    return [count, estimate, se, flag]


def _table_one_sheet(results: Results, with_limits: bool) -> Iterator[Sheet]:
    """With its limits it is too wide to print legibly, so those have a sheet in the appendix."""
    labels, rows = Labels(results), []
    for number, characteristics in groupby(
        results.description.characteristics, lambda row: row.stage
    ):
        aside = ". Includes a few with no decision" if results.describes_undecided(number) else ""
        rows.append(section(labels.stage(number) + aside))
        for row in characteristics:
            cells = [_cell_entries(cell) for cell in row.cells]
            if row.kind == "households":
                cells[0][2:5] = [""] * 3  # All households are 100% of all, with no error.
            shown = cells if with_limits else map(_without_limits, cells)
            entries = [entry for cell in shown for entry in cell]
            if row.kind == "households":
                rows.append(Line([f"{labels.who.title} (% of all)", *entries], "strong"))
            else:
                rows.append(Line([labels.level(row.column, row.level), *entries]))
    groups = ("All with a decision", *labels.members.titles)
    yield Sheet(
        "Table 1 limits" if with_limits else "Table 1",
        "The sample, by who was treated at each stage"
        + (", with 95% limits" if with_limits else ""),
        [
            Column("Characteristic", width=40),
            *(c for g in groups for c in _cell_columns(g, with_limits)),
        ],
        rows,
        notes=[
            f"{weighting_note(results)} Percentages are of the column, except in the first row."
            + labels.who.of_pairs(" (s) and (r) are the two members, and (s + r) is their sum."),
            *suppression_notes(results),
            _reliability_note(results),
        ],
    )


def _sequence_sheet(results: Results) -> Iterator[Sheet]:
    if not results.description.sequences:
        return
    labels, stages = Labels(results), len(results.estimates.stages)
    rows = []
    for sequence in results.description.sequences:
        names = [labels.members.titles[k] for k in sequence.configurations]
        names = names or ["All other sequences", *[""] * (stages - 1)]
        rows.append(Line([*names, *_cell_entries(sequence.cell)]))
    yield Sheet(
        "Sequences",
        "Who was treated, stage by stage",
        [*(Column(labels.stage(k + 1), width=22) for k in range(stages)), *_cell_columns("")],
        rows,
        notes=[
            weighting_note(results),
            "Anyone who is not eligible counts as untreated. Sequences that are rare, or would "
            "reveal a rare one, are pooled in the last row.",
            _reliability_note(results),
        ],
    )


def _flow_rows(results: Results) -> Iterator[Row]:
    for step in results.description.flow:
        yield step.model_dump(exclude={"start"} if step.start is None else None)


def _flow_sheet(results: Results) -> Iterator[Sheet]:
    rows = []
    for (start, aside), steps in groupby(
        results.description.flow, lambda step: (step.start, step.kind == "aside")
    ):
        if start is not None and not aside:
            rows.append(section(f"The trial that starts at wave {start}"))
        if aside:
            rows.append(section("Also counted"))
        for step in steps:
            count = layout.SUPPRESSED if step.count is None else step.count
            if step.kind == "kept":
                rows.append(Line([step.text, count, "", ""], "strong"))
            elif step.kind == "lost":
                rows.append(Line([step.text, "", count, ""]))
            elif step.kind == "reason":
                rows.append(Line([step.text, "", "", count], "indented"))
            else:
                rows.append(Line([step.text, count, "", ""]))
    yield Sheet(
        "Sample flow",
        f"{who_of(results).title} kept and lost at each step",
        [
            Column("Step", width=66),
            *(Column(h, layout.COUNT, 11) for h in ("Number", "Lost", "By reason")),
        ],
        rows,
        notes=[
            "One that is lost for several reasons counts under the first. A step that lost only a "
            "few is shown together with its neighbour.",
            *suppression_notes(results),
        ],
    )


def _missing_sheet(results: Results) -> Iterator[Sheet]:
    labels, estimates = Labels(results), results.estimates
    if estimates.completed_tables == 1:
        return
    rows = [section("What was missing")]
    for blank in results.tables["missing"]:
        name = labels.column(blank["column"]) if blank["column"] else "Any variable"
        counts: list[Entry] = [layout.SUPPRESSED] * 2
        if blank["count"] is not None:
            counts = [blank["count"], 100 * blank["count"] / estimates.households]
        rows.append(Line([name, *counts, ""], "plain" if blank["column"] else "strong"))
    main = [blip for blip in estimates.blips if blip.balancing == estimates.options.balancing]
    for number, blips in groupby(main, lambda blip: blip.stage):
        rows.append(section(labels.stage(number)))
        for blip in blips:
            name = f"{labels.members.part_titles[blip.component]}: {labels.term(blip.term)}"
            rows.append(Line([name, "", "", blip.missing_information]))
    yield Sheet(
        "Missing",
        "What was missing, and how much that cost",
        [
            Column("Variable, or blip", width=56),
            Column(labels.who.title, layout.COUNT, 12),
            Column("%", ONE, 8),
            Column("Fraction of missing information", TWO, 18),
        ],
        rows,
        missing_sentence(results),
        [
            "Imputation assumes that whether an answer is missing depends only on what is known. "
            "Aim for at least 100 times as many imputations as the largest fraction. The checks of "
            "weights, balance and overlap, the Brant test and any relabelling use the first "
            "completed table.",
            *suppression_notes(results),
        ],
    )


def _table_one(results: Results) -> Iterator[Row]:
    groups = ["all", *map(results.estimates.members.label, results.estimates.members.each)]
    for row in results.description.characteristics:
        for group, cell in zip(groups, row.cells, strict=True):
            yield {**row.model_dump(exclude={"cells"}), "configuration": group, **dict(cell)}


def _sequences(results: Results) -> Iterator[Row]:
    for row in results.description.sequences:
        name = " ".join(map(results.estimates.members.label, row.configurations)) or "other"
        yield {"sequence": name, **dict(row.cell)}


def _missing_information(results: Results) -> Iterator[Row]:
    for blip in results.estimates.blips if results.estimates.completed_tables > 1 else ():
        yield blip.model_dump(exclude=set(Interval.model_fields))


TABLE_ONE = Table("table1", sheet=partial(_table_one_sheet, with_limits=False), view=_table_one)
TABLE_ONE_LIMITS = Table("", sheet=partial(_table_one_sheet, with_limits=True))
SEQUENCES = Table("sequences", keys("sequence", *Cell.model_fields), _sequence_sheet, _sequences)
FLOW = Table("flow", sheet=_flow_sheet, view=_flow_rows)
MISSING = Table(
    "missing", keys("column", "count"), _missing_sheet, why_empty="nothing was imputed."
)
IMPUTATION = Table(
    "imputation",
    keys("balancing", "stage", "component", "term", "missing_information"),
    view=_missing_information,
    why_empty="nothing was imputed.",
)
