"""The workbook and its cells."""

import hashlib

import numpy as np
import openpyxl
import pandas as pd
from numpy.testing import assert_allclose
from support import DELIVERY, METHODS, ROOT, cells, extend, path_stages, text_of

import pathdtr
from pathdtr.data.files.output import write_csv
from pathdtr.report.documents.excel import write_cell


def test_the_workbook_holds_the_estimates_as_numbers(saved, path_fit):
    sheets = cells(saved / "report.xlsx")
    shown = path_fit.comparison.iloc[:, 4:]
    shown = shown.assign(p_value=shown["p_value"].where(shown["p_value"] >= 0.001, 0)).round(3)
    tidy = [row for row in sheets["Estimates"] if row[0] in METHODS]
    assert_allclose([row[5:10] for row in tidy], shown, rtol=1e-14)
    paper = np.array([row[3:] for row in sheets["Blips"] if isinstance(row[3], float)])
    by_method = path_fit.comparison[["estimate", "se"]].to_numpy().reshape(5, 18, 2)
    assert_allclose(paper, np.hstack(by_method).round(3), rtol=1e-14)
    assert "Under 35, wave 3 (s)" in text_of(sheets["Blips"])


def test_the_summary_has_the_synthetic_mark_and_every_warning(saved, path_fit):
    sheets = cells(saved / "report.xlsx")
    summary = text_of(next(iter(sheets.values())))
    assert "SYNTHETIC DATA" in summary
    assert len(path_fit.warnings) >= 3
    assert all(warning in summary for warning in path_fit.warnings)
    assert "optimistic" in text_of(sheets["Value"])
    assert "allows for the survey weights" in text_of(sheets["Checks"])


def test_the_settings_have_checksums_and_no_path(saved):
    settings = text_of(cells(saved / "report.xlsx")["Settings"])
    for path in DELIVERY.glob("*/*.sav"):
        assert hashlib.sha256(path.read_bytes()).hexdigest() in settings
    assert str(ROOT) not in settings + (saved / "results.json").read_text()


def test_sheets_are_set_up_for_reading_and_printing(saved):
    book = openpyxl.load_workbook(saved / "report.xlsx")
    assert all(sheet.sheet_properties.pageSetUpPr.fitToPage for sheet in book)
    unfrozen = [sheet.title for sheet in book if not sheet.freeze_panes]
    assert unfrozen == ["Summary", "Figures", "Methods", "Settings"]
    assert len(book["Figures"]._images) == 6
    assert len(list((saved / "figures").iterdir())) == 12
    table_one, figures = book["Table 1"], book["Figures"]
    page_tops = [table_one.cell(end.id + 1, 1).value for end in table_one.row_breaks.brk]
    assert page_tops and all(text.startswith("Stage ") for text in page_tops)
    page_tops = [figures.cell(end.id + 1, 1).value for end in figures.row_breaks.brk]
    assert 0 < len(page_tops) < 5 and all(text.startswith("Figure ") for text in page_tops)


def test_the_report_is_rebuilt_from_results_alone(cli, saved, tmp_path):
    assert cli("report", saved / "results.json", "--out", tmp_path / "again.xlsx")[0] == 0
    assert cells(tmp_path / "again.xlsx") == cells(saved / "report.xlsx")


def test_users_labels_stay_text(waves, tmp_path):
    labels = '[variables.under35]\nlabel = "=1+1"\n[variables.plan]\nlabel = "@x\\u0007 $a_$ <b>"'
    table = pathdtr.read_panel(waves, extend(tmp_path, labels)).households()
    fit = pathdtr.dwpom(table, path_stages()[2], inference="none")
    fit.save(tmp_path)
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    found = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert sum(str(cell.value).startswith("=1+1") for cell in found) > 5
    assert not any(cell.data_type == "f" for cell in found)
    assert "$a_$" in (tmp_path / "figures" / "rules.svg").read_text(encoding="utf-8")
    assert "SYNTHETIC" not in text_of(cells(tmp_path / "report.xlsx")["Summary"])


def test_one_function_writes_every_kind_of_cell():
    sheet = openpyxl.Workbook().active
    entries = ["=1+1", "#N/A", "a\x00b", np.nan, np.inf, pd.NA, None, 1.5, 0]
    written = [write_cell(sheet, 1, k, entry) for k, entry in enumerate(entries, 1)]
    assert [cell.value for cell in written] == ["=1+1", "#N/A", "a b", *["n/e"] * 4, 1.5, 0]
    assert {cell.data_type for cell in written[:7]} == {"s"}


def test_csv_text_is_never_a_formula(tmp_path):
    write_csv(
        pd.DataFrame({"=a": ["=1+1", "-x", "ok"], "b": [-1.5, 0.1 + 0.2, 3]}), tmp_path / "t.csv"
    )
    assert (tmp_path / "t.csv").read_text().split() == [
        "'=a,b",
        "'=1+1,-1.5",
        "'-x,0.30000000000000004",
        "ok,3.0",
    ]


def test_six_sheets_lead_and_each_is_narrow_enough_to_print(saved):
    book = openpyxl.load_workbook(saved / "report.xlsx")
    main = [sheet for sheet in book if sheet.sheet_properties.tabColor.rgb.endswith("0072B2")]
    assert main == book.worksheets[:6]
    for sheet in main:
        width = sum(c.width * (c.max - c.min + 1) for c in sheet.column_dimensions.values())
        assert width <= (150 if sheet.page_setup.orientation == "landscape" else 120)
