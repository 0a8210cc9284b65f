"""What must not change the estimates."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import STUDY1, WEIGHTED, estimates, path_stages, read_reference, swap_members

import pathdtr


@settings(max_examples=6)
@given(st.integers(0, 2**31), st.sampled_from(["expected", "shift"]))
def test_order_scale_zero_weights_and_repeats_change_nothing(seed, pseudo):
    rng = np.random.default_rng(seed)
    table = read_reference("path/households.csv.gz").iloc[:, :52]
    table["weight"] = rng.integers(0, 4, len(table))

    def fit(rows):
        return estimates(rows, path_stages(), design=WEIGHTED, pseudo=pseudo)

    expected = fit(table)
    anonymous = table.drop(columns=["household", "id_s", "id_r"])
    for same in (
        table.sample(frac=1, random_state=seed),
        table.assign(weight=table["weight"] * 10.0 ** rng.integers(-9, 10)),
        table[table["weight"] > 0],
        anonymous.loc[table.index.repeat(table["weight"])].assign(weight=1),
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
