"""Folds, exchangeable margins and other utilities."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import DELIVERY, FEW_FAY, STUDY1, WEIGHTED, estimates, path_stages

import pathdtr
from pathdtr.basics.seeds import generator


def test_two_folds_average_two_halves(study1_table):

    fold = generator(3, "folds").permutation(len(study1_table)) % 2
    halves = [estimates(study1_table[fold == k], STUDY1) for k in (0, 1)]
    assert_allclose(estimates(study1_table, STUDY1, folds=2, seed=3), np.mean(halves, 0), atol=1e-5)


def test_exchangeable_margins_change_the_propensity_model_only_a_little(path_table):
    stage = path_stages()[2]
    gap = estimates(path_table, stage, design=WEIGHTED, margins="exchangeable")
    gap = np.abs(gap - estimates(path_table, stage, design=WEIGHTED)).max()
    assert 1e-6 < gap < 0.05


def test_one_wild_value_does_not_stop_a_fit_that_has_a_solution(study1_table):
    top = study1_table.index[study1_table["utility"] == 3][0]
    wild = study1_table.assign(x3_s=study1_table["x3_s"].mask(study1_table.index == top, 1e5))
    found, expected = (
        pathdtr.ordinal_regression("utility ~ x3_s", table).coefficients["estimate"]
        for table in (wild, study1_table.drop(top))
    )
    assert_allclose(found, expected, atol=1e-6)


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
