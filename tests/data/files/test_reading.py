"""One file at a time: every format, however it was saved."""

import csv
import gzip

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import refusal

from pathdtr import PathdtrWarning, read_table

CLEAN = 'id,age,weight,town\nP1,34,1234.5,Zürich\nP2,-1,0.25,"a, b"\nP3,,7,\n'
EXPECTED = {
    "id": ["P1", "P2", "P3"],
    "age": [34, -1, None],
    "weight": [1234.5, 0.25, 7],
    "town": ["Zürich", "a, b", None],
}
SEMICOLONS = "id;age;weight;town\nP1;34;1234,5;Zürich\nP2;-1;0,25;a, b\nP3;;7;\n"
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "gzipped": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "decimal comma": SEMICOLONS.encode(),
    "thousands": SEMICOLONS.replace("1234", "1.234").encode(),
    "quoted decimal comma": CLEAN.replace("1234.5", '"1234,5"').replace("0.25", '"0,25"').encode(),
    "tabs": SEMICOLONS.replace(";", "\t").encode(),
    "bars": SEMICOLONS.replace(";", "|").encode(),
    "sep line": f"sep=;\n{SEMICOLONS}".encode(),
    "upper-case names": CLEAN.replace("id,age", "ID, Age ").encode(),
    "empty rows": ("\n,,,\n" + CLEAN.replace("\nP2", "\n\n,,,\nP2") + "\n\n").encode(),
    "title": f"Wave 1, adults\n\n{CLEAN}".encode(),
    "padded title": f"Wave 1;;;\n{SEMICOLONS}".encode(),
    "trailing separators": CLEAN.replace("\n", ",\n").encode(),
    "NA": CLEAN.replace("P3,,", "P3,NA,").encode(),
    "row numbers": "".join(
        f"{k or ''},{line}\n" for k, line in enumerate(CLEAN.splitlines())
    ).encode(),
}


def values(table):
    return table.astype(object).where(table.notna(), None).to_dict("list")


@pytest.mark.parametrize("way", SAVED)
def test_text_reads_the_same_however_it_was_saved(tmp_path, way):
    (tmp_path / "wave.csv").write_bytes(SAVED[way])
    assert values(read_table(tmp_path / "wave.csv", list(EXPECTED))) == EXPECTED


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8),
    st.sampled_from(".,"),
)
def test_numbers_survive_text_exactly(tmp_path_factory, numbers, mark):
    path = tmp_path_factory.mktemp("numbers") / "wave.csv"
    lines = [f"a;{number!r}".replace(".", mark) for number in [0.5, *numbers]]
    path.write_text("\n".join(["id;x", *lines]))
    assert read_table(path)["x"].tolist()[1:] == numbers


def test_a_workbook_may_have_a_title_notes_and_numbers_as_text(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in (
        ["Wave 1"],
        [],
        list(EXPECTED),
        ["P1", "34", 1234.5, "Zürich"],
        [],
        ["P2", -1, "0,25", "a, b"],
        ["P3", None, 7],
    ):
        sheet.append(row)
    book.save(tmp_path / "wave.xlsx")
    assert values(read_table(tmp_path / "wave.xlsx")) == EXPECTED
    book.copy_worksheet(sheet)
    book.save(tmp_path / "wave.xlsx")
    assert "`sheet` option" in refusal(read_table, tmp_path / "wave.xlsx")
    assert values(read_table(tmp_path / "wave.xlsx", sheet="data")) == EXPECTED


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("wave.csv", b"id;x\na;1.234\nb;2.500\n", "`decimal` option"),
        ("wave.csv", b'id,x\na,"1,234"\nb,5\n', "`decimal` option"),
        ("wave.csv", b"id,x\na,1\nb,2,5\nc,3\n", "line 3: there are 3 values under 2"),
        ("wave.csv", b"id,x,y\na,1,2\nb,2,2\nc,3", "line 4"),
        ("wave.csv", b'id,x\na,"1\nb,2\n', "unmatched quotation mark"),
        ("wave.csv", b"id,x,X\na,1,2\n", "more than one column named x"),
        ("wave.csv", b"id,xs\na,1\n", "no column x. Nearest: xs"),
        ("wave.csv", b"P123456789,1,2\nP223456789,1,2\n", "no row of column names"),
        ("wave.csv", b"", "is empty"),
        ("wave.csv", b'id,note,x\n1,"cut,1\n2,,0\n3,no",0\n', "lines 2 to 4"),
        ("wave.csv", b"P123456789,H1234567,yes\nP223456789,H2234567,no\n", "no row of column"),
        ("wave.csv", b"id;x\na;1.5\nb;2,5\n", "some a comma"),
        ("wave.txt", b"id x\na 1\n", "only one column"),
        ("wave.zip", b"PK", "Unzip"),
        ("wave.csv.gz", gzip.compress(b"id,x\n" + b"a,1\n" * 99, mtime=0)[:-9], "cut short"),
        ("wave.xlsx", b"id,x\n", "save it again as .xlsx"),
        ("wave.sav", b"$FL2 and no more", "can't be read as a .sav"),
        ("wave.xpt", b"**COMPRESSED** " * 6, "PROC CIMPORT"),
        ("wave.stc", b"anything", "PROC CIMPORT"),
        ("wave.rda", b"anything", "can't be read as an R file"),
        ("wave.parquet", b"anything", "can't be read as a Parquet file"),
        ("wave.pdf", b"anything", "not in a known format"),
    ],
)
def test_what_is_ambiguous_or_damaged_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    found = refusal(read_table, tmp_path / name, ["x"])
    assert name in found
    assert message in found


def test_options_settle_what_is_ambiguous(tmp_path):
    path = tmp_path / "wave.csv"
    path.write_bytes("id;x;town\na;1.234;Łódź\n".encode("cp1250"))
    assert values(read_table(path, decimal=",", encoding="cp1250")) == {
        "id": ["a"],
        "x": [1234],
        "town": ["Łódź"],
    }
    with pytest.warns(PathdtrWarning, match="`encoding` option"):
        assert read_table(path, decimal=".")["x"].item() == 1.234


def test_identifiers_in_text_keep_their_zeros_and_digits(tmp_path):
    (tmp_path / "wave.csv").write_text("short,long\n007,12345678901234567891\n")
    assert values(read_table(tmp_path / "wave.csv")) == {
        "short": ["007"],
        "long": ["12345678901234567891"],
    }


def test_user_missing_codes_are_kept_in_any_letter_case(tmp_path):
    table = pd.DataFrame({"Answer": [1.0, -1, -8, 99], "other": "x"})
    missing = {"Answer": [{"lo": -9, "hi": -1}, 99]}
    pyreadstat.write_sav(
        table,
        tmp_path / "wave.sav",
        missing_ranges=missing,
        variable_value_labels={"Answer": {1: "Yes"}},
    )
    assert values(read_table(tmp_path / "wave.sav", ["ANSWER"])) == {"ANSWER": [1, -1, -8, 99]}


@pytest.mark.parametrize("ending", ["dta", "sas7bdat", "xpt", "csv"])
def test_special_missing_values_stay_in_a_numeric_column(tmp_path, ending):
    path = tmp_path / f"wave.{ending}"
    if ending == "csv":
        path.write_text("x,y\n0,0\n.s,0\n.,0\n")
    elif ending == "xpt":
        pyreadstat.write_xport(pd.DataFrame({"x": [0, None, None]}), path)
        path.write_bytes(path.read_bytes().replace(b"." + bytes(7) + b".", b"S" + bytes(7) + b"."))
    else:
        letter = "s" if ending == "dta" else "S"
        table = pd.DataFrame({"x": [0.0, letter, np.nan]})
        getattr(pyreadstat, f"write_{ending}")(table, path, missing_user_values={"x": [letter]})
    found = read_table(path, ["x"])
    assert found["x"].dtype == float
    assert values(found) == {"x": [0, None, None]}
    assert found.attrs["special_missing"] == {"x": {".S": 1}}


def test_a_wrong_encoding_stops_only_a_read_that_needs_the_text(tmp_path):
    path = tmp_path / "wave.sav"
    pyreadstat.write_sav(
        pd.DataFrame({"x": [1.0], "town": ["ZXrich"]}), path, column_labels=["SchXn", ""]
    )
    path.write_bytes(
        path.read_bytes().replace(b"ZXrich", b"Z\xfcrich").replace(b"SchXn", b"Sch\xf6n")
    )
    assert values(read_table(path, ["x"])) == {"x": [1]}
    assert "`encoding` option" in refusal(read_table, path)
    assert read_table(path, encoding="cp1252")["town"].item() == "Zürich"


def test_an_impossible_date_stops_nothing(tmp_path):
    table = pd.DataFrame({"x": [1.0, 2.0], "day": [86_400.0, 1e13], "never": [0, 1e300]})
    pyreadstat.write_sav(
        table, tmp_path / "wave.sav", variable_format={"day": "DATE11", "never": "DATE11"}
    )
    found = read_table(tmp_path / "wave.sav")
    assert (found["x"].tolist(), str(found["day"][0].date())) == ([1, 2], "1582-10-15")


def test_a_broken_sas_catalog_is_never_opened(tmp_path):
    pyreadstat.write_sas7bdat(pd.DataFrame({"x": [1.0]}), tmp_path / "wave.sas7bdat")
    (tmp_path / "wave.sas7bcat").write_bytes(b"broken")
    assert values(read_table(tmp_path / "wave.sas7bdat")) == {"x": [1]}


def test_files_written_by_sas_spss_and_stata(external):
    answers = sorted((external / "formats" / "expected").iterdir())
    assert len(answers) == 26
    for answer in answers:
        table = read_table(external / "formats" / answer.stem)
        with answer.open(encoding="utf-8", newline="") as stream:
            header, *rows = csv.reader(stream)
        assert (list(table), len(table)) == (header, len(rows)), answer.stem
        for name, expected in zip(header, zip(*rows, strict=True), strict=True):
            declared = table.attrs.get("user_missing", {}).get(name, [])
            for found, text in zip(table[name].to_numpy(), expected, strict=True):
                assert same(found, text, declared), (answer.stem, name, found, text)


def same(found, text, declared):
    if not text:
        return pd.isna(found) or found == "" or any(low <= found <= high for low, high in declared)
    if isinstance(found, np.datetime64):
        return found == np.datetime64(text)
    if isinstance(found, np.timedelta64):
        return found == pd.Timedelta(text)
    return found == (text if isinstance(found, str) else float(text))


def test_numbers_among_words_still_follow_the_decimal_mark(tmp_path):
    (tmp_path / "wave.csv").write_text("id;x\na;2.500\nb;900\nc;1,5\nd;refused\n")
    assert read_table(tmp_path / "wave.csv")["x"].tolist() == ["2500.0", "900", "1.5", "refused"]


def test_a_header_is_found_above_columns_that_have_no_name(tmp_path):
    (tmp_path / "wave.csv").write_text("id,x,,\nP001,1,a,b\nP002,2,c,d\n")
    assert values(read_table(tmp_path / "wave.csv")) == {"id": ["P001", "P002"], "x": [1, 2]}
