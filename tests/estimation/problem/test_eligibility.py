"""Only those who are eligible have a decision."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import DELIVERY, FEW_FAY, METHODS, notes_of, path_stages, refusal, swap_members, warned

import pathdtr

EVERY = {"design": FEW_FAY, "compare": [*METHODS, "orthogonal"]}


@pytest.fixture
def table(path_table):
    rng = np.random.default_rng(1)
    flags = {f"in{j}_{m}": 1 * (rng.random(790) < 0.75) for j in (1, 2, 3) for m in "sr"}
    return path_table.assign(**flags)


def stages(first=2):
    return [
        replace(
            stage,
            eligible=f"in{j} == 1",
            treatment_free=f"{stage.treatment_free} + in{j}_s + in{j}_r",
        )
        for j, stage in enumerate(path_stages(), 1)
    ][first - 1 :]


def numbers(fit, *tables):
    found = [fit.comparison, *map(fit.table, tables)]
    return np.concatenate([own.select_dtypes("number").to_numpy(float).ravel() for own in found])


def test_with_everyone_eligible_nothing_changes(table):
    plain = path_stages()[1:]
    fits = [
        pathdtr.dwpom(table, own, **EVERY)
        for own in (plain, [replace(s, eligible="male < 2") for s in plain])
    ]
    assert_array_equal(*(numbers(fit, "overall", "value", "members", "cuts") for fit in fits))


@pytest.mark.parametrize("options", [{}, {"pseudo": "shift", "rule": "pooled"}, {"imputations": 2}])
def test_an_ineligible_members_treatment_changes_nothing(table, options):
    if "imputations" in options:
        table.loc[::9, ["white_s", "white_h"]] = np.nan
    other = table.drop(columns=["ecig3_h", "ecig4_h"])
    for j, m in ((2, "s"), (2, "r"), (3, "s"), (3, "r")):
        other[f"ecig{j + 1}_{m}"] = table[f"ecig{j + 1}_{m}"].where(
            table[f"in{j}_{m}"] == 1, [np.nan, 7][m == "s"]
        )
    fits = [pathdtr.dwpom(own, stages(), **EVERY, **options) for own in (table, other)]
    assert_array_equal(*(numbers(fit, "overall", "contrasts", "weights") for fit in fits))


@pytest.mark.parametrize("options", [EVERY, {"compare": EVERY["compare"], "penalty": "weak"}])
def test_a_household_with_no_decision_is_a_dropped_row_whatever_it_holds(table, options):
    idle = table["in3_s"] + table["in3_r"] == 0
    blank = table.assign(
        **{name: table[name].mask(idle) for name in ("plan3_s", "plan3_h", "white_h")}
    )
    whole, fewer = (pathdtr.dwpom(own, stages(3), **options) for own in (blank, table[~idle]))
    assert_allclose(whole.comparison["estimate"], fewer.comparison["estimate"], atol=1e-7)
    assert_allclose(whole.comparison["se"], fewer.comparison["se"], rtol=1e-3)
    assert whole.table("table1")["count"][0] == (~idle).sum()


def test_with_no_later_decision_the_outcome_is_handed_back_unchanged(table):
    """The few who decide later have no weight in the first stage's sample."""
    late = table.index < 200
    table = table.assign(in2_s=1 * ~late, in2_r=1 * ~late, in3_s=1 * late, in3_r=1 * late)
    both = [
        replace(s, eligible=f"in{j} == 1") for j, s in zip((2, 3), path_stages()[1:], strict=True)
    ]
    first = pathdtr.dwpom(table[~late], path_stages()[1], inference="none").blips["estimate"]
    for pseudo in ("expected", "shift", "draws"):
        found = pathdtr.dwpom(table, both, pseudo=pseudo, draws=2, inference="none").blips
        assert_allclose(found.query("stage == 1")["estimate"], first, atol=1e-7)


def test_no_one_ineligible_is_recommended_the_treatment(table):
    fit = pathdtr.dwpom(table, stages(3), balancing="orthogonal")
    table.loc[table["in3_s"] == 0, "under35_3_s"] = np.nan
    advice = fit.recommend(table)
    for m in "sr":
        assert advice[f"a_{m}"][table[f"in3_{m}"] == 1].any()
        assert not advice[f"a_{m}"][table[f"in3_{m}"] == 0].any()
    assert advice["blip_11"].notna().equals(table["in3_s"] + table["in3_r"] == 2)
    assert advice["probability_1"].notna().equals(table["in3_s"] + table["in3_r"] > 0)


@pytest.mark.parametrize("options", [{"symmetric": True}, {"margins": "exchangeable"}])
def test_which_member_is_s_does_not_matter(table, options):
    stage = pathdtr.Stage(
        "ecig4", "plan3_h + in3_s + in3_r", propensity="plan3", eligible="in3 == 1"
    )
    one, other = (
        pathdtr.dwpom(own, stage, inference="none", **options).blips["estimate"]
        for own in (table, swap_members(table))
    )
    assert_allclose(one, other[[1, 0, 2]], atol=1e-6)


def test_blip_is_short_for_each_members_own(table):
    short = pathdtr.Stage("ecig4", blip="under35_3 + I(plan3 * white_h)")
    long = pathdtr.Stage("ecig4", "1", *(f"under35_3_{m} + I(plan3_{m} * white_h)" for m in "sr"))
    pd.testing.assert_frame_equal(*(pathdtr.dwpom(table, own).blips for own in (short, long)))


def test_a_faulty_condition_is_refused(table):
    def said(condition, data=table, **options):
        return refusal(pathdtr.dwpom, data, pathdtr.Stage("ecig3", eligible=condition), **options)

    blank = table.assign(in2_s=table["in2_s"].mask(table.index < 3))
    assert "is blank in 3 rows" in said("in2 == 1", blank) == said("in2 == 1", blank, imputations=2)
    for loose in ("in2 == 1 and male == 1", "in2 = 1"):
        assert "write == for equals" in refusal(pathdtr.Stage, "ecig3", eligible=loose)
    assert "No one is eligible" in said("in2 == 2")
    assert "not known before" in said("ecig3 == 1")
    assert "neither true nor false" in said("in2 + male")
    panel = pathdtr.read_panel(DELIVERY).households()
    assert "not known before" in refusal(
        pathdtr.dwpom, panel, pathdtr.Stage("ecig2", eligible="plan3 == 1")
    )


def test_a_condition_that_the_outcome_model_lacks_is_warned_of(table):
    def is_warned_of(formula):
        fit = pathdtr.dwpom(table, pathdtr.Stage("ecig4", formula, eligible="in3 == 1"))
        return warned(fit, "eligibility confounds")

    assert is_warned_of("1") and is_warned_of("in3_s")
    assert not is_warned_of("in3_s + in3_r") and not is_warned_of("in3_h")


def test_a_sum_of_treatments_is_not_stale_where_a_member_is_ineligible(table):
    later = pathdtr.Stage("ecig4", "ecig3_h")
    fit = pathdtr.dwpom(table, [pathdtr.Stage("ecig3", "in2_h", eligible="in2 == 1"), later])
    assert not warned(fit, "stale sum")


@pytest.mark.parametrize("options", [{"symmetric": True}, {"relabellings": 2}])
def test_an_ineligible_members_blanks_are_allowed_both_ways_round(table, options):
    stage = pathdtr.Stage(
        "ecig4", "in3_s + in3_r", blip="under35_3", propensity="plan3", eligible="in3 == 1"
    )
    names = [f"{stem}_{m}" for stem in ("ecig4", "under35_3", "plan3") for m in "sr"]
    blank = table.assign(**{n: table[n].where(table[f"in3_{n[-1]}"] == 1) for n in names})
    fits = [pathdtr.dwpom(own, stage, design=FEW_FAY, **options) for own in (table, blank)]
    assert_array_equal(*(numbers(fit, "relabelling", "contrasts") for fit in fits))


def test_a_level_that_only_the_ineligible_have_is_no_term(table):
    for m in "sr":
        kind = table[f"plan3_{m}"].map({0: "stays", 1: "tries"})
        table[f"kind_{m}"] = kind.where(table[f"in3_{m}"] == 1, "has quit")
    text, coded = (
        pathdtr.dwpom(table, pathdtr.Stage("ecig4", blip=x, propensity=x, eligible="in3 == 1"))
        for x in ("kind", "plan3")
    )
    assert_allclose(numbers(text), numbers(coded), atol=1e-7)
    assert_allclose(text.recommend(table), coded.recommend(table), atol=1e-7)


def test_with_never_two_eligible_the_remedy_is_named(table):
    table["in3_r"] *= 1 - table["in3_s"]
    stage = pathdtr.Stage("ecig4", eligible="in3 == 1")
    assert 'both eligible, so that effect can\'t be estimated. Set blip_both = "0"' in refusal(
        pathdtr.dwpom, table, stage
    )
    assert list(pathdtr.dwpom(table, replace(stage, blip_both="0")).blips["component"]) == [
        "s",
        "r",
    ]


def test_a_few_pairs_with_one_decision_do_not_outweigh_the_rest(table):
    """With 12 of 790, a plain product of the other chances would leave little but those 12."""
    table = table.assign(in3_s=1, in3_r=1 * (table.index >= 12))
    stage = pathdtr.Stage("ecig4", "plan3_h", propensity="plan3")
    everyone, most = (
        pathdtr.dwpom(table, own, compare=["overlap"]).comparison
        for own in (stage, replace(stage, eligible="in3 == 1"))
    )
    assert (abs(most["estimate"] - everyone["estimate"]) < everyone["se"] / 2).all()
    assert_allclose(most["se"], everyone["se"], rtol=0.1)


def test_a_policy_that_treats_no_one_by_a_slip_is_warned_of(table):
    policies = {"Slip": ["plan2 == 1", "plan3 == 2"], "Late": ["0", "plan3 == 1"]}
    fit = pathdtr.dwpom(table, stages(), policies=policies, inference="none")
    (note,) = notes_of(fit, "policy for no one")
    assert (note.stage, note.facts["policy"]) == (2, "Slip")


def test_a_policy_never_reads_an_ineligible_members_answer(table):
    blank = table.assign(
        **{f"male_{m}": table[f"male_{m}"].where(table[f"in3_{m}"] == 1) for m in "sr"}
    )
    stage = pathdtr.Stage("ecig4", "in3_s + in3_r", eligible="in3 == 1")
    options = {"design": FEW_FAY, "policies": {"Men": "male == 1"}}
    fits = [pathdtr.dwpom(own, stage, **options) for own in (table, blank)]
    assert_allclose(*(numbers(fit, "contrasts") for fit in fits), atol=1e-9)


def test_a_column_that_table_1_cannot_describe_is_named(table):
    table["male_s"] = table["male_s"].where(table["in3_s"] == 1)
    stage = pathdtr.Stage("ecig4", "in3_h", propensity="male", eligible="in3 == 1")
    fit = pathdtr.dwpom(table, stage)
    assert "male_s" not in set(fit.table("table1")["column"])
    assert any("leave out male_s" in warning for warning in fit.warnings)


def test_an_earlier_treatment_is_described_as_it_was_answered(table):
    later = replace(stages(3)[0], propensity="ecig3")
    fit = pathdtr.dwpom(table, [stages()[0], later], inference="none", min_count=0)
    found = fit.table("table1").query(
        "stage == 2 and column == 'ecig3_s' and configuration == 'all'"
    )
    assert found["count"].item() == table.query("in3_s + in3_r > 0")["ecig3_s"].sum()
