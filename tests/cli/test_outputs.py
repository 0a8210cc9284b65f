"""Outputs that can't be written."""

import errno
from pathlib import Path

import pytest
from support import DELIVERY, refusal

import pathdtr
from pathdtr.report import workbook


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
    (kept,) = tmp_path.glob("unsaved-*")
    assert pathdtr.load(kept).blips.equals(path_fit.blips)


def test_an_output_path_that_cannot_be_used(path_fit, tmp_path):
    (tmp_path / "file").write_text("")
    assert "can't be written" in refusal(path_fit.to_excel, tmp_path / "file" / "report.xlsx")
    assert "must end in .xlsx" in refusal(path_fit.to_excel, tmp_path / "report.csv")
