"""Eligibility and single people, against R, a jackknife and a published analysis."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import FAY, METHODS, WEIGHTED, assert_blips_match, read_reference

import pathdtr

SIX = (*METHODS, "orthogonal")


def smoking_pair(j):
    return pathdtr.Stage(
        f"vape{j}",
        f"x_s + x_r + plan{j}_h + smoker{j}_s + smoker{j}_r + vape{j - 1}_s + vape{j - 1}_r",
        blip="young",
        propensity=f"x + young + plan{j} + vape{j - 1}",
        association="young_h",
        eligible=f"smoker{j} == 1",
    )


def smoker(j):
    return pathdtr.Stage(
        f"vape{j}",
        f"x + young + C(school) + plan{j} + vape{j - 1}",
        blip=f"young + plan{j}",
        propensity=f"x + young + plan{j} + vape{j - 1}",
        eligible=f"smoker{j} == 1",
    )


def anyone(j):
    known = f"x + young + vape{j - 1}"
    return pathdtr.Stage(f"vape{j}", f"{known} + young:vape{j - 1}", blip="young", propensity=known)


CASES = {
    "smoking_pairs": ("pairs", [smoking_pair(j) for j in (1, 2, 3)]),
    "smokers": ("people", [smoker(j) for j in (1, 2, 3)]),
    "last_smokers": ("people", [smoker(3)]),
    "anyone": ("people", [anyone(j) for j in (1, 2)]),
}
RUNS = dict(list(read_reference("smokers/blips.csv").groupby(["case", "outcome", "pseudo"])))


@pytest.mark.parametrize(("case", "outcome", "pseudo"), RUNS)
def test_every_method_gives_the_oracles_blips(case, outcome, pseudo):
    name, stages = CASES[case]
    table = read_reference(f"smokers/{name}.csv.gz")
    fit = pathdtr.dwpom(table, stages, outcome, design=FAY, compare=SIX, pseudo=pseudo)
    assert_blips_match(fit.comparison, RUNS[case, outcome, pseudo])


@pytest.mark.parametrize(
    ("topic", "outcome", "balancing", "design"),
    [
        ("svyglm", "quit", "none", FAY),
        ("svyolr", "progress", "none", FAY),
        ("svyglm linearised", "quit", "none", WEIGHTED),
        ("dwglm", "quit", "adjusted", FAY),
    ],
)
def test_one_stage_for_people_matches_the_survey_package(topic, outcome, balancing, design):
    table = read_reference("smokers/people.csv.gz")
    found = pathdtr.dwpom(table, smoker(3), outcome, balancing=balancing, design=design).blips
    expected = read_reference("smokers/one_stage.csv").query("topic == @topic")
    assert_allclose(found["estimate"], expected["estimate"], rtol=0, atol=1e-6)
    assert_allclose(found["se"], expected["se"], rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "stage", "outcome"),
    [("pairs", smoking_pair(2), "utility"), ("people", smoker(2), "quit")],
)
def test_the_sandwich_is_the_infinitesimal_jackknife(name, stage, outcome):
    """Each replicate refits everything with one row's weight moved a little."""
    table = read_reference(f"smokers/{name}.csv.gz").filter(regex=r"^(?!weight\d)")[:400]
    rows, step = len(table), 1e-3
    moved = pd.DataFrame(table[["weight"]].to_numpy() * (1 + step * np.eye(rows)))
    nudged = pathdtr.SurveyDesign("weight", r"moved\d+", "jk1", scale=rows / (rows - 1) / step**2)
    sandwich, jackknife = (
        pathdtr.dwpom(own, stage, outcome, design=design, compare=SIX, jobs=1).comparison
        for own, design in ((table, WEIGHTED), (table.join(moved.add_prefix("moved")), nudged))
    )
    assert_allclose(sandwich["se"], jackknife["se"], rtol=step)


def test_quitting_and_death_in_nhefs_agree_with_the_published_weighting(external):
    """Hernán and Robins's confounders. The estimators differ, so they agree only within error."""
    table = pd.read_csv(external / "real" / "nhefs.csv.gz").eval("alive = 1 - death")
    curved = (f"{x} + I({x}^2)" for x in ("age", "smokeintensity", "smokeyrs", "wt71"))
    known = " + ".join(["sex + race + C(education) + C(exercise) + C(active)", *curved])

    def errors_away(formula):
        fit = pathdtr.dwpom(table, pathdtr.Stage("qsmk", formula, propensity=formula), "alive")
        found = fit.table("contrasts").query("against == 'Treat no one'").iloc[0]
        return abs(found["estimate"] - 0.001880) / found["se"]

    assert errors_away(known) < 1 and errors_away("1") > 2
