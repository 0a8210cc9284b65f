"""Tables and options that can't be used."""

import numpy as np
import pandas as pd
import pytest
from support import STAGE, estimates, path_stages, refusal, with_term

import pathdtr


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
