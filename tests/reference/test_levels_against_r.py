"""An ordered treatment's blips, against the survey package's models with a factor."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import FAY, WEIGHTED, read_reference

import pathdtr

LEVELS = ["None", "Some days", "Daily"]
PERSON = pathdtr.Stage(
    "level",
    "x + young + plan3",
    blip="young",
    propensity="x + young",
    eligible="smoker3 == 1",
    levels=LEVELS,
)
PAIR = pathdtr.Stage("level", "young_s + young_r", propensity="young", levels=LEVELS)


def people():
    table = read_reference("smokers/people.csv.gz").eval("level = vape3 * (1 + vape1)")
    return table.assign(utility=table["quit"])


def pairs():
    table = read_reference("smokers/pairs.csv.gz")
    return table.assign(**{f"level_{m}": table.eval(f"vape2_{m} * (1 + vape1_{m})") for m in "sr"})


@pytest.mark.parametrize(
    ("topic", "table", "stage", "balancing"),
    [
        ("svyglm", people, PERSON, "none"),
        ("adjusted", people, PERSON, "adjusted"),
        ("svyolr", pairs, PAIR, "none"),
    ],
)
def test_each_levels_blip_matches_the_survey_package(topic, table, stage, balancing):
    blips = pathdtr.dwpom(table(), stage, balancing=balancing, design=FAY).blips
    expected = read_reference("smokers/levels.csv").query("topic == @topic")
    assert_allclose(blips["estimate"], expected["estimate"], rtol=0, atol=1e-6)
    assert_allclose(blips["se"], expected["se"], rtol=1e-5)


def test_the_sandwich_for_pairs_is_the_infinitesimal_jackknife():
    table = pairs().filter(regex=r"^(?!weight\d)")[:300]
    rows, step = len(table), 1e-3
    moved = pd.DataFrame(table[["weight"]].to_numpy() * (1 + step * np.eye(rows)))
    nudged = pathdtr.SurveyDesign("weight", r"moved\d+", "jk1", scale=rows / (rows - 1) / step**2)
    methods = ("independent", "adjusted", "orthogonal")
    sandwich, jackknife = (
        pathdtr.dwpom(data, PAIR, design=design, compare=methods, jobs=1).comparison
        for data, design in ((table, WEIGHTED), (table.join(moved.add_prefix("moved")), nudged))
    )
    assert_allclose(sandwich["se"], jackknife["se"], rtol=step)
