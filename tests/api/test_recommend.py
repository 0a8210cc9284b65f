"""Applying a rule to new households."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import STUDY1, refusal

import pathdtr


def test_recommend_refuses_what_it_cannot_place(path_fit, path_table):
    assert "from 1 to 3" in refusal(path_fit.recommend, path_table, stage=0)
    assert "from 1 to 3" in refusal(path_fit.recommend, path_table)
    assert "blanks" in refusal(path_fit.recommend, path_table.assign(plan3_h=np.nan), stage=3)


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


def test_recommend_takes_a_few_households_with_many_levels(study1_table):
    table = study1_table.assign(region=[f"area {k % 8}" for k in study1_table.index])
    fit = pathdtr.dwpom(table, replace(STUDY1, treatment_free="region"))
    pd.testing.assert_frame_equal(fit.recommend(table[:8]), fit.recommend(table)[:8])


@pytest.mark.parametrize("balancing", ["adjusted", "orthogonal"])
def test_what_is_only_treatment_free_never_stops_a_recommendation(study1_table, balancing):
    table = study1_table.assign(region=[f"area {k % 3}" for k in study1_table.index])
    stage = replace(STUDY1, treatment_free="bs(x2_s, df=4) + region + x3_s")
    fit = pathdtr.dwpom(table, stage, balancing=balancing, inference="none")
    new = table[:5].astype({"x3_s": float})
    new.loc[0, "x2_s"], new.loc[1, "region"], new.loc[2, "x3_s"] = 99, "abroad", np.nan
    with pytest.warns(pathdtr.PathdtrWarning, match="blank in 3 row"):
        found = fit.recommend(new)
    usual = fit.recommend(table[:5])
    pd.testing.assert_frame_equal(found.iloc[:, :6], usual.iloc[:, :6])
    pd.testing.assert_frame_equal(found[3:], usual[3:])
    assert found["probability_1"][:3].isna().all()


def test_recommend_warns_of_values_far_from_those_of_the_fit():
    rng = np.random.default_rng(1)
    people = pd.DataFrame(rng.integers(2, size=(400, 4)), columns=["male", "smokes", "a", "quit"])
    people["age"] = rng.uniform(20, 40, 400)
    stage = pathdtr.Stage("a", "age + male", blip="age + male", eligible="smokes == 1")
    fit = pathdtr.dwpom(people, stage, "quit", inference="none")
    # An old smoker, a child, sex coded 1 and 2, and an old person who has no decision.
    new = pd.DataFrame({"age": [70, 2, 30, 70], "male": [0, 1, 2, 0], "smokes": [1, 1, 1, 0]})

    def warnings_from(fitted, rows):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", pathdtr.PathdtrWarning)
            fitted.recommend(rows)
        return [str(warning.message) for warning in caught]

    assert warnings_from(fit, people) == []
    of_age, of_sex = warnings_from(fit, new)
    assert of_age.startswith("In 2 row(s), age is far outside")
    assert of_sex.startswith("In 1 row(s), male is far outside") and "(0 to 1)" in of_sex
    # A pickle holds only the stored results.
    assert warnings_from(pickle.loads(pickle.dumps(fit)), new) == [of_age, of_sex]
