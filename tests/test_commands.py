"""The commands, as a user meets them."""

import errno
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_allclose
from support import DELIVERY, IDENTIFIER, ROOT, extend, refusal, write_plan

import pathdtr
from pathdtr.report import workbook
from pathdtr.simulation.survey import EFFECTS, history_stages


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


def test_demo_recovers_its_effects_in_a_windows_console(tmp_path):
    folder = tmp_path / "my résumé Ω"
    done = subprocess.run(
        [sys.executable, "-m", "pathdtr", "demo", folder],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert done.returncode == 0, done.stderr
    assert b"SYNTHETIC" in done.stdout
    assert b"report.xlsx" in done.stdout
    assert b"Fitting replicates" in done.stderr
    fit = pathdtr.load(folder)
    assert (np.abs(fit.blips["estimate"] - EFFECTS.ravel()) < 3.5 * fit.blips["se"]).all()
    assert (fit.table("tests").query("component == 's'")["p_value"] < 0.01).all()
    assert not any("history" in warning for warning in fit.warnings)


def test_demo_never_overwrites_real_results(cli, saved):
    assert "another analysis" in cli("demo", saved)[1]


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pathdtr", "--help"],
        capture_output=True,
        text=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "demo" in done.stdout
    assert "typer" in imported
    assert imported.isdisjoint({"numpy", "pandas", "scipy", "pydantic", "matplotlib", "openpyxl"})


def test_init_check_and_run_agree_with_the_script(cli, tmp_path, monkeypatch):
    assert cli("init", tmp_path)[0] == 0
    assert "already has plan.toml" in cli("init", tmp_path)[1]
    code, text = cli("check", tmp_path / "plan.toml", "--data", DELIVERY)
    assert code == 0
    for expected in (
        "Wave 2: DS2001/36231-2001-Data.sav, 2,918 rows",
        "ecig2 <- R02_AO1003C",
        "-1     1,070  -> 0 (a skip)",
        "-7         2  -> unknown (refused)",
        "2,918 of the first wave's 3,066 people",
        "100 replicate weights",
        "790  With every model variable known",
        "No problems found",
    ):
        assert expected in text
    assert not IDENTIFIER.search(text)

    assert (
        cli("run", tmp_path / "plan.toml", "--data", DELIVERY, "--out", tmp_path / "plan")[0] == 0
    )
    monkeypatch.setattr(sys, "argv", ["", str(DELIVERY), str(tmp_path / "script")])
    script = runpy.run_path(str(ROOT / "analyses" / "path_with_history.py"))
    by_plan, by_script = (pd.read_csv(tmp_path / name / "blips.csv") for name in ("plan", "script"))
    assert_allclose(by_plan[["estimate", "se"]], by_script[["estimate", "se"]], atol=1e-12)
    assert script["stages"] == history_stages()


def test_check_lists_every_problem_at_once(cli, waves, tmp_path):
    data = shutil.copytree(DELIVERY, tmp_path / "data")
    shutil.rmtree(data / "DS3001")
    second = waves[2].rename(columns={"R02_AO1003C": "VAPES"}).assign(R02_AM0018=12)
    labels = {"VAPES": "Now uses e-cigarettes"}
    pyreadstat.write_sav(
        pd.concat([second, second[:1]]),
        data / "DS2001" / "36231-2001-Data.sav",
        column_labels=labels,
    )
    plan = write_plan(
        tmp_path, {"pseudo =": "psuedo =", 'blip_s = "under35_1_s"': 'blip_s = "undr35_1_s"'}
    )
    code, text = cli("check", plan, "--data", data)
    assert code == 1
    for expected in (
        "there are 6 problems",
        "analysis.psuedo: this key is unknown",
        "uses undr35_1, which the codebook does not give. Nearest: under35_1",
        "is wave 3",
        'VAPES "Now uses e-cigarettes"',
        "12 in 2919 rows",
        "repeat a person",
    ):
        assert expected in text
    assert not IDENTIFIER.search(text)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({'codebook = "path_restricted"': ""}, "names no codebook"),
        ({'treatment = "ecig2"': ""}, "stages.1.treatment: this key is needed"),
        (
            {'treatment = "ecig2"': 'treatment = "ecig2"\nlearner = "os.system"'},
            "given from Python",
        ),
        ({'blip_s = "under35_1_s"': 'blip_s = "I(print(1))"'}, "is not allowed"),
        ({'blip_s = "under35_1_s"': 'blip_s = "under35_1"'}, "Say whose"),
        ({'blip_s = "under35_1_s"': 'blip_s = "quit_r"'}, "not known before"),
        ({"'weight\\d+'": '"weight\\d+"'}, "single quotes"),
        ({'blip_s = "under35_1_s"': 'blip_s = "plan3_s"'}, "not known before"),
        ({'blip_s = "under35_3_s"': 'blip_s = "tried4_s"'}, "part of the outcome"),
        ({'treatment = "ecig2"': 'treatment = "ecig2_s"'}, "Leave off the _s"),
        ({"rho = 0.3": ""}, "needs `rho`"),
        ({"college1_h + ": "college1_h + college2_h + "}, "aliased terms"),
        (
            {"college3_h + ": "I(male_h + plan1_h + plan2_h + ecig2_h + ecig3_h > 9) + "},
            "separation",
        ),
    ],
)
def test_a_bad_plan_gets_a_message_and_leaves_no_output(cli, tmp_path, changes, message):
    code, text = cli(
        "run", write_plan(tmp_path, changes), "--data", DELIVERY, "--out", tmp_path / "out"
    )
    assert code == 1
    assert message in text
    assert not (tmp_path / "out").exists()


def test_a_plan_saved_by_notepad_with_windows_paths_and_every_option(cli, tmp_path):
    (tmp_path / "my books").mkdir()
    extend(tmp_path / "my books", "")
    changes = {
        'codebook = "path_restricted"': "codebook = 'my books\\codebook.toml'",
        "[design]": "[files]\n2 = 'DS2001\\36231-2001-Data.sav'\n"
        '[households]\noutcome = "abstinent"\n[design]',
        "replicates = 'weight\\d+'": 'strata = "stratum"\npsu = "psu"',
        'pseudo = "expected"': 'pseudo = "shift"\nsymmetric = true\npenalty = "weak"\n'
        'completeness = "under35_1_h"',
        'association = "plan1_h"': 'association = "plan1_h"\nflexible = true',
    }
    plan = write_plan(tmp_path, changes)
    plan.write_text(plan.read_text(), encoding="utf-16", newline="\r\n")
    code, text = cli("run", plan, "--data", DELIVERY, "--out", tmp_path)
    assert code == 0, text
    assert "whole survey's 184 PSUs in 92 strata" in " ".join(text.split())
    flow = pathdtr.load(tmp_path).table("flow").set_index("text")["count"]
    assert flow["With every baseline variable known"] > flow["Analysed"] > 790


def test_a_variable_outside_the_model_loses_no_household(cli, tmp_path):
    plan = write_plan(tmp_path, {f"plan{j} + male": f"plan{j}" for j in (1, 2, 3)})
    assert cli("pairs", plan, "--data", DELIVERY, "--out", tmp_path / "pairs.csv")[0] == 0
    table = pd.read_csv(tmp_path / "pairs.csv")
    assert (len(table), table["male_h"].isna().sum()) == (793, 3)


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
