"""The sandwich, the bootstraps and the runner."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import FAY, STUDY1, WEIGHTED, estimates, path_stages, refusal

import pathdtr
from pathdtr import SurveyDesign
from pathdtr.analysis.inference.analysis import analyse
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.setup.setup import set_up
from pathdtr.estimation.problem.options import Options
from pathdtr.survey import replicates as replicates_module


def test_adaptive_bootstrap_shrinks_m_only_where_a_later_stage_ties():
    def fit(effect):
        rng = np.random.default_rng(0)
        a1, a2 = rng.integers(2, size=(2, 2, 600))
        index = 0.5 * a1.sum(axis=0) + effect * (a2.sum(axis=0) - 1) + rng.logistic(size=600)
        columns = {"a1_s": a1[0], "a1_r": a1[1], "a2_s": a2[0], "a2_r": a2[1]}
        table = pd.DataFrame(columns | {"utility": np.digitize(index, [0, 1.5])})
        stages = [pathdtr.Stage("a1"), pathdtr.Stage("a2", "a1_s * a1_r")]
        return pathdtr.dwpom(table, stages, inference="adaptive", resamples=100)

    regular, tied = fit(2.0).table("checks"), fit(0.0).table("checks")
    assert regular["resample_size"].tolist() == [600, 600]
    assert tied["resample_size"].tolist() == [round(600 ** (1 / 1.1)), 600]
    assert (regular["unclear_share"][1], tied["unclear_share"][1]) == (0, 1)


@pytest.mark.parametrize("options", [{}, {"symmetric": True, "penalty": "weak"}])
def test_sandwich_is_the_infinitesimal_jackknife_of_the_whole_procedure(path_table, options):
    """Nudging each weight and refitting everything must give the stacked equations' answer."""
    table, stage, nudge = path_table.iloc[:300, :53], path_stages()[2], 1e-4
    n = len(table)
    nudged = table["weight"].to_numpy()[:, None] * (1 + nudge * np.eye(n))
    table = table.join(type(table)(nudged, columns=[f"w{k + 1}" for k in range(n)]))
    brute = SurveyDesign("weight", r"w\d+", "jk1", scale=n / (n - 1) / nudge**2)
    expected, found = (
        pathdtr.dwpom(table, stage, design=design, compare=["independent", "ipw"], **options)
        for design in (brute, WEIGHTED)
    )
    assert_allclose(found.comparison["se"], expected.comparison["se"], rtol=1e-3)
    for name in ("propensity", "table1"):
        assert_allclose(found.table(name)["se"], expected.table(name)["se"], rtol=1e-3, atol=1e-9)
    # The other values come from perturbed weights, under any design.
    smooth = "regime.str.contains('apparent|Observed')"
    ours, brutes = (fit.table("value").query(smooth)["se"] for fit in (found, expected))
    assert_allclose(ours, brutes, rtol=1e-3, atol=1e-9)


def test_bootstrap_is_seeded_and_near_the_sandwich(study1_table):
    def errors(**options):
        return pathdtr.dwpom(study1_table, STUDY1, balancing="overlap", **options).blips["se"]

    assert errors(inference="bootstrap", resamples=20).equals(
        errors(inference="bootstrap", resamples=20)
    )
    assert not errors(inference="bootstrap", resamples=20, seed=2).equals(
        errors(inference="bootstrap", resamples=20)
    )
    assert_allclose(errors(inference="bootstrap", resamples=600), errors(), rtol=0.12)


def test_results_depend_on_neither_blocks_nor_workers(path_table, path_fit, monkeypatch):
    monkeypatch.setattr(replicates_module, "_BLOCK_CELLS", 20_000)
    monkeypatch.setattr(replicates_module, "_USUAL_MOST_CELLS", 20_000)
    alone, shared = (pathdtr.dwpom(path_table, path_stages(), design=FAY, jobs=j) for j in (1, 2))
    assert_allclose(shared.blips["se"], alone.blips["se"], rtol=1e-12)
    assert_allclose(alone.blips["se"], path_fit.blips["se"], rtol=1e-9)


def test_inference_that_does_not_apply_is_refused(path_table):
    def message(**options):
        return refusal(pathdtr.dwpom, path_table, path_stages(), **options)

    assert "needs a design with replicate" in message(inference="replicate", design=WEIGHTED)
    assert "covers one stage" in message(inference="sandwich")
    assert "independent households" in message(inference="adaptive", design=FAY)
    assert np.isfinite(estimates(path_table, path_stages(), design=FAY)).all()


@pytest.mark.parametrize(
    ("stages", "options"),
    [(slice(2, 3), {"design": WEIGHTED}), (slice(1, 3), {"pseudo": "draws", "draws": 200})],
)
def test_long_work_reports_its_progress_on_the_way(path_table, stages, options):
    design, heard = options.pop("design", replace(FAY, replicates=r"weight\d|weight1\d")), []
    setup = set_up(path_table, path_stages()[stages], "utility", design, Options(**options))
    analyse(setup, Runner(1, lambda _, done, total: heard.append(done / total)))
    assert heard == sorted(heard)
    assert heard[-1] == 1
    assert len(heard) > 3
