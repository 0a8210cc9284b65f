"""Policies' values, the optimism-corrected value, the overall test and the floor, against R.

values/make.R describes the same analyses to the oracle, which follows the manual's equations.
"""

from functools import cache

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import FAY, read_reference
from test_smokers_against_r import smoker, smoking_pair

import pathdtr

DEFAULTS = {"design": FAY, "balancing": "orthogonal", "pseudo": "shift", "min_count": 0}


def people():
    return {
        "households": read_reference("smokers/people.csv.gz"),
        "stages": [smoker(j) for j in (1, 2, 3)],
        "outcome": "progress",
        "policies": {
            "High x": "x > 0",
            "Young planners": [f"young == 1 & plan{j} == 1" for j in (1, 2, 3)],
        },
        "subgroups": ["school", "young"],
    }


def pairs():
    return {
        "households": read_reference("smokers/pairs.csv.gz"),
        "stages": [smoking_pair(j) for j in (1, 2, 3)],
        "rule": "pooled",
        "policies": {"High x": "x > 0"},
        "subgroups": ["vape0"],
    }


ANALYSES = {analysis.__name__: analysis for analysis in (people, pairs)}


@cache
def fitted(name):
    return pathdtr.dwpom(**DEFAULTS | ANALYSES[name](), jobs=1)


def assert_rows_match(ours, theirs, keys):
    """The same rows, blanks and numbers: standard errors to 1 part in 100,000, the rest to 1e-6."""
    ours, theirs = (table.set_index(keys).sort_index() for table in (ours, theirs))
    assert len(theirs) > 0 and ours.index.tolist() == theirs.index.tolist()
    for column in theirs:
        tolerance = {"rtol": 1e-5, "atol": 1e-12} if column == "se" else {"rtol": 0, "atol": 1e-6}
        numbers = (table[column].astype(float) for table in (ours, theirs))
        assert_allclose(*numbers, err_msg=column, **tolerance)


def assert_values_match(name, regimes):
    """R numbers the outcome's levels from 1."""
    ours = fitted(name).table("value")
    ours["level"] = pd.factorize(ours["level"])[0] + 1
    tables = (ours, read_reference(f"values/{name}/value.csv"))
    ours, theirs = (table[table["regime"].str.startswith(regimes)] for table in tables)
    assert_rows_match(ours, theirs, ["regime", "measure", "level"])


@pytest.mark.parametrize("name", ANALYSES)
def test_policies_risks_differences_and_ratios_match_r(name):
    theirs = read_reference(f"values/{name}/contrasts.csv")
    assert_rows_match(fitted(name).table("contrasts"), theirs, ["policy", "against", "subgroup"])


@pytest.mark.parametrize("name", ANALYSES)
def test_always_giving_one_configuration_matches_r_at_every_level(name):
    assert_values_match(name, "Always")


@pytest.mark.parametrize("name", ANALYSES)
def test_the_optimism_corrected_value_matches_r_at_every_level(name):
    assert_values_match(name, "Estimated regime")


@pytest.mark.parametrize("name", ANALYSES)
def test_the_overall_test_matches_r(name):
    theirs = read_reference(f"values/{name}/overall.csv")
    assert_rows_match(fitted(name).table("overall"), theirs, ["terms"])


@pytest.mark.parametrize("name", ANALYSES)
def test_the_blips_and_their_floored_errors_match_r(name):
    theirs = read_reference(f"values/{name}/blips.csv")
    assert_rows_match(fitted(name).blips, theirs, ["stage", "component", "term"])
