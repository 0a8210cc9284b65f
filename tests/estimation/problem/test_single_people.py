"""Everything that makes sense for one person works, and what needs a partner is refused."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from support import FAY, FEW_FAY, METHODS, read_reference, refusal, warned

import pathdtr

STAGES = [
    pathdtr.Stage(
        f"vape{j}",
        f"x + plan{j} + young * vape{j - 1}",
        blip="young",
        propensity=f"x + young + plan{j} + vape{j - 1}",
        eligible=f"smoker{j} == 1",
    )
    for j in (2, 3)
]


@pytest.fixture
def people():
    """Vaping adds 0.7 to a young smoker's log odds of quitting, and -0.5 to an older one's."""
    return read_reference("smokers/people.csv.gz")


def fitted(table, stages=STAGES, outcome="quit", **options):
    return pathdtr.dwpom(table, stages, outcome, **{"design": FEW_FAY, "jobs": 1, **options})


@pytest.mark.parametrize("balancing", [*METHODS, "orthogonal"])
def test_every_method_recommends_for_those_who_are_eligible(people, balancing):
    fit = fitted(people, balancing=balancing)
    advice, smokes = fit.recommend(people, 2), people["smoker3"] == 1
    assert set(fit.blips["component"]) == {"own"}
    assert list(advice) == ["a", "blip_0", "blip_1", "probability_0", "probability_1"]
    assert_array_equal(advice["a"], smokes & (people["young"] == 1))
    intercept, young = fit.blips["estimate"][2:]
    assert_allclose(advice["blip_1"], (intercept + young * people["young"]).where(smokes))
    assert advice["probability_1"].notna().equals(smokes)


def test_the_pooled_rule_shrinks_the_rule_and_not_the_table(people):
    plain, pooled = (fitted(people, design=FAY, rule=rule) for rule in ("estimated", "pooled"))
    pd.testing.assert_frame_equal(plain.blips, pooled.blips)
    spread, shrunk = (fit.recommend(people, 2)["blip_1"].std() for fit in (plain, pooled))
    assert 0 < shrunk < spread


@pytest.mark.parametrize("effect", [0, 1.5])
def test_the_honest_value_finds_the_true_gain(effect):
    rng = np.random.default_rng(1)
    x, young, smoker = rng.normal(size=6000), *(1 * (rng.random((2, 6000)) < [[0.5], [0.8]]))
    a = 1 * (rng.random(6000) < expit(x / 2 - 0.5))

    def chance(treated):
        return expit(x / 2 - smoker + smoker * treated * effect * (young - 0.5))

    table = pd.DataFrame({"x": x, "young": young, "smoker": smoker, "a": a})
    table["quit"] = 1 * (rng.random(6000) < chance(a))
    stage = pathdtr.Stage("a", "x + young", blip="young", propensity="x", eligible="smoker == 1")
    fit = pathdtr.dwpom(table, stage, "quit")
    truth = (chance(fit.recommend(table)["a"]) - chance(a)).mean()
    found = fit.table("overall").iloc[0]
    assert found["gain_lower"] < truth < found["gain_upper"] < truth + 0.03
    assert (found["gain_lower"] > 0) == (effect > 0)


def test_blanks_are_imputed_only_for_those_who_decide(people):
    whole = fitted(people, design=FAY).blips
    lost = (people.index % 10 == 0) & (people["smoker3"] == 1)
    fit = fitted(people.assign(plan3=people["plan3"].mask(lost)), design=FAY, imputations=3)
    assert 0 < (abs(fit.blips["estimate"] - whole["estimate"]) / whole["se"]).max() < 0.25
    assert fit.table("missing").query("column == 'plan3'")["count"].tolist() == [lost.sum()]


def test_a_variant_is_the_analysis_that_it_names(people):
    changes = {"outcome": "progress", "balancing": "orthogonal", "pseudo": "shift"}
    variant = fitted(people, variants={"Other": changes}).table("sensitivity").iloc[-1]
    alone = fitted(people, **changes).table("overall").iloc[0]
    assert variant["gain"] == pytest.approx(alone["gain"])
    assert variant["overall_p_value"] == pytest.approx(alone["p_value"])


def test_a_saved_fit_gives_the_same_answers(people, tmp_path):
    fit = fitted(people, balancing="orthogonal", rule="pooled", subgroups=["young"])
    fit.save(tmp_path)
    loaded = pathdtr.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.recommend(people, 1), fit.recommend(people, 1))
    pd.testing.assert_frame_equal(loaded.table("contrasts"), fit.table("contrasts"))
    assert str(loaded.summary()) == str(fit.summary())


@pytest.mark.parametrize("name", ["blip_s", "blip_r", "blip_both", "association"])
def test_a_formula_that_needs_a_partner_is_refused_by_name(people, name):
    said = refusal(fitted, people, replace(STAGES[1], blip=None, **{name: "young"}))
    assert f"{name} can't apply: that needs a partner" in said


@pytest.mark.parametrize(
    ("name", "value"), [("symmetric", True), ("relabellings", 5), ("margins", "exchangeable")]
)
def test_an_option_that_needs_a_partner_is_refused_by_name(people, name, value):
    said = refusal(fitted, people, **{name: value})
    assert name in said and "needs a partner" in said


def test_a_table_that_could_be_people_or_pairs_names_its_columns(people):
    said = refusal(fitted, people.assign(vape2_s=0, vape2_r=1))
    assert "both vape2 and vape2_s, vape2_r" in said


def test_people_who_share_a_home_are_told_to_pass_it_as_the_psu():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.integers(2, size=(400, 2)), columns=["a", "utility"])
    table["household"] = table.index // 2

    def told(design):
        fit = pathdtr.dwpom(table, pathdtr.Stage("a"), design=design)
        return warned(fit, "shared household")

    assert told(None)
    assert not told(pathdtr.SurveyDesign(psu="household", method="bootstrap", count=20))
