"""Weighting the complete pairs."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.special import expit
from support import FEW_FAY, STUDY1, estimates, path_stages, refusal

import pathdtr
from pathdtr.basics.seeds import generator
from pathdtr.simulation.running import STUDIES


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


def test_a_resample_may_hold_no_incomplete_pair(study1_table):
    table = study1_table.assign(utility=study1_table["utility"].mask(study1_table.index < 2))
    found = pathdtr.dwpom(table, STUDY1, completeness="1", resamples=40).blips
    assert_allclose(found["estimate"], estimates(table.dropna(), STUDY1), atol=1e-8)
