"""Running studies."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import FEW_FAY, STAGE, STUDY1, read_reference

import pathdtr
from pathdtr.cli.console import cluster as on_cluster
from pathdtr.report.text.note_kinds import KINDS
from pathdtr.simulation import (
    coverage_studies,
    evaluator_studies,
    level_studies,
    mechanism_studies,
    running,
)
from pathdtr.simulation.running import STUDIES, run_study
from pathdtr.simulation.study import Setting, Study
from pathdtr.simulation.summaries import measure_table


def quietly(*_):
    pass


def test_failed_fits_are_counted_and_errors_have_their_mcse(tmp_path):
    def sample(rng):
        u = rng.random()

        def trial():
            if u < 0.3:
                raise pathdtr.FitError("separated")
            return {"u": u}

        return {"fragile": trial, "sturdy": lambda: {"u": u}}

    outcomes = run_study(Study("", [Setting("a", sample)], []), 50, 1, tmp_path, 1, quietly)
    drawn = np.array([outcome["sturdy"]["u"] for outcome in outcomes["a"]])
    fragile, sturdy = measure_table(outcomes).itertuples()
    assert (fragile.failed, fragile.fits, sturdy.failed) == (
        (drawn < 0.3).sum(),
        (drawn >= 0.3).sum(),
        0,
    )
    assert sturdy.mcse == pytest.approx(drawn.std(ddof=1) / np.sqrt(50))
    assert len(set(drawn)) == 50


def test_an_interrupted_study_resumes_where_it_stopped(tmp_path):
    calls = []

    def sample(rng):
        calls.append(None)
        if len(calls) == 45:
            raise KeyboardInterrupt
        u = rng.random()
        return {"only": lambda: {"u": u}}

    study = Study("", [Setting("a", sample)], [])
    with pytest.raises(KeyboardInterrupt):
        run_study(study, 60, 1, tmp_path / "resumed", 1, quietly)
    resumed = run_study(study, 60, 1, tmp_path / "resumed", 1, quietly)
    assert len(calls) == 45 + 20
    assert resumed == run_study(study, 60, 1, tmp_path / "whole", 1, quietly)
    assert resumed != run_study(study, 60, 2, tmp_path / "resumed", 1, quietly)


def test_one_core_two_cores_and_a_cluster_agree(cli, tmp_path):
    from distributed import LocalCluster

    def run(name, *options):
        code, text = cli("study", "symmetric", "--samples", 3, "--out", tmp_path / name, *options)
        assert code == 0, text
        return pd.read_csv(tmp_path / name / "measures.csv")

    alone = run("alone", "--jobs", 1)
    pd.testing.assert_frame_equal(run("shared", "--jobs", 2), alone, rtol=1e-10)
    with LocalCluster(
        n_workers=2, host="127.0.0.1", protocol="tcp", processes=False, dashboard_address=None
    ) as cluster:
        pd.testing.assert_frame_equal(
            run("cluster", "--scheduler", cluster.scheduler_address), alone, rtol=1e-10
        )
        sent = cluster.scheduler.n_tasks
        assert sent > 0
        options = {"inference": "bootstrap", "resamples": 70, "balancing": "none"}
        table = read_reference("study1/households.csv.gz")
        with on_cluster(cluster.scheduler_address):
            there = pathdtr.dwpom(table, STUDY1, jobs=-1, **options).blips
        assert cluster.scheduler.n_tasks > sent
    pd.testing.assert_frame_equal(
        there, pathdtr.dwpom(table, STUDY1, jobs=1, **options).blips, rtol=1e-10
    )
    book = openpyxl.load_workbook(tmp_path / "alone" / "study.xlsx")
    assert book.sheetnames == ["Results", "Terms", "Figures"]
    assert len(list((tmp_path / "alone" / "figures").iterdir())) == 6


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_gives_finite_measures(name, monkeypatch):
    monkeypatch.setattr(coverage_studies, "_TARGET_HOUSEHOLDS", 5000)
    monkeypatch.setattr(coverage_studies, "_RESAMPLES", 10)
    monkeypatch.setattr(mechanism_studies, "_LARGE", 3000)
    monkeypatch.setattr(level_studies, "_LARGE", 6000)
    monkeypatch.setattr(level_studies, "_PEOPLE_FOR_TRUTH", 5000)
    monkeypatch.setattr(evaluator_studies, "_PEOPLE", 2000)
    monkeypatch.setattr(evaluator_studies, "_POPULATION", 2000)
    study = STUDIES[name]
    (outcome,) = running._batch(
        study.settings[0], 1, range(1), study.prepare(np.random.default_rng(0))
    )
    assert all(outcome.values())
    assert json.loads(json.dumps(outcome, allow_nan=False)) == outcome


def test_the_warning_that_a_study_counts_is_in_the_reports_words():
    assert (
        evaluator_studies.EARLIER_TREATMENT_WARNING in KINDS["earlier treatment modifies"].problem
    )


def test_imputations_and_variants_go_to_a_cluster_too(path_table):
    from distributed import LocalCluster

    table = path_table.assign(male_s=path_table["male_s"].mask(path_table.index % 9 == 0))
    variants = {name: {"balancing": name} for name in ("none", "ipw")}

    def tables(jobs):
        options = {"design": FEW_FAY, "imputations": 3, "variants": variants, "jobs": jobs}
        fit = pathdtr.dwpom(table, STAGE, **options)
        return [fit.table(name) for name in ("sensitivity", "value", "members", "cuts")]

    local = {"host": "127.0.0.1", "protocol": "tcp", "processes": False, "dashboard_address": None}
    with LocalCluster(n_workers=2, **local) as cluster, on_cluster(cluster.scheduler_address):
        there = tables(-1)
        assert cluster.scheduler.n_tasks > 5
    for found, expected in zip(there, tables(1), strict=True):
        pd.testing.assert_frame_equal(found, expected, rtol=1e-8)


def test_studies_are_listed_and_an_unknown_one_refused(cli):
    assert all(name in cli("study")[1] for name in STUDIES)
    assert cli("study", "3")[0] == 1
