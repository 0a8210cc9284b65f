"""Outputs that can't be written."""

import errno
from pathlib import Path

import openpyxl
import pytest
from support import DELIVERY, refusal

import pathdtr
from pathdtr.data.files import output
from pathdtr.report.documents import workbook


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


def test_a_workbook_open_in_excel_stops_the_run_before_it_reads(cli, saved, monkeypatch):
    real = Path.open

    def locked(path, mode="r", *rest, **named):
        if path.name == "report.xlsx" and "+" in mode:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, mode, *rest, **named)

    monkeypatch.setattr(Path, "open", locked)
    code, text = cli("run", "path_paper", "--data", DELIVERY, "--out", saved)
    assert code == 1
    assert "report.xlsx can't be written" in text
    assert "Reading" not in text


@pytest.mark.parametrize("fault", ["disk full", "interrupted", "opened meanwhile"])
def test_earlier_outputs_and_new_results_survive_a_failed_save(
    path_fit, tmp_path, monkeypatch, fault
):
    earlier = {"report.xlsx": b"old", "blips.csv": b"old", "results.json": b"old"}
    for name, content in earlier.items():
        (tmp_path / name).write_bytes(content)
    real = Path.replace

    def fail_midway(results, pictures, path):
        path.write_bytes(b"half")
        raise (
            KeyboardInterrupt if fault == "interrupted" else OSError(errno.ENOSPC, "No space left")
        )

    def locked(path, target):
        if path == tmp_path / "report.xlsx":
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return real(path, target)

    if fault == "opened meanwhile":
        monkeypatch.setattr(Path, "replace", locked)
    else:
        monkeypatch.setattr(workbook, "write_report", fail_midway)
    with pytest.raises(KeyboardInterrupt if fault == "interrupted" else pathdtr.PathdtrError):
        path_fit.save(tmp_path)
    left = contents(tmp_path)
    assert {name: left[name] for name in earlier} == earlier
    assert b"half" not in left.values()
    assert [path.name for path in tmp_path.iterdir() if path.is_dir()] in ([], ["figures"])
    assert left == earlier
    (kept,) = tmp_path.parent.glob(f"unsaved-{tmp_path.name}-*")
    assert pathdtr.load(kept).blips.equals(path_fit.blips)


def test_a_workbook_that_was_saved_in_excel_is_kept_and_an_untouched_one_replaced(
    path_fit, tmp_path
):
    report = tmp_path / "report.xlsx"
    path_fit.to_excel(report)
    path_fit.to_excel(report)
    assert list(tmp_path.iterdir()) == [report]
    for note in ("first", "second"):
        book = openpyxl.load_workbook(report)
        book.create_sheet(note)
        book.properties.lastModifiedBy = ""  # As Excel leaves it, even with names removed.
        book.save(report)
        with pytest.warns(pathdtr.PathdtrWarning, match="kept as report-edited-"):
            path_fit.to_excel(report)
    last = {openpyxl.load_workbook(path).sheetnames[-1] for path in tmp_path.iterdir()}
    assert last == {"first", "second", "Settings"}


@pytest.mark.parametrize(
    ("name", "old", "kept"),
    [
        ("demo_plan.toml", b"edited", True),
        ("demo_plan.toml", b"new", False),
        ("report.xlsx", b"\xd0\xcf\x11\xe0 with a password", True),
        ("blips.csv", b"old", False),
    ],
)
def test_only_what_a_user_wrote_outlives_a_rerun(tmp_path, name, old, kept):
    (tmp_path / name).write_bytes(old)
    output.write_one(tmp_path / name, lambda path: path.write_bytes(b"new"))
    left = contents(tmp_path)
    assert left.pop(name) == b"new"
    assert list(left.values()) == [old] * kept


def test_an_output_path_that_cannot_be_used(path_fit, tmp_path):
    (tmp_path / "file").write_text("")
    assert "can't be written" in refusal(path_fit.to_excel, tmp_path / "file" / "report.xlsx")
    assert "must end in .xlsx" in refusal(path_fit.to_excel, tmp_path / "report.csv")


def test_nothing_is_in_the_folder_until_everything_is_written(tmp_path):
    folder, seen = tmp_path / "results", []

    def write(path):
        path.write_text("whole")
        seen.append(list(folder.iterdir()))  # What a kill at this moment would leave.

    output.write_all(folder, {"results.json": write, "figures/blips.png": write})
    assert seen == [[], []]
    assert contents(tmp_path).keys() == {"results/results.json", "results/figures/blips.png"}


def test_microdata_stay_in_their_folder_and_leftovers_are_named(tmp_path):
    (tmp_path / "unsaved-1234").mkdir()
    places = []

    def write(path):
        places.append(path.parent.parent)
        path.write_text("")

    with pytest.warns(pathdtr.PathdtrWarning, match="unsaved-1234"):
        output.write_all(tmp_path, {"pairs.csv": write}, microdata=True)
    assert places == [tmp_path]


def test_an_unmapped_drive_is_named(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "exists", lambda path: False)
        message = refusal(output.check_writable, Path("Z:/results"), [])
    assert "drive or network share was not found" in message
