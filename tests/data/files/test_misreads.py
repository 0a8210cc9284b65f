"""Files that a plain reader takes for something else, or refuses though they are ordinary."""

import csv
import errno
import io
import re
import zipfile
from datetime import datetime
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import refusal, small_codebook, small_wave

from pathdtr import PathdtrError, PathdtrWarning, read_panel, read_table
from pathdtr.data.files import delimited, statistical
from pathdtr.data.files.regular_text import regular_columns
from pathdtr.data.files.settings import read_toml


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_must_be_one_whole_data_set(tmp_path, version):
    path = tmp_path / "wave.xpt"
    pyreadstat.write_xport(small_wave(99) * 1.0, path, file_format_version=version)
    whole = path.read_bytes()
    assert len(read_table(path)) == 99
    for cut in (1, 24, 80, 160, 1001):
        path.write_bytes(whole[:-cut])
        assert "cut short" in refusal(read_table, path)
    path.write_bytes(whole + whole[240:])
    assert "more than one data set" in refusal(read_table, path)


@pytest.mark.parametrize("ending", ["dta", "sav", "sas7bdat", "xpt", "por"])
def test_two_columns_of_one_name_stop_only_a_read_that_needs_them(tmp_path, ending):
    path = tmp_path / f"wave.{ending}"
    write = getattr(pyreadstat, f"write_{ending.replace('xpt', 'xport')}")
    write(pd.DataFrame({"SMOKE_A": [0.0], "SMOKE_B": [1.0], "X": [7.0]}), path)
    path.write_bytes(path.read_bytes().replace(b"SMOKE_B", b"SMOKE_A"))
    assert "more than one column named" in refusal(read_table, path, ["smoke_a"])
    assert read_table(path, ["x"])["x"].tolist() == [7]


def test_row_names_from_r_are_read_when_sure_and_otherwise_named(tmp_path):
    path = tmp_path / "wave.tsv"
    for separator in "\t ,":
        path.write_text('"pid" "q"\n"1" 71 0\n"2" 72 1\n'.replace(" ", separator))
        assert read_table(path).to_dict("list") == {"pid": [71, 72], "q": [0, 1]}
    for text in (
        "pid\tq\n3\t71\t0\n8\t72\t1\n",  # A subset.
        "pid\tq\tnote\n1\t71\t0\t\n2\t72\t1\t\n",  # Or pid, with a tab at the end of each row.
        "pid\tq\t\n1\t71\t0\n2\t72\t1\n",  # Saved again by a spreadsheet.
    ):
        path.write_text(text)
        assert "row names" in refusal(read_table, path)
    rows = pd.DataFrame([["pid", "q", None], [1, 71, 0], [2, 72, 1]])
    rows.to_excel(tmp_path / "wave.xlsx", header=False, index=False)
    assert "row names" in refusal(read_table, tmp_path / "wave.xlsx")


@pytest.mark.parametrize("row", [2, 70, 99])
@pytest.mark.parametrize(
    ("separator", "note"),
    [
        (",", '"patches, gum, tablets, and a class\nwill try, again"'),
        (",", '"said \\"no, never\\" twice"'),
        (",", '"light" brand only'),
        (",", f'"{"long " * 40_000}"'),
        ("\t", '"light" brand only'),
        ("\t", '"never closed, it seems'),
        ("\t", "caf\udce9 \0"),
    ],
    ids=lambda text: repr(text[:12]),
)
def test_free_text_in_another_column_changes_nothing(tmp_path, separator, note, row):
    rows = [[f"{k}", "none", f"{k % 3}"] for k in range(100)]
    rows[row][1] = note
    lines = [separator.join(cells) + "\n" for cells in [["pid", "note", "q"], *rows]]
    (tmp_path / "wave.txt").write_bytes("".join(lines).encode(errors="surrogateescape"))
    found = read_table(tmp_path / "wave.txt", ["pid", "q"])
    assert found.to_dict("list") == {"pid": list(range(100)), "q": [k % 3 for k in range(100)]}


def test_two_stray_quotation_marks_swallow_no_row(tmp_path):
    (tmp_path / "wave.tsv").write_text('id\tnote\tx\n1\t"cut\t1\n2\t\t0\n3\tno"\t0\n')
    assert read_table(tmp_path / "wave.tsv", ["x"])["x"].tolist() == [1, 0, 0]


CELLS = ["1", "007", "2.5", "", " ", " 3", "NA", '"4"', '"a,b"', '"c""d"', '"', 'e"', ' "f"', "é"]


@settings(max_examples=150)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=3, max_size=3), max_size=4),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["", "1,2", "1,2,3,", ",,", '"5\n6",7,8']),
)
def test_the_quick_and_the_careful_reader_agree(tmp_path_factory, rows, end, last):
    path = tmp_path_factory.mktemp("text") / "wave.csv"
    path.write_bytes(end.join(["a,b,c", "x,1,2", *map(",".join, rows), last]).encode())

    def outcome():
        try:
            return read_table(path, ["c", "a"]).to_json()
        except PathdtrError as error:
            return str(error)

    quick = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "regular_columns", lambda *arguments: None)
        assert outcome() == quick


def test_ordinary_quoted_text_takes_the_quick_way():
    text = small_wave().astype({"pid": str}).to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)
    found = regular_columns(io.BytesIO(text.encode("utf-8-sig")), ["pid", "hid", "q"], ["pid"], ",")
    assert found["pid"].to_pylist() == [str(101 + k) for k in range(40)]


def test_identifiers_that_excel_has_rounded(tmp_path):
    exact = small_wave().assign(hid=lambda t: 2019000000000000 + 7 * t["hid"])
    rounded, codebook = exact.assign(hid=exact["hid"] // 10 * 10), small_codebook(tmp_path)
    rounded.to_excel(tmp_path / "wave.xlsx", index=False)
    assert "Excel keeps 15 digits" in refusal(read_panel, tmp_path / "wave.xlsx", codebook)
    with pytest.warns(PathdtrWarning, match="Excel keeps 15 digits"):
        read_table(tmp_path / "wave.xlsx")
    for table, doubted in ((rounded, True), (exact, False)):
        table.to_csv(tmp_path / "wave.csv", index=False)
        carried = read_panel(tmp_path / "wave.csv", codebook).households().attrs["pathdtr"]
        assert ("Excel has rounded" in carried) == doubted


def edited_workbook(folder, part, pattern, replacement):
    table = pd.DataFrame({"pid": [1, 2], "q": ["=1+1", 5], "day": datetime(2020, 2, 29)})
    table.to_excel(folder / "plain.xlsx", index=False)
    with (
        zipfile.ZipFile(folder / "plain.xlsx") as old,
        zipfile.ZipFile(folder / "edited.xlsx", "w") as new,
    ):
        for name in old.namelist():
            text, count = old.read(name).decode(), 1
            if part in name:
                text, count = re.subn(pattern, replacement, text, count=1)
            assert count
            new.writestr(name, text)
    return folder / "edited.xlsx"


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("><f>1+1</f><v/>", None),
        (' t="str"><f>1+1</f>', None),
        ("><f>1+1</f><v>0</v>", None),
        ("><f>1+1</f><v>2</v>", [2, 5]),
        (' t="str"><f>""</f><v></v>', [-1, 5]),
    ],
)
def test_a_formula_needs_its_stored_value(tmp_path, cell, expected):
    path = edited_workbook(tmp_path, "sheet1.xml", r'<c r="B2".*?</c>', f'<c r="B2"{cell}</c>')
    assert read_table(path, ["pid"])["pid"].tolist() == [1, 2]
    if expected:
        assert read_table(path)["q"].fillna(-1).tolist() == expected
    else:
        assert "Open the file in Excel and save it" in refusal(read_table, path)


@pytest.mark.parametrize(
    "edit",
    [
        ("styles", r"<fill>.*?</fill>", "<fill/>"),
        ("styles", '<family val="2"', '<family val="34"'),
        ("styles", "<cellStyle ", '<cellStyle xxid="3" '),
        ("core", r">\d{4}-[^<]*<", ">yesterday<"),
    ],
)
def test_other_programs_styles_do_not_matter(tmp_path, edit):
    found = read_table(edited_workbook(tmp_path, *edit), ["pid", "day"])
    assert found["pid"].tolist() == [1, 2]
    assert found["day"].tolist() == [datetime(2020, 2, 29)] * 2


@pytest.mark.parametrize("saved", [None, "csv", "parquet"])
def test_a_table_from_pandas_read_sas(tmp_path, saved):
    wave = small_wave().assign(q=lambda t: t["q"] - 1.0, pid=lambda t: t["pid"] - 101.0)
    wave["hid"] = [f"H{k}" if k > 2 else "" for k in wave["hid"]]
    pyreadstat.write_xport(wave, tmp_path / "wave.xpt", file_format_version=5)
    data = pd.read_sas(tmp_path / "wave.xpt", encoding=None)
    if saved:
        getattr(data, f"to_{saved}")(data := tmp_path / f"wave.{saved}")
    codebook = small_codebook(tmp_path, "range = [0, inf]\nthreshold = { above = 0 }")
    found, expected = (read_panel(d, codebook).households() for d in (data, wave))
    assert len(found) == 18
    assert found["id_s"].astype(float).tolist() == expected["id_s"].astype(float).tolist()
    assert found["utility"].tolist() == expected["utility"].tolist()


@pytest.mark.parametrize(
    "line",
    ["a." * 9000 + "a = 1", "[" + '"a" . ' * 9000 + "a]", "x = {" + "'a'." * 9000 + "a=1}"],
    ids=["key", "section", "inline"],
)
def test_a_very_long_dotted_key_is_refused(tmp_path, line):
    (tmp_path / "plan.toml").write_text(f"format = 1\n{line}")
    assert "the key on line 2" in refusal(read_toml, tmp_path / "plan.toml")


def test_a_file_that_is_open_elsewhere_is_neither_damaged_nor_passed_over(copied, monkeypatch):
    own, real = copied / "DS2001" / "36231-2001-Data.sav", Path.open
    (copied / "pilot.sav").write_bytes(own.read_bytes())

    def unshared(name, **request):
        if Path(name) == own:
            raise pyreadstat.ReadstatError("Unable to open file")
        return pyreadstat.read_sav(name, **request)

    def denied(path, *arguments, **named):
        if path == own:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, *arguments, **named)

    for lock in (
        lambda: monkeypatch.setitem(statistical.READERS, ".sav", unshared),
        lambda: monkeypatch.setattr(Path, "open", denied),
    ):
        lock()
        for message in (refusal(read_table, own), refusal(read_panel, copied)):
            assert "Close any program that has it open" in message
            assert "damaged" not in message


def test_one_stray_byte_leaves_the_other_accents_alone(tmp_path):
    (tmp_path / "wave.csv").write_bytes("id,town\na,Zürich ".encode() + b"\xe9\n")
    with pytest.warns(PathdtrWarning, match="Windows-1252"):
        assert read_table(tmp_path / "wave.csv")["town"].item() == "Zürich é"
