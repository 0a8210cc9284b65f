"""Symmetric models and relabelling."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import (
    DELIVERY,
    FEW_FAY,
    STUDY1,
    WEIGHTED,
    estimates,
    path_stages,
    refusal,
    swap_members,
)

import pathdtr
from pathdtr.basics.seeds import generator
from pathdtr.simulation.path_like import history_stages


@pytest.mark.parametrize("flexible", [False, True])
def test_a_symmetric_model_ignores_the_labels_in_any_households(path_table, flexible):
    stages = [replace(stage, flexible=flexible) for stage in history_stages()[: 3 - flexible]]
    some = np.random.default_rng(0).random(len(path_table)) < 0.4
    original, swapped = (
        pathdtr.dwpom(table, stages, design=FEW_FAY, symmetric=True).blips
        for table in (path_table, swap_members(path_table, some))
    )
    assert_allclose(swapped[["estimate", "se"]], original[["estimate", "se"]], atol=1e-7)
    s, r = (original.query(f"component == '{member}'")["estimate"] for member in "sr")
    assert_allclose(s, r)


def test_a_symmetric_model_is_the_usual_one_on_both_labellings(study1_table):
    stage = replace(STUDY1, treatment_free="bs(x1_s, df=3) + bs(x1_r, df=3) + x3_s + x3_r")
    doubled = pd.concat([study1_table, swap_members(study1_table)])
    assert_allclose(
        estimates(study1_table, stage, symmetric=True), estimates(doubled, stage), atol=1e-7
    )


@pytest.mark.parametrize(
    ("part", "formula"),
    [("blip_r", "x2_r"), ("blip_both", "x3_s"), ("association", "x1_s"), ("propensity", "x1_s")],
)
def test_a_symmetric_model_refuses_lopsided_formulas(study1_table, part, formula):
    stage = replace(STUDY1, **{part: formula})
    assert f"{part} is not symmetric" in refusal(estimates, study1_table, stage, symmetric=True)


def test_relabelling_refits_the_usual_model(path_table):
    table = path_table.iloc[:, :53]
    fit = pathdtr.dwpom(table, path_stages(), design=WEIGHTED, inference="none", relabellings=3)
    swaps = [generator(1, "relabelling", k).random(len(table)) < 0.5 for k in range(3)]
    refits = [
        estimates(swap_members(table, rows), path_stages(), design=WEIGHTED) for rows in swaps
    ]
    found = fit.table("relabelling")
    assert_allclose(found["mean"], np.mean(refits, axis=0), atol=1e-5)
    assert_allclose(found["sd"], np.std(refits, axis=0, ddof=1), atol=1e-5)
    assert_allclose(found["estimate"], fit.blips["estimate"])


def test_members_who_count_unequally_cannot_be_exchanged():
    table = pathdtr.read_panel(DELIVERY).households(utility_weights=(1, 0))
    assert "unequally" in refusal(estimates, table, path_stages(), symmetric=True)


def test_relabelling_never_changes_who_is_complete(study1_table):
    table = study1_table.assign(x2_r=study1_table["x2_r"].mask(study1_table.index < 50))
    options = {"completeness": "x1_h", "relabellings": 2}
    assert "both members' values" in refusal(
        estimates, table, pathdtr.Stage("a", "x2_s"), **options
    )
