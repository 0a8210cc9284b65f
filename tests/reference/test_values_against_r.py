"""Policies' values, the optimism-corrected value, the overall test and the floor, against R.

values/make.R describes the same analyses to the oracle, which follows the manual's equations.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t
from support import FAY, WEIGHTED, read_reference, warned
from test_smokers_against_r import anyone, smoker, smoking_pair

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


def imputed():
    """Three completed tables. Declaring another rho gives the perturbations another tau."""
    tables = []
    for _, answers in read_reference("values/imputations.csv").groupby("imputation"):
        table, columns = read_reference("smokers/people.csv.gz"), ["x", "vape2", "progress"]
        table.update(answers.set_index(answers["row"] - 1)[columns])
        tables.append(table)
    return {
        "households": tables,
        "stages": [smoker(2), smoker(3)],
        "outcome": "progress",
        "rule": "pooled",
        "design": replace(FAY, rho=0.5),
        "subgroups": ["young"],
    }


def drawn_in():
    """The paper's method, with replicates that are too far out to serve as perturbations."""
    return {
        "households": read_reference("smokers/people.csv.gz"),
        "stages": [anyone(1), anyone(2)],
        "outcome": "quit",
        "balancing": "adjusted",
        "pseudo": "expected",
        "design": replace(FAY, rho=0.1),
    }


def sparse_pairs():
    return {
        "households": read_reference("smokers/pairs.csv.gz")[:180],
        "stages": [smoking_pair(2), smoking_pair(3)],
        "balancing": "adjusted",
        "pseudo": "expected",
        "rule": "pooled",
        "policies": {"High x": "x > 1"},
    }


def sparse_people():
    return {
        "households": read_reference("smokers/people.csv.gz")[:80],
        "stages": [smoker(3)],
        "outcome": "progress",
        "subgroups": ["young"],
    }


def sparse_pooled():
    """The rule's gain has the floor, and pooling changes whom the rule treats.

    The given policies have enough rows behind them, but SEs too large to be given.
    """
    table = read_reference("smokers/people.csv.gz")[360:440]
    return {"households": table, "stages": [smoker(3)], "outcome": "progress", "rule": "pooled"}


def unvalued():
    return {
        "households": read_reference("smokers/people.csv.gz")[:60],
        "stages": [smoker(2), smoker(3)],
        "outcome": "progress",
        "subgroups": ["school"],
    }


def rare_outcome():
    table = read_reference("smokers/people.csv.gz")[:160]
    return {
        "households": table.assign(best=(table["progress"] == 4).astype(int)),
        "stages": [smoker(2), smoker(3)],
        "outcome": "best",
        "subgroups": ["young"],
    }


def few_cases():
    """Every configuration is large, so only the rarity of the outcome brings the floor."""
    table = read_reference("smokers/people.csv.gz")[:400]
    is_case = (table["progress"] == 4) & (table.index % 3 == 2)
    return {
        "households": table.assign(rarer=is_case.astype(int)),
        "stages": [smoker(3)],
        "outcome": "rarer",
        "rule": "pooled",
        "subgroups": ["young"],
    }


def heavy_weight(times=100):
    """One person's weight brings two blips' effective sample sizes under 7."""
    table = read_reference("smokers/people.csv.gz")[:400]
    table.loc[7, table.columns.str.startswith("weight")] *= times
    return {"households": table, "stages": [smoker(3)], "outcome": "progress", "rule": "pooled"}


def heavier_weight():
    """Those sizes are now under 2.5, and that person's leverage is over its cap."""
    return heavy_weight(times=400)


AMPLE = (people, pairs, imputed, drawn_in)
SPARSE = (sparse_pairs, sparse_people, sparse_pooled, unvalued, rare_outcome, few_cases)
ANALYSES = {case.__name__: case for case in (*AMPLE, *SPARSE, heavy_weight, heavier_weight)}


@cache
def fitted(name):
    return pathdtr.dwpom(**DEFAULTS | ANALYSES[name](), jobs=1)


def assert_rows_match(ours, theirs, keys):
    """The same rows, blanks and numbers: standard errors to 1 part in 100,000, the rest to 1e-6."""
    ours, theirs = (table.set_index(keys).sort_index() for table in (ours, theirs))
    assert len(theirs) > 0 and ours.index.tolist() == theirs.index.tolist()
    for column in theirs:
        tolerance = {"rtol": 1e-5, "atol": 1e-12} if column == "se" else {"rtol": 0, "atol": 1e-6}
        numbers = [table[column].astype(float) for table in (ours, theirs)]
        if column.startswith("ratio"):  # A ratio is estimated as its logarithm.
            numbers = np.log(numbers)
        assert_allclose(*numbers, err_msg=column, **tolerance)


def assert_values_match(name, regimes):
    """R numbers the outcome's levels from 1."""
    ours = fitted(name).table("value")
    ours["level"] = pd.factorize(ours["level"])[0] + 1
    tables = (ours, read_reference(f"values/{name}/value.csv"))
    ours, theirs = (table[table["regime"].str.startswith(regimes)].copy() for table in tables)
    for table in (ours, theirs):  # An odds ratio is estimated as its logarithm.
        ratios = table["measure"].str.startswith("odds_ratio"), ["estimate", "lower", "upper"]
        table.loc[ratios] = np.log(table.loc[ratios])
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


@pytest.mark.parametrize("name", ["people", "sparse_pairs", "imputed"])
def test_the_overall_test_matches_r_without_replicates(name):
    fit = pathdtr.dwpom(**DEFAULTS | ANALYSES[name]() | {"design": WEIGHTED}, resamples=2, jobs=1)
    theirs = read_reference(f"values/{name}/overall_without_replicates.csv")
    assert_rows_match(fit.table("overall"), theirs, ["terms"])


@pytest.mark.parametrize("name", ANALYSES)
def test_the_blips_and_their_floored_errors_match_r(name):
    theirs = read_reference(f"values/{name}/blips.csv")
    assert_rows_match(fitted(name).blips, theirs, ["stage", "component", "term"])


def test_the_sensitivity_table_has_rs_contrast_of_everyone_with_no_one():
    fit = pathdtr.dwpom(**DEFAULTS | sparse_pairs(), variants={"Same": {"seed": 1}}, jobs=1)
    ours = fit.table("sensitivity")[["everyone", "everyone_lower", "everyone_upper"]]
    theirs = read_reference("values/sparse_pairs/contrasts.csv").set_index(["policy", "against"])
    expected = theirs[["estimate", "lower", "upper"]].loc["Treat everyone"].loc["Treat no one"]
    assert len(ours) > 1
    assert_allclose(ours, np.tile(expected, (len(ours), 1)), rtol=0, atol=1e-6)


def test_a_contrast_that_says_nothing_is_blank_and_is_warned_of():
    """Its risk difference would have an SE of 191 points."""
    fit = fitted("sparse_pooled")
    assert fit.table("contrasts")[["estimate", "chance", "ratio", "upper"]].isna().all(axis=None)
    assert warned(fit, "unvalued")


def test_degrees_of_freedom_that_would_give_away_a_count_are_rounded_down():
    """R's interval has between 5 and 10 degrees of freedom, which are then the least allowed."""

    def multiplier(contrasts):
        row = contrasts[contrasts["subgroup"].str.contains("minus")].iloc[0]
        return (row["upper"] - row["estimate"]) / row["se"]

    exact = multiplier(read_reference("values/sparse_people/contrasts.csv"))
    assert t.ppf(0.975, 10) < exact < t.ppf(0.975, 6)
    fit = pathdtr.dwpom(**DEFAULTS | sparse_people() | {"min_count": 10}, jobs=1)
    assert multiplier(fit.table("contrasts")) == pytest.approx(t.ppf(0.975, 5))
