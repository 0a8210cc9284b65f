"""Choosing and counting the pairs."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import DELIVERY, refusal

from pathdtr import read_panel

SMALL = """format = 1
[panel]
layout = "long"
wave_column = "wave"
waves = [1, 2]
person = "id"
household = "home"
[codes.missing]
-9 = "refused"
[weights]
weight = "w"
wave = 1
[households]
outcome = "well"
[variables.age]
wave = 1
column = "age"
range = [0, 120]
[variables.well]
wave = 2
column = "score"
range = [0, 10]
threshold = { at_least = 6.5 }
"""


@pytest.fixture
def small(tmp_path):
    """Households of two, of three, of two who part, and of one."""
    first = pd.DataFrame(
        {
            "id": [10, 9, 3, 2, 1, 20, 21, 30],
            "home": list("AABBBCCD"),
            "age": [40, 45, 70, 17, 30, 50, 50, 60],
            "w": [1, 4, 2, 2, 8, 3, 3, 5],
            "wave": 1,
        }
    )
    second = first.assign(
        wave=2, home=list("AABBBCED"), score=[6.5, 6.4, 9, 9, 0, 1, 7, 3], w=np.nan
    )
    (tmp_path / "small.toml").write_text(SMALL)
    return read_panel(pd.concat([first, second]), tmp_path / "small.toml")


@pytest.mark.parametrize(
    ("options", "pairs"),
    [
        ({}, ["9 10", "1 2", "20 21"]),
        ({"descending": True}, ["10 9", "3 2", "21 20"]),
        ({"order_by": "age"}, ["10 9", "2 1", "20 21"]),
        ({"order_by": "age", "descending": True}, ["9 10", "3 1", "20 21"]),
        ({"larger": "exclude"}, ["9 10", "20 21"]),
        ({"eligible": {"age": {"at_least": 18}}, "larger": "exclude"}, ["9 10", "1 3", "20 21"]),
        ({"together": [2]}, ["9 10", "1 2"]),
    ],
)
def test_pairing_options(small, options, pairs):
    table = small.households(**options)
    assert (table["id_s"] + " " + table["id_r"]).tolist() == pairs


@pytest.mark.parametrize(
    ("rule", "weights"),
    [("mean", [2.5, 5, 3]), ("geometric_mean", [2, 4, 3]), ("s", [4, 8, 3]), ("r", [1, 2, 3])],
)
def test_pair_weights_and_thresholds(small, rule, weights):
    table = small.households(pair_weight=rule)
    assert_allclose(table["weight"], weights)
    assert table[["well_s", "well_r", "utility", "age_h"]].iloc[0].tolist() == [0, 1, 2, 85]


def test_bad_household_options_are_refused(small):
    assert "largr: this key is unknown" in refusal(small.households, largr="exclude")
    assert "must be 0 or 1" in refusal(small.households, outcome="age")
    assert "No household is left" in refusal(small.households, eligible={"age": {"above": 65}})
    assert "no variable agee" in refusal(small.households, ["agee"])


def test_every_household_is_accounted_for():
    flow = json.loads(read_panel(DELIVERY).households().attrs["pathdtr"])["flow"]
    left = 1700 - np.cumsum([sum(step["lost"].values()) for step in flow])
    assert left.tolist() == [1700, 1050, 856, 790]
