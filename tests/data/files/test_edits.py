"""A workbook or manuscript that any program has changed outlives a rerun."""

import warnings
from zipfile import ZipFile

import docx
import openpyxl
import pandas as pd
import pytest

import pathdtr
from pathdtr.data.files.output import write_one


def write(path):
    (openpyxl.Workbook() if path.suffix == ".xlsx" else docx.Document()).save(path)


def add_a_sheet(path):
    with pd.ExcelWriter(path, mode="a", engine="openpyxl") as book:
        pd.DataFrame({"note": ["mine"]}).to_excel(book, sheet_name="My notes")


def change_a_cell(path):
    book = openpyxl.load_workbook(path)
    book.active["A1"] = 1
    book.save(path)


def add_a_header(path):
    document = docx.Document(path)
    document.sections[0].header.add_paragraph("Not for circulation")
    document.save(path)


def name_the_author(path):
    document = docx.Document(path)
    document.core_properties.author = "Me"
    document.save(path)


def add_a_part(path):
    with ZipFile(path, "a") as archive:
        archive.writestr("customXml/mine.xml", "<mine/>")


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        *(("report.xlsx", edit) for edit in (add_a_sheet, change_a_cell, add_a_part, write)),
        *(("draft.docx", edit) for edit in (add_a_header, name_the_author, add_a_part, write)),
    ],
)
def test_any_change_is_kept_and_an_untouched_file_replaced(tmp_path, name, edit):
    path = tmp_path / name
    with warnings.catch_warnings(action="error"):
        write_one(path, write)
        write_one(path, write)
    assert list(tmp_path.iterdir()) == [path]
    edit(path)
    edited = path.read_bytes()
    with pytest.warns(pathdtr.PathdtrWarning, match="had been edited"):
        write_one(path, write)
    (kept,) = tmp_path.glob("*-edited-*")
    assert kept.read_bytes() == edited
