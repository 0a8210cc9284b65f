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
from pathdtr.report.text.labels import SYNTHETIC, Labels, members_in_words
from pathdtr.report.text.method_names import BALANCING
from pathdtr.report.text.methods import ASSUMPTIONS
from pathdtr.report.text.notes import warnings_of
from pathdtr.report.text.plain_answer import RISK_HEADINGS, full_answer
from pathdtr.results.stored import Results


def figure_sheet(pictures: Sequence[Picture]) -> Sheet:
    captioned = [(f"Figure {k}. {p.caption}", p.png) for k, p in enumerate(pictures, 1)]
    return Sheet(
        "Figures", "The results and the checks, in figures", PAGE_COLUMNS, [], pictures=captioned
    )


def write_report(results: Results, pictures: Sequence[Picture], path: Path) -> None:
    sheets = []
    for group, tables in GROUPS.items():
        in_group = [sheet for table in tables for sheet in table.sheets(results)]
        if group == MAIN_SHEETS:
            in_group.append(figure_sheet(pictures))
        sheets += [replace(sheet, group=group) for sheet in in_group]
    banner = SYNTHETIC if results.provenance.synthetic else ""
    write_workbook([_summary_sheet(results, sheets), *sheets], path, banner)


_COLUMNS = tuple(Column("", width=width) for width in (26, 10, 26, 44))
_TERMS = {
    "Risk": "The probability of an outcome. Here the outcome is good, so a higher risk is better.",
    "Risk difference": "One risk minus another, in percentage points.",
    "Stage": "One treatment decision, which only those who are eligible at that time have.",
    "Policy": "A strategy, stated in advance, that says who is treated at each stage.",
    "Observed practice": "The treatments that people actually took, or the natural course.",
    "Rule, or regime": "A strategy that is learned from these data.",
    "Overall test": "A test of the hypothesis that treatment has no effect on anyone at any stage.",
    "Blip": "The effect of treatment at one stage, as a log odds ratio of a better outcome.",
    "Profile": "One combination of the effect modifiers, or tailoring variables, that a rule uses.",
    "Configuration": "The treatment at one stage: who is treated, and at what level.",
    "Treatment-free model": "The model of the outcome when no one is treated at that stage.",
    "Propensity": "The probability of being treated, given the covariates.",
    "dWPOM": "The dynamic weighted proportional odds model, which estimates the blips.",
    "TMLE": "Targeted minimum loss-based estimation, which estimates a policy's risk without "
    "the blips.",
}


def _answer_lines(results: Results) -> list[Line]:
    answer = full_answer(results)
    lines = [
        Line(["Question", answer.question]),
        *map(Line, answer.definitions),
        Line(["Sample", answer.sample]),
        Line(["Answer", answer.verdict], "strong"),
    ]
    if answer.risks:
        lines.append(Line(RISK_HEADINGS, "strong"))
        lines += [*map(Line, answer.risks), Line(["", answer.about_risks])]
    lines.append(Line(["Who should be treated", answer.rule]))
    return lines


def _warning_lines(results: Results) -> list[Line]:
    if not (warnings := warnings_of(results)):
        return []
    gravest, *others = warnings
    lines = [Line(["Read first", gravest], "warning")]
    if others:
        lines.append(section("Further notes, the most serious first"))
        lines += [Line([f"Note {number}", text]) for number, text in enumerate(others, 1)]
    return lines


def _method_lines(results: Results) -> list[Line]:
    estimates, labels = results.estimates, Labels(results)
    lines = [Line(["Outcome", labels.outcome_with_levels])]
    if labels.who.paired:
        lines.append(Line(["Members", members_in_words(results)]))
    if results.provenance.title:
        lines.append(Line(["Codebook", results.provenance.title]))
    method = f"dWPOM with {BALANCING[estimates.options.balancing].phrase}."
    if estimates.variance.kind != "none":
        method += f" Standard errors are from {estimates.variance.description}."
    return [*lines, Line(["Method", method]), Line(["What this assumes", ASSUMPTIONS])]


def _summary_sheet(results: Results, others: list[Sheet]) -> Sheet:
    lines = [
        *_answer_lines(results),
        *_warning_lines(results),
        section("In more detail"),
        *map(Line, answers(results)),
        section("What was done"),
        *_method_lines(results),
        section("Terms"),
        *map(Line, _TERMS.items()),
    ]
    for group, sheets in groupby(others, lambda sheet: sheet.group):
        lines.append(section(group))
        lines += [Line([sheet.name, sheet.title], "link") for sheet in sheets]
    return Sheet("Summary", "Summary", _COLUMNS, lines, group=MAIN_SHEETS)


def figure_writers(pictures: Sequence[Picture]) -> dict[str, Callable[[Path], object]]:
    def writer(content: bytes) -> Callable[[Path], object]:
        return lambda path: path.write_bytes(content)

    return {
        f"figures/{picture.name}.{ending}": writer(getattr(picture, ending))
        for picture in pictures
        for ending in ("png", "svg")
    }
