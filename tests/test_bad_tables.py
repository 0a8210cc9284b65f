"""Tables and models that can't be fitted get a message, never a number."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import log_expit
from support import FAY, WEIGHTED, estimates, path_stages, refusal

import pathdtr

STAGE = path_stages()[2]


def with_term(part, term):
    return replace(STAGE, **{part: f"{getattr(STAGE, part)} + {term}"})


def both_treated(table):
    return table["ecig4_h"] == 2


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda t: t.drop(columns="under35_3_s"), "no column under35_3_s. Nearest"),
        (lambda t: t.assign(ecig4_s=t["ecig4_s"] + 1), "'ecig4_s' must be binary"),
        (lambda t: t.assign(white_h=t["white_h"].mask(t.index < 3)), "blanks in white_h (3 rows)"),
        (lambda t: t.assign(white_h=t["white_h"].astype("Int64").mask(t.index < 3)), "blanks in"),
        (lambda t: t.assign(white_h=np.inf), "infinite"),
        (lambda t: t.assign(white_h=t["id_s"]), "text with 790 different values"),
        (lambda t: t.assign(utility=t["utility"] / 2), "whole numbers"),
        (lambda t: t.assign(utility=2), "same in every row"),
        (lambda t: t.assign(utility=t["utility"].astype(str)), "text with no order"),
        (lambda t: t[t["utility"] != 2], "stage 1's outcome model has an empty level"),
        (
            lambda t: t.assign(utility=pd.Categorical(t["utility"].clip(upper=2), [1, 2, 3], True)),
            "the outcome 3",
        ),
        (lambda t: t[~both_treated(t)], "no household with weight has ecig4 = (1,1)"),
        (lambda t: t.assign(white_h=t["plan3_h"] * 2), "aliased terms"),
        (lambda t: t.assign(male_s=1, male_r=1), "propensity model has aliased terms"),
        (lambda t: t.iloc[:0], "no rows"),
        (lambda t: t.rename(columns={"male_s": "male_r"}), "two columns named male_r"),
    ],
)
def test_bad_tables_are_refused(path_table, damage, message):
    assert message in refusal(estimates, damage(path_table), STAGE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"balancing": "adjustd"}, "balancing: should be 'none'"),
        ({"pseudo": "draw"}, "pseudo: should be"),
        ({"draws": 10**6}, "less than or equal to 500"),
        ({"design": "weight"}, "must be a pathdtr.SurveyDesign"),
        ({"jobs": 0}, "`jobs`"),
        ({"outcome": "utilty"}, "Nearest: utility"),
    ],
)
def test_bad_options_are_refused(path_table, options, message):
    assert message in refusal(estimates, path_table, STAGE, **options)


def test_unknown_arguments_are_errors(path_table):
    with pytest.raises(TypeError, match="weights"):
        pathdtr.ordinal_regression("utility ~ male_s", path_table, weights="weight")


def test_the_future_and_identifiers_are_not_covariates(path_table):
    assert "not known before" in refusal(estimates, path_table, with_term("blip_s", "ecig4_r"))
    assert "identifier" in refusal(estimates, path_table, with_term("blip_s", "C(household)"))
    late = [with_term("propensity", "ecig3"), path_stages()[1]]
    assert "Stage 1 uses ecig3" in refusal(estimates, path_table, late)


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
        message = refusal(estimates, table, with_term(part, term))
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
    message = refusal(pathdtr.dwpom, table, STAGE, design=FAY)
    assert "replicate 73 (weight73)" in message
    assert cause in message
    fit = pathdtr.dwpom(table, STAGE, design=FAY, penalty="weak")
    assert fit.blips["se"].between(0.1, 3).all()
    assert any("weak penalty" in warning for warning in fit.warnings)


def test_a_penalty_hides_neither_aliasing_nor_an_empty_configuration(path_table):
    aliased = path_table.assign(white_h=path_table["plan3_h"])
    assert "white_h, plan3_h" in refusal(estimates, aliased, STAGE, penalty="weak")
    empty = path_table[~both_treated(path_table)]
    assert "empty configuration" in refusal(estimates, empty, STAGE, penalty="weak")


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


def test_recommend_refuses_what_it_cannot_place(path_fit, path_table):
    assert "from 1 to 3" in refusal(path_fit.recommend, path_table, stage=0)
    assert "from 1 to 3" in refusal(path_fit.recommend, path_table)
    assert "blanks" in refusal(path_fit.recommend, path_table.assign(plan3_h=np.nan), stage=3)
