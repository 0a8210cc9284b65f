"""The report's sheets, in reading order, and the files that go with them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from pathdtr.report.documents.excel import write_workbook
from pathdtr.report.figures.pictures import Picture
from pathdtr.report.tables.catalogue import GROUPS
from pathdtr.report.tables.layout import MAIN_SHEETS, PAGE_COLUMNS, Column, Line, Sheet, section
from pathdtr.report.text.answers import answers
from pathdtr.report.text.findings import CHANCE_HEADINGS, findings
from pathdtr.report.text.labels import SYNTHETIC, Labels, members_in_words
from pathdtr.report.text.method_names import BALANCING
from pathdtr.report.text.methods import ASSUMPTIONS
from pathdtr.report.text.notes import warnings_of
from pathdtr.results.stored import Results


def figure_sheet(found: Sequence[Picture]) -> Sheet:
    captioned = [(f"Figure {k}. {p.caption}", p.png) for k, p in enumerate(found, 1)]
    return Sheet("Figures", "Figures", PAGE_COLUMNS, [], pictures=captioned)


def write_report(results: Results, found: Sequence[Picture], path: Path) -> None:
    sheets = []
    for group, tables in GROUPS.items():
        own = [sheet for table in tables for sheet in table.sheets(results)]
        own += [figure_sheet(found)] if group == MAIN_SHEETS else []
        sheets += [replace(sheet, group=group) for sheet in own]
    banner = SYNTHETIC if results.provenance.synthetic else ""
    write_workbook([_summary_sheet(results, sheets), *sheets], path, banner)


_COLUMNS = (Column("", width=30), Column("", width=16), Column("", width=74))
_TERMS = {
    "Points": "Percentage points of the chance of the best outcome.",
    "Stage": "One occasion on which treatment is decided. Only those who are eligible then have a "
    "decision.",
    "Policy": "Who is treated at each stage, as the authors name it in advance.",
    "Rule, or regime": "Who is treated at each stage, as learned from these data.",
    "Profile": "One combination of the variables that the rule may use, its tailoring variables.",
    "Blip": "The effect of treatment at one stage, as a log odds ratio of a better outcome.",
    "Configuration": "Who in a row of the data is treated at a stage.",
    "Treatment-free model": "What predicts the outcome when no one is treated.",
    "Propensity": "The chance of being treated, given the covariates.",
}


def _summary_sheet(results: Results, others: list[Sheet]) -> Sheet:
    found, estimates, labels = findings(results), results.estimates, Labels(results)
    warned = warnings_of(results)
    rows = [
        Line(["Question", found.question]),
        Line(["Sample", found.sample]),
        Line(["Answer", found.verdict], "strong"),
        *[Line(CHANCE_HEADINGS, "strong")] * bool(found.chances),
        *(Line(chance.cells) for chance in found.chances),
        Line(["Who should be treated", found.rule]),
        *(Line(["Read first", text], "warning") for text in warned[:1]),
        *[section("Further notes, the gravest first")] * (len(warned) > 1),
        *(Line([f"Note {k}", text]) for k, text in enumerate(warned[1:], 1)),
        section("In more detail"),
        *map(Line, answers(results)),
    ]
    method = f"dWPOM with {BALANCING[estimates.options.balancing].phrase}."
    if estimates.variance.kind != "none":
        method += f" Standard errors are from {estimates.variance.description}."
    done = {
        "Outcome": f"{labels.column(estimates.outcome)}. From worst to best: "
        f"{', '.join(labels.outcome_levels)}.",
        "Members": labels.who.of_pairs(members_in_words(results)),
        "Codebook": results.provenance.title,
        "Method": method,
        "What this assumes": ASSUMPTIONS,
    }
    rows += [section("What was done"), *(Line(pair) for pair in done.items() if pair[1])]
    rows += [section("Terms"), *map(Line, _TERMS.items())]
    for group, sheets in groupby(others, lambda sheet: sheet.group):
        rows += [section(group), *(Line([own.name, own.title], "link") for own in sheets)]
    return Sheet("Summary", "Summary", _COLUMNS, rows, group=MAIN_SHEETS)


def figure_writers(found: Sequence[Picture]) -> dict[str, Callable[[Path], object]]:
    def writer(content: bytes) -> Callable[[Path], object]:
        return lambda path: path.write_bytes(content)

    return {
        f"figures/{picture.name}.{ending}": writer(getattr(picture, ending))
        for picture in found
        for ending in ("png", "svg")
    }
