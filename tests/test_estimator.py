"""Invariances of the whole estimator, its pseudo-utilities and its warnings."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import FAY, STUDY1, WEIGHTED, estimates, path_stages, read_reference, swap_members

import pathdtr
from pathdtr.simulation import two_stage
from pathdtr.simulation.survey import history_stages, simulate_survey


@settings(max_examples=6)
@given(st.integers(0, 2**31), st.sampled_from(["expected", "shift"]))
def test_order_scale_zero_weights_and_repeats_change_nothing(seed, pseudo):
    rng = np.random.default_rng(seed)
    table = read_reference("path/households.csv.gz").iloc[:, :52]
    table["weight"] = rng.integers(0, 4, len(table))

    def fit(rows):
        return estimates(rows, path_stages(), design=WEIGHTED, pseudo=pseudo)

    expected = fit(table)
    for same in (
        table.sample(frac=1, random_state=seed),
        table.assign(weight=table["weight"] * 10.0 ** rng.integers(-9, 10)),
        table[table["weight"] > 0],
        table.loc[table.index.repeat(table["weight"])].assign(weight=1),
    ):
        assert_allclose(fit(same), expected, atol=1e-9)


def test_swapping_the_members_swaps_their_blips(path_table):
    original, swapped = (
        estimates(table, path_stages(), design=WEIGHTED).reshape(3, 3, 2)
        for table in (path_table, swap_members(path_table))
    )
    assert_allclose(swapped, original[:, [1, 0, 2]], atol=1e-9)


def test_a_covariates_units_change_only_its_own_term(study1_table):
    rescaled = study1_table.assign(
        x3_s=study1_table["x3_s"] * 1e7 + 3e9, x1_r=study1_table["x1_r"] / 1e6
    )
    stage = replace(STUDY1, propensity="x2 + x4")
    original, found = (pathdtr.dwpom(t, stage).blips for t in (study1_table, rescaled))
    assert_allclose(found["estimate"] / [1, 1, 1, 1e6, 1, 1], original["estimate"], atol=1e-7)
    assert_allclose(found["p_value"], original["p_value"], rtol=1e-3)


def test_household_totals_are_derived_if_absent_and_flagged_if_stale(study1_table):
    without = study1_table.drop(columns=["x1_h", "x3_h"])
    assert_allclose(estimates(without, STUDY1), estimates(study1_table, STUDY1), atol=1e-5)
    with pytest.warns(pathdtr.PathdtrWarning, match="x1_h is not the sum"):
        estimates(study1_table.assign(x1_s=study1_table["x1_s"] ** 2), STUDY1)


def test_draws_approach_the_expected_pseudo_utility_and_follow_the_seed():
    table, stages = read_reference("study2/households.csv.gz"), two_stage.stages(1)

    def drawn(draws, seed):
        return estimates(table, stages, balancing="overlap", pseudo="draws", draws=draws, seed=seed)

    expected = estimates(table, stages, balancing="overlap")
    assert np.array_equal(drawn(2, 5), drawn(2, 5))
    assert np.abs(drawn(2, 5) - drawn(2, 6))[:6].max() > 0.05
    assert_allclose(drawn(2, 5)[6:], expected[6:])
    # One draw's SD is at most 0.4, so that of 400 is 0.02.
    assert_allclose(drawn(400, 5), expected, atol=0.06)


def test_replicates_reuse_the_same_draws(path_table):
    table = path_table.iloc[:, :53].assign(copy1=path_table["weight"], copy2=path_table["weight"])
    design = replace(FAY, replicates=r"copy\d")
    fit = pathdtr.dwpom(table, path_stages(), design=design, pseudo="draws", draws=2)
    assert fit.blips["se"].max() < 1e-9


def test_omitted_history_is_warned_of_and_hides_real_effects():
    table = simulate_survey(np.random.default_rng(0), 20_000).table(replicates=False)
    with pytest.warns(pathdtr.PathdtrWarning, match=r"Stage 3.*omits.*\(ecig2, ecig3\)"):
        without = estimates(table, path_stages(), design=WEIGHTED)
    fit = pathdtr.dwpom(table, history_stages(), design=WEIGHTED, inference="none")
    assert not any("history" in warning for warning in fit.warnings)
    assert abs(without[1]) < 0.1
    assert fit.blips["estimate"][1] == pytest.approx(-1.0, abs=0.3)


def test_brant_warns_only_where_the_odds_are_not_proportional(study1_table):
    rng = np.random.default_rng(0)
    x, u = study1_table["x1_s"], rng.random(len(study1_table))

    def brant_warnings(slope):
        below = [1 / (1 + np.exp(1 + x)), 1 / (1 + np.exp(slope * x - 2))]
        table = study1_table.assign(utility=1 + (u > below[0]).astype(int) + (u > below[1]))
        return [w for w in pathdtr.dwpom(table, STUDY1).warnings if "Brant" in w]

    assert brant_warnings(1) == []
    assert "rejects proportional odds" in brant_warnings(3.5)[0]


def test_ignoring_a_weight_column_is_warned_of(path_table):
    with pytest.warns(pathdtr.PathdtrWarning, match="unweighted"):
        estimates(path_table, path_stages())


def test_two_folds_average_two_halves(study1_table):
    from pathdtr.seeds import generator

    fold = generator(3, "folds").permutation(len(study1_table)) % 2
    halves = [estimates(study1_table[fold == k], STUDY1) for k in (0, 1)]
    assert_allclose(estimates(study1_table, STUDY1, folds=2, seed=3), np.mean(halves, 0), atol=1e-5)


def test_exchangeable_margins_change_the_propensity_model_only_a_little(path_table):
    stage = path_stages()[2]
    gap = estimates(path_table, stage, design=WEIGHTED, margins="exchangeable")
    gap = np.abs(gap - estimates(path_table, stage, design=WEIGHTED)).max()
    assert 1e-6 < gap < 0.05


def test_interference_unaware_is_a_logistic_regression_for_each_member(path_table):
    import statsmodels.formula.api as smf

    stage = path_stages()[2]
    fit = pathdtr.interference_unaware(path_table, stage, "quit")
    for member in "sr":
        blip_terms = f"ecig4_{member} + ecig4_{member}:under35_3_{member}"
        formula = f"quit_{member} ~ {stage.treatment_free} + {blip_terms}"
        theirs = smf.logit(formula, path_table).fit(disp=False, tol=1e-12)
        ours = fit.blips[fit.blips["component"] == member]
        assert_allclose(
            ours[["estimate", "se"]].T, [theirs.params[-2:], theirs.bse[-2:]], rtol=1e-6
        )
        blip = theirs.params.iloc[-2] + theirs.params.iloc[-1] * path_table[f"under35_3_{member}"]
        assert (fit.recommend(path_table)[f"a_{member}"] == (blip > 0)).all()


def test_recommend_keeps_the_index_and_gives_the_models_probabilities(study1_table):
    fit = pathdtr.dwpom(study1_table, STUDY1, balancing="none")
    new = study1_table.iloc[[9, 4, 4]]
    found = fit.recommend(new)
    assert found.index.tolist() == [9, 4, 4]
    blip_terms = "a_s + a_s:x1_s + a_r + a_r:x1_r + a_s:a_r + a_s:a_r:x3_h"
    formula = f"utility ~ {STUDY1.treatment_free} + {blip_terms}"
    theta = pathdtr.ordinal_regression(formula, study1_table).coefficients.set_index("term")[
        "estimate"
    ]
    treated = new.assign(a_s=found["a_s"].to_numpy(), a_r=found["a_r"].to_numpy())
    index = sum(value * treated[term.split(":")].prod(axis=1) for term, value in theta[2:].items())
    assert_allclose(found["probability_3"], 1 / (1 + np.exp(theta["threshold 2"] - index)))
    with pytest.warns(pathdtr.PathdtrWarning, match="also need x3_s"):
        bare = fit.recommend(new[["x1_s", "x1_r", "x3_h"]])
    pd.testing.assert_frame_equal(bare.iloc[:, :6], found.iloc[:, :6])
    assert bare["probability_3"].isna().all()


def test_partly_omitted_history_names_the_terms_that_are_lost(path_table):
    first, second = history_stages()[:2]
    partial = replace(second, treatment_free="plan1_h + ecig2_s * ecig2_r + ecig2_s:under35_1_s")
    with pytest.warns(pathdtr.PathdtrWarning, match="under35_1_r in blip_r, plan1_h in blip_both"):
        estimates(path_table, [first, partial], design=WEIGHTED)


def test_a_blip_that_is_forced_to_zero_gets_no_p_value(path_table):
    fit = pathdtr.dwpom(path_table, [pathdtr.Stage("ecig3"), pathdtr.Stage("ecig4")], design=FAY)
    assert (fit.blips["estimate"][:3] == 0).all()
    assert fit.blips["p_value"].isna().tolist() == [True] * 3 + [False] * 3
    assert not fit.table("rules")["clear"][0]


def test_one_wild_value_does_not_stop_a_fit_that_has_a_solution(study1_table):
    top = study1_table.index[study1_table["utility"] == 3][0]
    wild = study1_table.assign(x3_s=study1_table["x3_s"].mask(study1_table.index == top, 1e5))
    found, expected = (
        pathdtr.ordinal_regression("utility ~ x3_s", table).coefficients["estimate"]
        for table in (wild, study1_table.drop(top))
    )
    assert_allclose(found, expected, atol=1e-6)


def test_recommend_takes_a_few_households_with_many_levels(study1_table):
    table = study1_table.assign(region=[f"area {k % 8}" for k in study1_table.index])
    fit = pathdtr.dwpom(table, replace(STUDY1, treatment_free="region"))
    pd.testing.assert_frame_equal(fit.recommend(table[:8]), fit.recommend(table)[:8])
