"""demo, init and --help."""

import os
import runpy
import subprocess
import sys

import pandas as pd
from numpy.testing import assert_allclose
from support import DELIVERY, IDENTIFIER, ROOT, refusal, warned

import pathdtr
from pathdtr.cli import starters
from pathdtr.simulation.demo import PAIRS
from pathdtr.simulation.path_like import history_stages

# The tutorial's test runs the demo at its full size.
SMALL_DEMO = """
from dataclasses import replace
from pathdtr.cli import main, starters
starters.PAIRS = replace(starters.PAIRS, homes=900)
main.main()
"""


def test_demo_runs_in_a_windows_console(tmp_path):
    folder = tmp_path / "my résumé Ω"
    done = subprocess.run(
        [sys.executable, "-c", SMALL_DEMO, "demo", folder, "--jobs", "1"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert done.returncode == 0, done.stderr
    assert b"SYNTHETIC" in done.stdout
    assert b"report.xlsx" in done.stdout
    assert b"Fitting replicates" in done.stderr
    fit = pathdtr.load(folder)
    assert not warned(fit, "history omitted", "history confounds", "concurrent", "stale sum")
    assert not warned(fit, "table failed", "variant failed", "no profiles", "no Brant test")
    assert PAIRS.truth() in " ".join(done.stdout.decode("cp1252").split())
    assert len(fit.summary().split()) < 250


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


def test_init_writes_a_plan_that_passes_its_check(cli, tmp_path):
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
        "798  With every model variable known",
        "No problems found",
    ):
        assert expected in text
    assert not IDENTIFIER.search(text)


def test_the_script_agrees_with_its_plan(cli, tmp_path, monkeypatch):
    assert cli("run", "path_recommended", "--data", DELIVERY, "--out", tmp_path / "plan")[0] == 0
    monkeypatch.setattr(sys, "argv", ["", str(DELIVERY), str(tmp_path / "script")])
    script = runpy.run_path(str(ROOT / "analyses" / "path_recommended.py"))
    by_plan, by_script = (pd.read_csv(tmp_path / name / "blips.csv") for name in ("plan", "script"))
    assert_allclose(by_plan[["estimate", "se"]], by_script[["estimate", "se"]], atol=1e-12)
    assert script["stages"] == history_stages()


def test_init_copies_the_plan_that_is_named(tmp_path):
    starters.init(tmp_path, plan="path_people_trials")
    assert "starts = [1, 2, 3]" in (tmp_path / "plan.toml").read_text(encoding="utf-8")
    assert "public-use" in (tmp_path / "codebook.toml").read_text(encoding="utf-8")
    assert "path_pairs_trials" in refusal(starters.init, tmp_path, plan="trials")
    assert "is for pairs" in refusal(starters.init, tmp_path, True, "path_pairs_trials")
