"""The report's sheets, in reading order, and the files that go with them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from pathdtr.figures.pictures import Picture
from pathdtr.files.output import Writer
from pathdtr.methods.balancing import METHODS
from pathdtr.report.excel import write_workbook
from pathdtr.results.stored import Results
from pathdtr.tables.catalogue import GROUPS
from pathdtr.tables.layout import FINDINGS, PAGE_COLUMNS, Line, Sheet, section
from pathdtr.words.answers import EVIDENCE, answers
from pathdtr.words.labels import SYNTHETIC, Labels
from pathdtr.words.notes import warnings_of


def figure_sheet(found: Sequence[Picture]) -> Sheet:
    captioned = [(f"Figure {k}. {p.caption}", p.png) for k, p in enumerate(found, 1)]
    return Sheet("Figures", "Figures", PAGE_COLUMNS, [], pictures=captioned)


def write_report(results: Results, found: Sequence[Picture], path: Path) -> None:
    sheets = []
    for group, tables in GROUPS.items():
        own = [sheet for table in tables for sheet in table.sheets(results)]
        own += [figure_sheet(found)] if group == FINDINGS else []
        sheets += [replace(sheet, group=group) for sheet in own]
    banner = SYNTHETIC if results.provenance.synthetic else ""
    write_workbook([_summary_sheet(results, sheets), *sheets], path, banner)


def _summary_sheet(results: Results, others: list[Sheet]) -> Sheet:
    estimates, labels, warned = results.estimates, Labels(results), warnings_of(results)
    sample = f"{estimates.households:,} households, each with two members, called s and r."
    if estimates.completed_tables > 1:
        sample += f" Missing answers were imputed {estimates.completed_tables} times."
    method = f"dWPOM with {METHODS[estimates.options.balancing].phrase}."
    if estimates.variance.kind != "none":
        method += f" Standard errors are from {estimates.variance.description}."
    levels = ", ".join(labels.outcome_levels)
    done = {
        "Question": "At each stage, which members of a household should have the treatment, for "
        "the best chance of a good outcome?",
        "Outcome": f"{labels.column(estimates.outcome)}. From worst to best: {levels}.",
        "Sample": sample,
        "Codebook": results.provenance.title,
        "Method": method,
    }
    assumed = (
        "These are effects of treatment only if nothing unmeasured drives both treatment and "
        "outcome, the blip model is right, and the treatment model or the treatment-free model is "
        "about right. They are not advice for individuals."
    )
    rows = [
        section("What was found"),
        *(Line(pair, "strong" if pair[0] == EVIDENCE else "plain") for pair in answers(results)),
        Line(["What this assumes", assumed]),
        section("What was done"),
        *(Line(pair) for pair in done.items() if pair[1]),
        section("Warnings"),
        *(Line([f"Warning {k}", text], "warning") for k, text in enumerate(warned, 1)),
        *[Line(["None", "No check raised a warning."])] * (not warned),
    ]
    for group, sheets in groupby(others, lambda sheet: sheet.group):
        rows += [
            section(f"Contents: {group.lower()}"),
            *(Line([s.name, s.title], "link") for s in sheets),
        ]
    return Sheet(
        "Summary", "Household treatment regime: summary", PAGE_COLUMNS, rows, group=FINDINGS
    )


def figure_writers(found: Sequence[Picture]) -> dict[str, Writer]:
    def writer(content: bytes) -> Writer:
        return lambda path: path.write_bytes(content)

    return {
        f"figures/{picture.name}.{ending}": writer(getattr(picture, ending))
        for picture in found
        for ending in ("png", "svg")
    }
