"""Sheets of who was studied: Table 1, the treatment sequences and the sample flow."""

from itertools import groupby

from pathdtr.report import layout
from pathdtr.report.layout import COUNT, ONE, Column, Entry, Formatted, Row, Sheet, section
from pathdtr.report.wording import CONFIGURATION_TITLES, Labels
from pathdtr.results.records import Cell, Results
from pathdtr.results.table_one import LARGEST_RELATIVE_SE, SMALLEST_BASE

_UNRELIABLE_NOTE = (
    f"{layout.UNRELIABLE} Unreliable: based on fewer than {SMALLEST_BASE} households, or the SE is "
    f"over {LARGEST_RELATIVE_SE:.0%} of the percentage or of its complement."
)


def suppression_notes(results: Results) -> list[str]:
    minimum = results.estimates.options.min_count
    if minimum < 2:
        return ["No count is suppressed."]
    return [
        f"{layout.SUPPRESSED} Suppressed: a count from 1 to {minimum - 1}, or a figure from which "
        "one could be worked out, in this table or with another."
    ]


def _cell_columns(group: str, heading: str = "%") -> list[Column]:
    return [
        Column("n", COUNT, 7, group),
        Column(heading, ONE, 7, group),
        Column("(SE)", layout.in_brackets(ONE), 7, group),
        Column("", width=2, group=group),
    ]


def _cell_entries(cell: Cell) -> list[Entry]:
    if cell.suppressed:
        return [*[layout.SUPPRESSED] * 3, ""]
    flag = layout.UNRELIABLE * cell.unreliable
    if cell.count is not None:
        return [cell.count, cell.estimate, cell.se, flag]
    form = layout.TWO if abs(cell.estimate or 0) < 1000 else COUNT
    return ["", Formatted(cell.estimate, form), Formatted(cell.se, layout.in_brackets(form)), flag]


def _weighting_note(results: Results) -> str:
    variance = results.estimates.variance
    weights = ["the survey weights"] * bool(variance.weight)
    weights += ["the completeness weights"] * bool(results.estimates.options.completeness)
    kind = f"weighted by {' and '.join(weights)}" if weights else "unweighted"
    source = "linearisation" if variance.kind == "sandwich" else variance.description
    errors = "" if variance.kind == "none" else f" Standard errors are from {source}."
    return f"n is an unweighted count of households. Percentages and means are {kind}.{errors}"


def table_one_sheet(results: Results) -> Sheet:
    labels, rows = Labels(results), []
    for number, found in groupby(results.description.characteristics, lambda row: row.stage):
        rows.append(section(labels.stage(number)))
        for row in found:
            entries = [entry for cell in row.cells for entry in _cell_entries(cell)]
            if row.kind == "households":
                rows.append(Row(["Households (% of all)", *entries], "strong"))
            else:
                rows.append(Row([labels.level(row.column, row.level), *entries]))
    groups = ("All households", *CONFIGURATION_TITLES)
    return Sheet(
        "Table 1",
        "The sample, by which members were treated at each stage",
        [Column("Characteristic", width=38), *(c for g in groups for c in _cell_columns(g))],
        rows,
        notes=[
            f"{_weighting_note(results)} Percentages are of the column, except in the first row. "
            "(s) and (r) are the two members, and (s + r) is their sum.",
            *suppression_notes(results),
            _UNRELIABLE_NOTE,
        ],
    )


def sequence_sheet(results: Results) -> Sheet:
    labels, stages = Labels(results), len(results.estimates.stages)
    rows = []
    for sequence in results.description.sequences:
        names = [CONFIGURATION_TITLES[k] for k in sequence.configurations]
        names = names or ["All other sequences", *[""] * (stages - 1)]
        rows.append(Row([*names, *_cell_entries(sequence.cell)]))
    return Sheet(
        "Sequences",
        "Which members were treated, stage by stage",
        [*(Column(labels.stage(k + 1), width=22) for k in range(stages)), *_cell_columns("")],
        rows,
        notes=[
            _weighting_note(results),
            "Sequences that are rare, or would reveal a rare one, are pooled in the last row.",
            _UNRELIABLE_NOTE,
        ],
    )


def flow_sheet(results: Results) -> Sheet:
    rows = []
    for aside, steps in groupby(results.description.flow, lambda step: step.kind == "aside"):
        rows += [section("Also counted")] * aside
        for step in steps:
            count = layout.SUPPRESSED if step.count is None else step.count
            if step.kind == "kept":
                rows.append(Row([step.text, count, "", ""], "strong"))
            elif step.kind == "lost":
                rows.append(Row([step.text, "", count, ""]))
            elif step.kind == "reason":
                rows.append(Row([step.text, "", "", count], "indented"))
            else:
                rows.append(Row([step.text, count, "", ""]))
    return Sheet(
        "Sample flow",
        "Households kept and lost at each step",
        [
            Column("Step", width=66),
            *(Column(h, COUNT, 11) for h in ("Number", "Lost", "By reason")),
        ],
        rows,
        notes=[
            "A household lost for several reasons counts under the first. A step that lost only a "
            "few is shown together with its neighbour.",
            *suppression_notes(results),
        ],
    )
