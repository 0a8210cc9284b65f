"""The options that go beyond the paper, on simulations with known truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import (
    DELIVERY,
    FAY,
    STUDY1,
    WEIGHTED,
    estimates,
    path_stages,
    read_reference,
    refusal,
    swap_members,
)

import pathdtr
from pathdtr.seeds import generator
from pathdtr.simulation import one_stage, two_stage
from pathdtr.simulation.running import STUDIES
from pathdtr.simulation.survey import history_stages

FEW_FAY = replace(FAY, replicates=["weight1", "weight2", "weight3", "weight4"])


def test_flexible_removes_the_bias_of_a_linear_formula():
    table = one_stage.simulate(np.random.default_rng(0), 30_000).table
    linear, flexible = (
        pathdtr.dwpom(table, replace(STUDY1, flexible=on), balancing="overlap", inference="none")
        for on in (False, True)
    )
    assert np.abs(linear.blips["estimate"] - np.array(one_stage.TRUTH)).max() > 0.7
    # No term's SD is above 0.17 at this size.
    assert_allclose(flexible.blips["estimate"], one_stage.TRUTH, atol=0.4)


def test_flexible_is_stable_with_a_dozen_covariates_in_500_households():
    table = one_stage.simulate(np.random.default_rng(0), 500, extra_covariates=2).table
    dozen = " + ".join(f"x{k}_{member}" for k in range(1, 7) for member in "sr")
    blips = pathdtr.dwpom(table, one_stage.stage(dozen, flexible=True)).blips
    assert (np.abs(blips["estimate"] - np.array(one_stage.TRUTH)) < 3.5 * blips["se"]).all()
    assert blips["se"].max() < 3


def test_flexible_never_shrinks_a_blip(study1_table):
    from pathdtr.regime.analysis import analyse, set_up
    from pathdtr.regime.options import Options
    from pathdtr.regime.replication import Runner

    setup = set_up(
        study1_table, [replace(STUDY1, flexible=True)], "utility", None, Options(inference="none")
    )
    (ridge,) = analyse(setup, Runner()).procedure.solver.ridges.values()
    assert (ridge[:4] == 0).all()
    assert (ridge[4:-6] > 0).all()
    assert (ridge[-6:] == 0).all()


def test_shift_leaves_the_outcome_alone_where_treatment_was_already_best():
    """Stage 2 has no blip terms, so no one has any regret and stage 1 sees the outcome itself."""
    table, (first, second) = read_reference("study2/households.csv.gz"), two_stage.stages(1)
    inert = replace(second, blip_s="0", blip_r="0", blip_both="0")
    assert_allclose(
        estimates(table, [first, inert], pseudo="shift"), estimates(table, first), atol=1e-9
    )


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


def test_completeness_weights_are_refitted_in_each_replicate(path_table):
    """With a saturated model they are post-stratification, which can be done by hand."""
    table = path_table.iloc[:, :57]
    gone = np.random.default_rng(0).random(len(table)) < expit(table["male_h"] - 2)
    weights = table.filter(like="weight")
    boost = weights.groupby(table["male_h"]).transform("sum") / weights.mul(~gone, axis=0).groupby(
        table["male_h"]
    ).transform("sum")
    by_hand = table.assign(**(weights * boost))[~gone]
    blanked = table.assign(utility=table["utility"].mask(gone), ecig4_s=table["ecig4_s"].mask(gone))
    found = pathdtr.dwpom(blanked, path_stages(), design=FEW_FAY, completeness="C(male_h)")
    expected = pathdtr.dwpom(by_hand, path_stages(), design=FEW_FAY)
    assert_allclose(found.blips[["estimate", "se"]], expected.blips[["estimate", "se"]], atol=1e-6)
    assert_allclose(found.table("value")["se"], expected.table("value")["se"], atol=1e-6)
    assert found.table("flow")["count"].tolist() == [790, gone.sum(), gone.sum(), (~gone).sum()]
    assert "must be known" in refusal(estimates, blanked, path_stages(), completeness="ecig4_s")


def test_completeness_weights_remove_the_bias_of_complete_cases():
    trials = [STUDIES["incomplete"].settings[0].sample(generator(0, "test", k)) for k in range(12)]
    term = "stage 1, s: Intercept"

    def bias(method):
        found = [trial[method]() for trial in trials]
        return np.mean([m[f"estimate|{term}"] - m[f"truth|{term}"] for m in found])

    assert bias("Complete cases") < -0.1
    assert abs(bias("Completeness weights")) < 0.08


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


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        ((2, 1), lambda s, r: 1 + 2 * s + r),
        ((2, 5), lambda s, r: 1 + s + 2 * r),
        ((0, 1), lambda s, r: 1 + r),
    ],
)
def test_members_can_count_unequally(weights, expected):
    table = pathdtr.read_panel(DELIVERY).households(utility_weights=weights)
    assert (table["utility"] == expected(table["quit_s"], table["quit_r"])).all()
    fit = pathdtr.dwpom(table, path_stages(), design=FEW_FAY, pseudo="shift")
    chances = fit.recommend(table, stage=1).filter(like="probability")
    assert chances.shape[1] == table["utility"].nunique()
    assert_allclose(chances.sum(axis=1), 1)


@pytest.mark.parametrize(
    "learner", [make_pipeline(StandardScaler(), LogisticRegression()), KNeighborsClassifier(150)]
)
def test_any_classifier_serves_with_weights_and_replicates(path_table, learner):
    usual, learned = (
        pathdtr.dwpom(path_table, replace(path_stages()[2], learner=own), design=FEW_FAY)
        for own in (None, learner)
    )
    assert 0.001 < np.abs(learned.blips["estimate"] - usual.blips["estimate"]).max() < 0.4
    assert learned.table("propensity").empty
    assert not hasattr(learner, "classes_")


def test_a_learner_never_predicts_a_household_that_it_was_trained_on(study1_table):
    """A nearest neighbour would otherwise give each household its own configuration for certain."""
    stage = replace(STUDY1, learner=KNeighborsClassifier(1))
    fit = pathdtr.dwpom(study1_table, stage, inference="none")
    assert fit._results.description.stages[0].arms[1].received[2] < 0.01


def test_a_learner_corrects_a_wrong_treatment_model():
    trials = STUDIES["learned"].settings[0].sample
    regrets = [[run()["MRV"] for run in trials(generator(0, "test", k)).values()] for k in range(4)]
    logistic, trees = np.mean(regrets, axis=0)
    assert trees < logistic / 2


def test_members_who_count_unequally_cannot_be_exchanged():
    table = pathdtr.read_panel(DELIVERY).households(utility_weights=(1, 0))
    assert "unequally" in refusal(estimates, table, path_stages(), symmetric=True)


def test_relabelling_never_changes_who_is_complete(study1_table):
    table = study1_table.assign(x2_r=study1_table["x2_r"].mask(study1_table.index < 50))
    options = {"completeness": "x1_h", "relabellings": 2}
    assert "both members' values" in refusal(
        estimates, table, pathdtr.Stage("a", "x2_s"), **options
    )


def test_a_resample_may_hold_no_incomplete_pair(study1_table):
    table = study1_table.assign(utility=study1_table["utility"].mask(study1_table.index < 2))
    found = pathdtr.dwpom(table, STUDY1, completeness="1", resamples=40).blips
    assert_allclose(found["estimate"], estimates(table.dropna(), STUDY1), atol=1e-8)
