"""Models with no estimate, and the weak penalty."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.special import log_expit
from support import (
    FAY,
    STAGE,
    WEIGHTED,
    both_treated,
    estimates,
    notes_of,
    refusal,
    warned,
    with_term,
)

import pathdtr


def test_separation_names_the_model_and_term(path_table):
    table = path_table.assign(
        rare=(path_table["utility"] == 3) & (path_table.index < 40),
        keen_s=(path_table["ecig4_s"] == 1) & (path_table.index < 40),
        keen_r=False,
        alike=(path_table["ecig4_h"] != 1) & (path_table.index < 40),
    )
    for part, term, model in (
        ("treatment_free", "rare", "outcome"),
        ("propensity", "keen", "propensity"),
        ("association", "alike", "association"),
    ):
        message = refusal(estimates, table, with_term(part, term), penalty="none")
        assert f"stage 1's {model} model does not converge" in message
        assert f"the estimate for {term} is infinite" in message
        assert np.abs(estimates(table, with_term(part, term), penalty="weak")).max() < 3


def test_complete_separation_is_never_marked_converged():
    table = pd.DataFrame({"x": np.arange(30.0), "y": np.repeat([1, 2, 3], 10)})
    assert "separation" in refusal(pathdtr.ordinal_regression, "y ~ x", table)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (both_treated, "empty configuration"),
        (lambda t: t["white_h"] != 2, "aliased terms"),
        (lambda t: both_treated(t) & (t["utility"] != 3), "separation"),
    ],
)
def test_a_failed_replicate_is_named_and_a_penalty_rescues_it(path_table, rows, cause):
    table = path_table.assign(weight73=path_table["weight73"].mask(rows(path_table), 0))
    message = refusal(pathdtr.dwpom, table, STAGE, design=FAY, penalty="none")
    assert "replicate 73 (weight73)" in message
    assert cause in message
    fit = pathdtr.dwpom(table, STAGE, design=FAY, penalty="weak")
    assert fit.blips["se"].between(0.1, 3).all()
    assert warned(fit, "penalised")
    automatic = pathdtr.dwpom(table, STAGE, design=FAY)
    assert automatic.blips.equals(fit.blips)
    (rescued,) = notes_of(automatic, "rescued")
    assert "replicate 73" in rescued.facts["reason"]


def test_a_level_that_the_weights_all_but_remove_is_blamed_rather_than_a_term(path_table):
    faint = path_table["weight"].mask(path_table["utility"] == 3, 1e-12)
    message = refusal(estimates, path_table.assign(weight=faint), STAGE, design=WEIGHTED)
    assert "almost no weight on the outcome 3" in message


def test_auto_changes_nothing_where_the_fit_succeeds(path_table):
    assert_array_equal(estimates(path_table, STAGE), estimates(path_table, STAGE, penalty="none"))


@pytest.mark.parametrize("penalty", ["auto", "weak"])
def test_a_penalty_hides_no_mistake_in_a_formula(path_table, penalty):
    aliased = path_table.assign(white_h=path_table["plan3_h"])
    assert "white_h, plan3_h" in refusal(estimates, aliased, STAGE, penalty=penalty)
    twice = with_term("treatment_free", "ecig3_s:ecig3_r + I(ecig3_s * ecig3_r)")
    assert "aliased terms" in refusal(estimates, path_table, twice, penalty=penalty)


def test_an_empty_configuration_leaves_its_blips_blank(path_table):
    empty = path_table[~both_treated(path_table)]
    assert "ecig4 = (1,1)" in refusal(estimates, empty, STAGE, penalty="none")
    fit = pathdtr.dwpom(empty, STAGE, design=FAY, balancing="orthogonal")
    assert fit.blips["estimate"].isna().tolist() == [False] * 4 + [True] * 2
    assert any("plan3_h in blip_both" in warning for warning in fit.warnings)
    assert fit.recommend(path_table)[["a_s", "a_r"]].notna().all(axis=None)
    blank = fit.table("value").groupby("regime")["estimate"].count() == 0
    assert blank["Always (1,1)"]
    assert not blank["Always (1,0)"]


def test_a_product_that_thin_data_leave_empty_is_named_and_kept(path_table):
    table = path_table[(path_table["ecig3_h"] < 2) | (path_table["plan2_h"] == 0)]
    fit = pathdtr.dwpom(table, with_term("treatment_free", "ecig3_s:ecig3_r:plan2_h"), design=FAY)
    assert any("ecig3_s:ecig3_r:plan2_h" in warning for warning in fit.warnings)
    without = estimates(table, STAGE, design=FAY, penalty="weak")
    assert_allclose(fit.blips["estimate"], without, atol=1e-8)


def test_the_weak_penalty_is_a_normal_prior_with_sd_two_and_a_half(path_table):
    table = path_table.iloc[:60].assign(y=lambda t: t["utility"] > 1)
    x = np.column_stack([table["ecig4_s"], table["ecig4_r"], both_treated(table)])
    weights = table["weight"] * table["weight"].sum() / (table["weight"] ** 2).sum()

    def loss(theta):
        fit = weights @ log_expit((2 * table["y"] - 1) * (theta[0] + x @ theta[1:]))
        return (theta[1:] ** 2).sum() / (2 * 2.5**2) - fit

    options = {"outcome": "y", "balancing": "none", "penalty": "weak", "design": WEIGHTED}
    found = estimates(table, pathdtr.Stage("ecig4"), **options)
    assert_allclose(found, minimize(loss, np.zeros(4), tol=1e-9).x[1:], atol=1e-4)
