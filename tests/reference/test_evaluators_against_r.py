"""TMLE, the followers' means and the share of members, with eligibility and censoring, against R.

evaluators/make.R describes the same analyses to the oracle, which follows the manual's equations.
"""

from dataclasses import replace
from functools import cache

import pytest
from numpy.testing import assert_allclose
from support import FAY, read_reference
from test_smokers_against_r import smoker, smoking_pair

import pathdtr

DEFAULTS = {"design": FAY, "balancing": "orthogonal", "pseudo": "shift", "min_count": 0, "jobs": 1}


def with_losses(name):
    """The lost have blanks for the later waves and the outcome."""
    table = read_reference(f"smokers/{name}.csv.gz")
    lost_after = read_reference(f"evaluators/{name}_lost.csv")["lost_after"]
    for j in (1, 2, 3):
        later = table.filter(regex=f"^(smoker|plan|vape)[{j + 1}-4]|^quit|^utility").columns
        table[later] = table[later].mask(lost_after == j, axis=0)
    return table


def people():
    stages = [replace(smoker(j), censoring=f"smoker{j} + vape{j}") for j in (1, 2, 3)]
    return {"households": with_losses("people"), "stages": stages, "outcome": "quit"}, ["young"]


def pairs():
    table = with_losses("pairs")
    stages = [replace(smoking_pair(j), censoring=f"smoker{j}_h + vape{j}_h") for j in (1, 2, 3)]
    table = table.assign(high=(table["x_s"] + table["x_r"] > 0).astype(int))
    return {"households": table, "stages": stages}, ["high"]


def sparse_pairs():
    """The share's variance has its floor."""
    table = read_reference("smokers/pairs.csv.gz")[:180]
    return {"households": table, "stages": [smoking_pair(2), smoking_pair(3)]}, []


@cache
def fitted(case, evaluator):
    arguments, subgroups = case()
    # By TMLE, the pairs' "High x" within subgroups needs the weak penalty, which the oracle lacks.
    policies = {"High x": "x > 0"} if evaluator == "blips" else {}
    named = {"policies": policies, "subgroups": subgroups}
    return pathdtr.dwpom(**DEFAULTS, **arguments, **named, evaluator=evaluator)


def assert_match(ours, theirs, keys):
    """Standard errors to 1 part in 10,000, and all else to 1e-6."""
    theirs = theirs.set_index(keys).select_dtypes("number").dropna(axis=1, how="all")
    ours = ours.set_index(keys).loc[theirs.index]
    assert "estimate" in theirs
    for column in theirs:
        tolerance = {"rtol": 1e-4} if column.endswith("se") else {"rtol": 0, "atol": 1e-6}
        assert_allclose(ours[column].astype(float), theirs[column], err_msg=column, **tolerance)


@pytest.mark.parametrize("case", [people, pairs, sparse_pairs])
def test_every_evaluator_and_the_gap_match_r(case):
    theirs = read_reference(f"evaluators/{case.__name__}.csv").query("subgroup == 'All'")
    assert_match(fitted(case, "blips").table("evaluators"), theirs, ["policy", "evaluator"])


@pytest.mark.parametrize("evaluator", ["blips", "tmle"])
@pytest.mark.parametrize("case", [people, pairs])
def test_the_main_evaluators_contrasts_match_r_in_subgroups(case, evaluator):
    theirs = read_reference(f"evaluators/{case.__name__}.csv")
    theirs = theirs.query("evaluator == @evaluator and subgroup != 'All'")
    ours = fitted(case, evaluator).table("contrasts").query("against == 'Treat no one'")
    assert_match(ours, theirs, ["policy", "subgroup"])
