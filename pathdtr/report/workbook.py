"""The report's sheets, in reading order, and the files that go with them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pathdtr.files.output import Writer
from pathdtr.report import (
    decision_sheets,
    effect_sheets,
    referee_sheets,
    sample_sheets,
    text_sheets,
    trust_sheets,
)
from pathdtr.report.excel import write_workbook
from pathdtr.report.layout import APPENDIX, CHECKS, FINDINGS, PAGE_COLUMNS, SAMPLE, Sheet
from pathdtr.report.pictures import Picture
from pathdtr.report.wording import SYNTHETIC
from pathdtr.results.records import Results


def figure_sheet(found: Sequence[Picture]) -> Sheet:
    captioned = [(f"Figure {k}. {p.caption}", p.png) for k, p in enumerate(found, 1)]
    return Sheet("Figures", "Figures", PAGE_COLUMNS, [], pictures=captioned)


def write_report(results: Results, found: Sequence[Picture], path: Path) -> None:
    description, referee = results.description, referee_sheets
    # Format 1 has none of what was added for referees.
    current = not description.optimistic
    groups: dict[str, list[object]] = {
        FINDINGS: [
            *decision_sheets.rule_sheets(results),
            description.values and decision_sheets.value_sheet(results),
            current and referee.sensitivity_sheet(results),
            current and referee.member_sheet(results),
            effect_sheets.blip_sheet(results),
            effect_sheets.wald_sheet(results),
            figure_sheet(found),
        ],
        SAMPLE: [
            sample_sheets.table_one_sheet(results),
            description.sequences and sample_sheets.sequence_sheet(results),
            sample_sheets.flow_sheet(results),
            results.estimates.completed_tables > 1 and sample_sheets.missing_sheet(results),
        ],
        CHECKS: [
            trust_sheets.check_sheet(results),
            current and referee.cut_sheet(results),
            trust_sheets.propensity_sheet(results),
            trust_sheets.weight_sheet(results),
            trust_sheets.balance_sheet(results),
            description.relabelled and effect_sheets.relabelling_sheet(results),
        ],
        APPENDIX: [
            text_sheets.method_sheet(results),
            text_sheets.checklist_sheet(results),
            effect_sheets.estimate_sheet(results),
            current and effect_sheets.coefficient_sheet(results),
            text_sheets.setting_sheet(results),
        ],
    }
    sheets = [
        replace(sheet, group=group)
        for group, own in groups.items()
        for sheet in own
        if isinstance(sheet, Sheet)
    ]
    banner = SYNTHETIC if results.provenance.synthetic else ""
    write_workbook([text_sheets.summary_sheet(results, sheets), *sheets], path, banner)


def figure_writers(found: Sequence[Picture]) -> dict[str, Writer]:
    def writer(content: bytes) -> Writer:
        return lambda path: path.write_bytes(content)

    return {
        f"figures/{picture.name}.{ending}": writer(getattr(picture, ending))
        for picture in found
        for ending in ("png", "svg")
    }
