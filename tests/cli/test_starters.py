"""demo, init and --help."""

import os
import re
import runpy
import subprocess
import sys

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from support import DELIVERY, IDENTIFIER, ROOT

import pathdtr
from pathdtr.simulation.path_like import history_stages


def test_demo_recovers_its_effects_in_a_windows_console(tmp_path):
    folder = tmp_path / "my résumé Ω"
    done = subprocess.run(
        [sys.executable, "-m", "pathdtr", "demo", folder, "--jobs", "1"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert done.returncode == 0, done.stderr
    assert b"SYNTHETIC" in done.stdout
    assert b"report.xlsx" in done.stdout
    assert b"Fitting replicates" in done.stderr
    fit, truth = pathdtr.load(folder), np.tile([-0.5, 1.2, -0.5, 1.2, 0, 0], 3)
    assert (np.abs(fit.blips["estimate"] - truth) < 3.5 * fit.blips["se"]).all()
    assert not any("history" in warning for warning in fit.warnings)
    counts = fit.table("weights").query("stage == 1")["count"].to_numpy()
    assert 750 < counts.sum() < 850
    assert 0.15 < counts @ [0, 0.5, 0.5, 1] / counts.sum() < 0.24

    printed = " ".join(done.stdout.decode("cp1252").split())
    shown = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    assert "true gain" in shown
    for part in shown.split("\n...\n"):
        assert " ".join(part.split()) in printed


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
    assert str(tmp_path / "plan.toml") in cli("check", tmp_path, "--data", DELIVERY)[1]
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
    script = runpy.run_path(str(ROOT / "analyses" / "path_recommended.py"))
    by_plan, by_script = (pd.read_csv(tmp_path / name / "blips.csv") for name in ("plan", "script"))
    assert_allclose(by_plan[["estimate", "se"]], by_script[["estimate", "se"]], atol=1e-12)
    assert script["stages"] == history_stages()
