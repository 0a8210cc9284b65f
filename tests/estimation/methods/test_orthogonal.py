"""The orthogonal fit, the pooled rule, and a propensity for each member."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from support import (
    FAY,
    FEW_FAY,
    STAGE,
    STUDY1,
    estimates,
    path_stages,
    read_reference,
    swap_members,
    warned,
)

import pathdtr
from pathdtr.estimation.kernels.normal_prior import SCALES, posterior_means

ORTHOGONAL = {"balancing": "orthogonal"}
POOLED = {**ORTHOGONAL, "pseudo": "shift", "rule": "pooled"}


def trial(rng, counts, effect=0.0):
    given = np.repeat(range(4), counts)
    table = pd.DataFrame({"a_s": given % 2, "a_r": given // 2})
    latent = effect * table.sum(axis=1) + rng.logistic(size=len(table))
    return table.assign(utility=np.digitize(latent, [0.2, 1.1]))


def test_in_a_trial_it_is_the_plain_regression_even_with_no_one_in_both():
    table = trial(np.random.default_rng(0), [400, 200, 200, 0], 0.4)
    fit = pathdtr.dwpom(table, pathdtr.Stage("a", blip_both="0"), **ORTHOGONAL)
    formula, sandwich = "utility ~ a_s + a_r", pathdtr.SurveyDesign("one")
    plain = pathdtr.ordinal_regression(formula, table.assign(one=1), sandwich).coefficients[2:]
    assert_allclose(fit.blips["estimate"], plain["estimate"], atol=1e-8)
    assert_allclose(fit.blips["se"], plain["se"], rtol=1e-6)
    assert not warned(fit, "penalised", "aliased")


def test_it_removes_a_confounder_that_only_the_propensity_model_has():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(2, 30_000))
    a = rng.random(z.shape) < expit(z)
    utility = np.digitize(0.5 * z.sum(axis=0) + rng.logistic(size=30_000), [0, 1.5])
    table = pd.DataFrame({"z_s": z[0], "z_r": z[1], "a_s": a[0], "a_r": a[1], "utility": utility})
    stage = pathdtr.Stage("a", propensity="z")
    assert estimates(table, stage, balancing="none")[:2].min() > 0.3
    assert np.abs(estimates(table, stage, **ORTHOGONAL)).max() < 0.1


def test_it_ignores_row_order_and_the_weights_scale(path_table):
    design = pathdtr.SurveyDesign("weight")
    expected = estimates(path_table, path_stages(), design=design, **ORTHOGONAL)
    changed = path_table[::-1].assign(weight=lambda table: table["weight"] * 1e4)
    assert_allclose(
        estimates(changed, path_stages(), design=design, **ORTHOGONAL), expected, atol=1e-7
    )


def test_stored_probabilities_hold_the_centring(study1_table, tmp_path):
    """A logistic model's fitted chances match the outcome in total, and along every column."""
    table = study1_table.assign(y=study1_table["utility"] // 3)
    stage = replace(STUDY1, treatment_free="x3_h", blip_s="0", blip_r="0", blip_both="1")
    fit = pathdtr.dwpom(table, stage, "y", inference="none", **ORTHOGONAL)
    found = fit.recommend(table)
    blip = fit.blips["estimate"][0] * (table["a_s"] * table["a_r"] - found["a_s"] * found["a_r"])
    residual = table["y"] - expit(np.log(found["probability_1"] / found["probability_0"]) + blip)
    assert_allclose([residual.sum(), residual @ table["x3_h"]], 0, atol=1e-6)
    assert found["probability_1"].round(6).nunique() > 100


def recommended(table, **options):
    """The recommended options, beside some others: the blips, and the rule's gain."""
    stages = [replace(stage, flexible=True) for stage in path_stages()[1:]]
    fit = pathdtr.dwpom(table, stages, **{**POOLED, "design": FEW_FAY, **options})
    assert "Question" in fit.summary()
    return fit.blips.set_index(["stage", "component"]), fit.table("overall").iloc[0]


@pytest.fixture(scope="module")
def alone():
    return recommended(read_reference("path/households.csv.gz"))


@pytest.mark.parametrize("options", [{"relabellings": 2}, {"inference": "none"}], ids=str)
def test_an_option_about_checks_or_errors_moves_no_estimate(path_table, alone, options):
    (blips, overall), (expected_blips, expected) = recommended(path_table, **options), alone
    assert_allclose(blips["estimate"], expected_blips["estimate"], atol=1e-9)
    assert overall["gain"] == pytest.approx(expected["gain"], abs=1e-9)


def test_the_adaptive_bootstrap_moves_no_blip_and_agrees_about_the_gain(path_table):
    blips, overall = recommended(path_table, design=None, inference="adaptive", resamples=20)
    expected_blips, expected = recommended(path_table, design=None, inference="none")
    assert_allclose(blips["estimate"], expected_blips["estimate"], atol=1e-9)
    # The pooled rule shrinks by the blips' covariance, which is not the same.
    assert overall["gain"] == pytest.approx(expected["gain"], abs=overall["gain_se"])


@pytest.mark.parametrize("options", [{"folds": 2}, {"penalty": "weak"}], ids=str)
def test_folds_and_the_penalty_move_estimates_by_less_than_their_errors(path_table, alone, options):
    (blips, overall), (expected_blips, expected) = recommended(path_table, **options), alone
    moved = (blips["estimate"] - expected_blips["estimate"]).abs()
    assert moved.max() > 0.01 and (moved < expected_blips["se"]).all()
    assert overall["gain"] == pytest.approx(expected["gain"], abs=expected["gain_se"])


def test_draws_change_only_the_earlier_stage_and_leave_a_gain(path_table, alone):
    blips, overall = recommended(path_table, pseudo="draws", draws=2)
    moved = (blips["estimate"] - alone[0]["estimate"]).abs()
    assert moved[2].max() < 1e-9 and moved[1].max() > 0.01
    assert 0 < overall["gain"] < alone[1]["gain_upper"]


def test_symmetry_makes_the_blips_and_the_gain_ignore_which_member_is_which(path_table):
    blips, overall = recommended(path_table, symmetric=True)
    assert_allclose(*(blips.xs(member, level="component")["estimate"] for member in "sr"))
    swapped = swap_members(path_table, path_table.index % 2 == 0)
    swapped_blips, swapped_overall = recommended(swapped, symmetric=True)
    assert_allclose(swapped_blips["estimate"], blips["estimate"], atol=1e-6)
    assert swapped_overall["gain"] == pytest.approx(overall["gain"], abs=1e-6)


def test_pooling_is_the_posterior_mean():
    rng = np.random.default_rng(0)
    b, covariance = rng.normal(size=3), np.diag([0.2, 0.5, 1.0])
    parts, means, evidence = [np.ones((3, 3)), np.eye(3)], [], []
    for shared in SCALES:
        for own in SCALES:
            prior = shared**2 * parts[0] + own**2 * parts[1]
            solved = np.linalg.solve(prior + covariance, b)
            means.append(prior @ solved)
            evidence.append(np.exp(-b @ solved / 2) / np.sqrt(np.linalg.det(prior + covariance)))
    expected = np.average(means, axis=0, weights=evidence)
    assert_allclose(posterior_means(b[None], covariance, parts)[0], expected)


def test_the_pooled_rule_changes_the_choices_and_not_the_blips(path_table):
    plain, pooled = (
        pathdtr.dwpom(path_table, path_stages(), design=FAY, **{**POOLED, "rule": rule})
        for rule in ("estimated", "pooled")
    )
    assert plain.blips.equals(pooled.blips)
    before, after = (fit.recommend(path_table, 3) for fit in (plain, pooled))
    assert after.filter(like="blip").std().sum() < before.filter(like="blip").std().sum()
    rules = pooled.table("rules").query("stage == 3").reset_index()
    again = pooled.recommend(rules, 3)
    assert_allclose(again.filter(like="blip"), rules.filter(like="blip"))
    assert rules["best"].tolist() == [f"({s},{r})" for s, r in again[["a_s", "a_r"]].to_numpy()]


def test_the_pooled_rule_ignores_coding_and_which_member_is_which(path_table):
    def blips(table):
        fit = pathdtr.dwpom(table, STAGE, design=FAY, **POOLED)
        return fit.recommend(table).filter(like="blip").to_numpy()

    recoded = path_table.assign(
        **{f"under35_3_{m}": 3 + 10 * path_table[f"under35_3_{m}"] for m in "sr"},
        plan3_h=5 - path_table["plan3_h"],
    )
    assert_allclose(blips(recoded), blips(path_table), atol=1e-6)
    assert_allclose(blips(swap_members(path_table))[:, [0, 2, 1, 3]], blips(path_table), atol=1e-6)


@pytest.mark.parametrize("rare", [1, 3, 10])
def test_a_rare_configuration_gives_no_false_certainty(rare):
    """Of 80 p-values, 11 would be under 0.05 by chance about once in 500 times."""
    rng, stage = np.random.default_rng(rare), pathdtr.Stage("a", blip_both="0")
    found = pd.concat(
        pathdtr.dwpom(trial(rng, [200, 100, 100, rare]), stage, compare=["ipw"]).comparison
        for _ in range(40)
    )
    assert (found["p_value"] < 0.05).groupby(found["balancing"]).sum().max() < 11


def test_members_who_are_treated_at_different_rates():
    table = trial(np.random.default_rng(0), [40, 70, 280, 610])
    assert warned(pathdtr.dwpom(table, pathdtr.Stage("a")), "members differ")
    fit = pathdtr.dwpom(table, pathdtr.Stage("a", propensity="member"))
    assert_allclose(expit(fit.table("propensity")["estimate"][:2].cumsum()), [0.68, 0.89])
    assert not warned(fit, "members differ")
