"""Ordered treatments: one stage with up to four levels, for people and for pairs."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.special import expit, logit
from support import FAY, cells, read_reference, refusal, swap_members, text_of

import pathdtr
from pathdtr import Stage

LEVELS = ["None", "Some days", "Daily"]
STAGE = Stage("vape", "young", blip="young", propensity="young", levels=LEVELS)


def with_weights(table, rng):
    weight = rng.uniform(1, 3, len(table))
    halves = {f"weight{k}": weight * rng.choice([0.3, 1.7], len(table)) for k in range(1, 13)}
    return table.assign(weight=weight, **halves)


def smokers(n=3000, seed=1):
    """Some-day use harms everyone. Daily use helps the young, and harms the old."""
    rng = np.random.default_rng(seed)
    young = rng.integers(2, size=n)
    vape = rng.binomial(2, 0.25 + 0.2 * young)
    effect = np.choose(vape, [0, -1, 3 * young - 1.5])
    table = pd.DataFrame({"young": young, "vape": vape})
    return with_weights(table.assign(utility=rng.binomial(1, expit(young - 0.5 + effect))), rng)


def couples(n=1200):
    s, r = smokers(n, 2), smokers(n, 3)
    members = [s.iloc[:, :3].add_suffix("_s"), r.iloc[:, :3].add_suffix("_r")]
    table = pd.concat([*members, s.filter(like="weight")], axis=1)
    table = table.rename(columns={"utility_s": "quit_s", "utility_r": "quit_r"})
    return table.assign(utility=1 + table["quit_s"] + table["quit_r"])


def fit(table, stages=STAGE, **options):
    return pathdtr.dwpom(table, stages, **{"design": FAY, "jobs": 1, **options})


@pytest.fixture(scope="module")
def saturated():
    return fit(smokers(), policies={"Young daily": "Daily if young == 1"}, subgroups=["young"])


def weighted_risk(rows):
    return np.average(rows["utility"], weights=rows["weight"])


def standardised_risk(table, level_by_age):
    """The g-formula: each age group's weighted risk at its level, over the sample's ages."""
    risk = 0
    for young, level in enumerate(level_by_age):
        group = table[table["young"] == young]
        had = group[group["vape"] == level]
        share = group["weight"].sum() / table["weight"].sum()
        risk += share * weighted_risk(had)
    return risk


def test_every_contrast_in_a_saturated_model_is_the_g_formulas(saturated):
    given = {"Treat no one": (0, 0), "Some days": (1, 1), "Daily": (2, 2), "Young daily": (0, 2)}
    risks = {name: standardised_risk(smokers(), levels) for name, levels in given.items()}
    rows = saturated.table("contrasts").query(
        "subgroup == 'All' and against != 'Observed practice'"
    )
    compared = [*zip(rows["policy"], rows["against"], strict=True)]
    assert set(compared) == {
        *((name, "Treat no one") for name in ("Some days", "Daily", "Young daily")),
        ("Daily", "Some days"),
    }
    assert_allclose(rows["estimate"], [risks[a] - risks[b] for a, b in compared], atol=1e-6)

    by_evaluator = saturated.table("evaluators").query("evaluator != 'crude'")
    risks["Daily minus Some days"] = risks["Daily"]
    assert set(by_evaluator["evaluator"]) == {"blips", "tmle", "weighted"}
    assert_allclose(by_evaluator["chance"], by_evaluator["policy"].map(risks), atol=1e-6)


def test_the_best_level_is_recommended_past_one_that_harms(saturated, tmp_path):
    saturated.save(tmp_path)
    saturated.to_excel(tmp_path / "results.xlsx")
    for each in (saturated, pathdtr.load(tmp_path)):
        assert each.recommend(pd.DataFrame({"young": [0, 1]}))["a"].tolist() == [0, 2]
    assert saturated.blips["component"].unique().tolist() == LEVELS[1:]
    counts = saturated.table("weights")["count"]
    assert counts.tolist() == smokers()["vape"].value_counts().sort_index().tolist()
    for words in (str(saturated.summary()), text_of(cells(tmp_path / "results.xlsx")["Summary"])):
        assert re.search(r'given "Some days", [^:]*: a difference of -', " ".join(words.split()))


@pytest.mark.parametrize("form", ["codes", "names", "ordered"])
def test_codes_names_and_an_ordered_factor_are_one_treatment(form, saturated):
    table, stage = smokers(), STAGE
    factor = pd.Categorical.from_codes(table["vape"], LEVELS, ordered=True)
    columns = {"codes": table["vape"].astype(str), "names": factor.astype(str), "ordered": factor}
    if form == "ordered":
        stage = replace(stage, levels=None)
    assert_frame_equal(fit(table.assign(vape=columns[form]), stage).blips, saturated.blips)


@pytest.mark.parametrize("name", ["people", "pairs"])
def test_two_levels_are_a_plain_treatment(name):
    table = read_reference(f"smokers/{name}.csv.gz")
    table, h = (table, "_h") if name == "pairs" else (table.assign(utility=table["quit"]), "")
    stages = [Stage("vape1", f"x{h}"), Stage("vape2", f"x{h} + vape1{h}", propensity="vape1")]
    plain = fit(table, stages)
    named = fit(table, [replace(stage, levels=["No", "Yes"]) for stage in stages])
    assert_frame_equal(named.blips, plain.blips)
    assert_frame_equal(named.table("contrasts"), plain.table("contrasts"))


def test_an_earlier_level_is_a_factor_and_its_effect_comes_through_a_later_stage():
    """With saturated models the first stage's blips are log odds ratios of the g-formula."""
    table = smokers().assign(later=smokers(seed=5)["vape"])
    first = replace(STAGE, treatment_free="1", blip="1", propensity="1")
    second = Stage("later", "vape", blip="vape", propensity="vape", levels=LEVELS)
    risks = table.groupby(["vape", "later"])[["utility", "weight"]].apply(weighted_risk)
    best = risks.groupby("vape").max().to_numpy()
    log_odds = logit(best)
    blips = fit(table, [first, second]).blips.query("stage == 1")
    assert_allclose(blips["estimate"], log_odds[1:] - log_odds[0], atol=1e-6)


def test_members_effects_add_up_unless_the_user_asks():
    stage = Stage("vape", "young_h", propensity="young", levels=LEVELS)
    parts = [f"{member}: {level}" for member in "sr" for level in LEVELS[1:]]
    assert fit(couples(), stage).blips["component"].tolist() == parts
    asked = fit(couples(), replace(stage, blip_both="1"))
    assert asked.blips["component"].tolist() == [*parts, "both"]


@pytest.mark.parametrize("balancing", ["independent", "adjusted", "orthogonal"])
def test_exchanging_the_members_exchanges_their_levels_blips(balancing):
    stage = replace(STAGE, treatment_free="young_s + young_r")
    as_given, swapped = (
        fit(table, stage, balancing=balancing).blips["estimate"].to_numpy()
        for table in (couples(), swap_members(couples()))
    )
    assert_allclose(swapped, np.roll(as_given, 4), atol=1e-6)
    symmetric = fit(couples(), stage, balancing=balancing, symmetric=True).blips["estimate"]
    assert_allclose(symmetric, (as_given + swapped) / 2, atol=0.15)


def test_each_level_has_its_own_and_its_partners_effect():
    stage = replace(STAGE, treatment_free="young_s + young_r")
    rows = fit(couples(4000), stage).table("members")
    rows = rows.query("member == 'either' and measure == 'odds_ratio' and not other_treated")
    log_ratios = np.log(rows.set_index(["level", "effect"])["estimate"])
    # The members are independent, so each one's own table of risks has nearly the same answer.
    log_odds = [
        logit(
            members.groupby(["young", "vape"])[["utility", "weight"]].apply(weighted_risk).unstack()
        ).mean()
        for members in (smokers(4000, 2), smokers(4000, 3).assign(weight=couples(4000)["weight"]))
    ]
    none, some_days, daily = np.mean(log_odds, axis=0)
    assert_allclose(log_ratios[LEVELS[1:]], [some_days - none, 0, daily - none, 0], atol=0.15)


def test_imputed_levels_keep_their_opposite_effects():
    table = smokers(6000).query("young == 1")
    stage = Stage("vape", levels=LEVELS)
    blanked = table.assign(vape=table["vape"].mask(np.arange(len(table)) % 2 == 0))
    imputed = fit(blanked, stage, imputations=10).blips["estimate"]
    assert_allclose(imputed, fit(blanked.dropna(), stage).blips["estimate"], atol=0.15)


def test_a_rare_level_is_suppressed():
    table = smokers().query("vape < 2")
    table = pd.concat([table, smokers().query("vape == 2")[:6]])
    fitted = fit(table, replace(STAGE, blip="1"))
    assert fitted.table("weights")["count"].isna().sum() >= 2
    assert fitted.table("propensity").empty


def test_a_variant_may_have_other_levels_than_the_main_analysis():
    table = smokers().eval("any_use = 1 * (vape > 0)")
    plain = replace(STAGE, treatment="any_use", levels=None)
    variants = {"By level": {"stages": STAGE}}
    rows = fit(table, plain, policies={"Young": "young == 1"}, variants=variants).table(
        "sensitivity"
    )
    differences = rows.query("variant == 'By level'").set_index("level")["everyone"]
    risks = [standardised_risk(table, (level, level)) for level in range(3)]
    assert_allclose(differences[LEVELS[1:]], np.subtract(risks[1:], risks[0]), atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"levels": [*LEVELS, "Hourly"]}, {}, "no one has the level 'Hourly' of vape"),
        ({"eligible": "young == 1 & weight < 1.002"}, {}, "who is eligible"),
        ({"levels": LEVELS[:2]}, {}, "names or their codes"),
        ({"propensity": "I(0 * young + 1)"}, {}, "other: I(0 * young + 1). Remove"),
        ({"levels": None}, {}, "name its `levels`"),
        ({}, {"policies": {"Young": "young == 1"}}, "which level it gives"),
        ({}, {"policies": {"Young": "Weekly if young == 1"}}, "which level it gives"),
        ({}, {"policies": {"All": "Some days"}}, "Write 'Some days if 1'"),
        ({}, {"policies": {"Daily": "Daily if young == 1"}}, "another name"),
    ],
)
def test_levels_that_cannot_be_meant_are_refused(changes, options, words):
    assert words in refusal(fit, smokers(), replace(STAGE, **changes), **options)


@pytest.mark.parametrize(
    "levels", [["None"], list("abcde"), ["None", "A", "A"], LEVELS[::-1], ["Treat no one", "A"]]
)
def test_a_stage_refuses_bad_names(levels):
    assert "vape" in refusal(Stage, "vape", levels=levels)


def test_every_stage_needs_the_same_levels():
    table = smokers().eval("later = young")
    assert "different levels" in refusal(fit, table, [STAGE, Stage("later")])
