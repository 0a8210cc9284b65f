"""Sheets of who was studied: Table 1, the treatment sequences and the sample flow."""

from itertools import groupby

from pathdtr.report import layout
from pathdtr.report.layout import COUNT, ONE, Column, Entry, Formatted, Row, Sheet, section
from pathdtr.report.prose import missing_sentence
from pathdtr.report.wording import COMPONENT_TITLES, CONFIGURATION_TITLES, Labels
from pathdtr.results.records import Cell, Results
from pathdtr.survey.proportions import FEWEST_RELIABLE


def _reliability_note(results: Results) -> str:
    if results.description.optimistic:  # Format 1 had a rule of our own, and no intervals.
        return (
            f"{layout.UNRELIABLE} Unreliable: based on fewer than 50 households, or the SE is over "
            "30% of the percentage or of its complement."
        )
    return (
        f"{layout.UNRELIABLE} Unreliable by NCHS's standard: the real or effective base is under "
        f"{FEWEST_RELIABLE} households, or the interval is over 5 points wide and either 30 points "
        "wide or more or over 1.3 times the percentage. A percentage's 95% limits are Korn and "
        "Graubard's."
    )


def suppression_notes(results: Results) -> list[str]:
    minimum = results.estimates.options.min_count
    if minimum < 2:
        return ["No count is suppressed."]
    return [
        f"{layout.SUPPRESSED} Suppressed: a count from 1 to {minimum - 1}, or a figure from which "
        "one could be worked out, in this table or with another."
    ]


def _cell_columns(group: str) -> list[Column]:
    return [
        Column("n", COUNT, 6, group),
        Column("%", ONE, 6.5, group),
        Column("(SE)", layout.in_brackets(ONE), 6.5, group),
        *(Column(heading, ONE, 6.5, group) for heading in ("Lower", "Upper")),
        Column("", width=2, group=group),
    ]


def _cell_entries(cell: Cell) -> list[Entry]:
    if cell.suppressed:
        return [*[layout.SUPPRESSED] * 3, "", "", ""]
    flag = layout.UNRELIABLE * cell.unreliable
    if cell.count is not None:
        return [cell.count, cell.estimate, cell.se, cell.lower, cell.upper, flag]
    form = layout.TWO if abs(cell.estimate or 0) < 100 else COUNT
    mean, lower, upper = (Formatted(n, form) for n in (cell.estimate, cell.lower, cell.upper))
    return ["", mean, Formatted(cell.se, layout.in_brackets(form)), lower, upper, flag]


def _weighting_note(results: Results) -> str:
    variance = results.estimates.variance
    weights = ["the survey weights"] * bool(variance.weight)
    weights += ["the completeness weights"] * bool(results.estimates.options.completeness)
    kind = f"weighted by {' and '.join(weights)}" if weights else "unweighted"
    source = "linearisation" if variance.kind == "sandwich" else variance.description
    errors = "" if variance.kind == "none" else f" Standard errors are from {source}."
    if results.estimates.completed_tables > 1:
        errors += " They are pooled over the imputations, while n is from the first."
    return f"n is an unweighted count of households. Percentages and means are {kind}.{errors}"


def table_one_sheet(results: Results) -> Sheet:
    labels, rows = Labels(results), []
    for number, found in groupby(results.description.characteristics, lambda row: row.stage):
        rows.append(section(labels.stage(number)))
        for row in found:
            entries = [entry for cell in row.cells for entry in _cell_entries(cell)]
            if row.kind == "households":
                entries[2:5] = [""] * 3  # All households are 100% of all, with no error.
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
            _reliability_note(results),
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
            _reliability_note(results),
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


def missing_sheet(results: Results) -> Sheet:
    labels, estimates = Labels(results), results.estimates
    rows = [section("What was missing")]
    for blank in results.description.missing:
        name = labels.column(blank.column) if blank.column else "Any variable"
        counts: list[Entry] = [layout.SUPPRESSED] * 2
        if blank.count is not None:
            counts = [blank.count, 100 * blank.count / estimates.households]
        rows.append(Row([name, *counts, ""], "plain" if blank.column else "strong"))
    main = [blip for blip in estimates.blips if blip.balancing == estimates.options.balancing]
    for number, blips in groupby(main, lambda blip: blip.stage):
        rows.append(section(labels.stage(number)))
        rows += [
            Row(
                [
                    f"{COMPONENT_TITLES[b.component]}: {labels.term(b.term)}",
                    "",
                    "",
                    b.missing_information,
                ]
            )
            for b in blips
        ]
    return Sheet(
        "Missing",
        "What was missing, and how much that cost",
        [
            Column("Variable, or blip", width=56),
            Column("Households", COUNT, 12),
            Column("%", ONE, 8),
            Column("Fraction of missing information", layout.TWO, 18),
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
