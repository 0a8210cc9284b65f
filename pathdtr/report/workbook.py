"""The report's sheets, in reading order, and the files that go with them."""

from collections.abc import Sequence
from pathlib import Path

from pathdtr.files.output import Writer
from pathdtr.report import decision_sheets, effect_sheets, sample_sheets, text_sheets, trust_sheets
from pathdtr.report.excel import write_workbook
from pathdtr.report.layout import PAGE_COLUMNS, Sheet
from pathdtr.report.pictures import Picture
from pathdtr.report.wording import SYNTHETIC
from pathdtr.results.records import Results


def figure_sheet(found: Sequence[Picture]) -> Sheet:
    captioned = [(f"Figure {k}. {p.caption}", p.png) for k, p in enumerate(found, 1)]
    return Sheet("Figures", "Figures", PAGE_COLUMNS, [], pictures=captioned)


def write_report(results: Results, found: Sequence[Picture], path: Path) -> None:
    description = results.description
    sheets = [
        effect_sheets.blip_sheet(results),
        effect_sheets.estimate_sheet(results),
        effect_sheets.wald_sheet(results),
        *decision_sheets.rule_sheets(results),
        *([decision_sheets.value_sheet(results)] if description.values else []),
        sample_sheets.table_one_sheet(results),
        *([sample_sheets.sequence_sheet(results)] if description.sequences else []),
        sample_sheets.flow_sheet(results),
        trust_sheets.check_sheet(results),
        trust_sheets.propensity_sheet(results),
        trust_sheets.weight_sheet(results),
        trust_sheets.balance_sheet(results),
        *([effect_sheets.relabelling_sheet(results)] if description.relabelled else []),
        figure_sheet(found),
        text_sheets.method_sheet(results),
        text_sheets.setting_sheet(results),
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
