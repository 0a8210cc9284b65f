"""Named policies and subgroups, against a truth that is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from support import cells, path_stages, refusal, text_of, warned

import pathdtr


def people(rows, seed=1):
    """Treatment helps the young and harms the old, and is commoner among the young."""
    rng = np.random.default_rng(seed)
    young, x = rng.integers(2, size=rows), rng.normal(size=rows)
    a = 1 * (rng.random(rows) < expit(young + x / 2 - 1.5))

    def chance(treated):
        return expit(x / 2 - 1 + treated * (1.5 * young - 0.7))

    table = pd.DataFrame(
        {"young": young, "x": x, "a": a, "quit": 1 * (rng.random(rows) < chance(a))}
    )
    return table, chance


def test_policies_and_subgroups_find_what_the_blips_omit():
    table, chance = people(20_000)
    stage, young = pathdtr.Stage("a", "x", propensity="x + young"), table["young"] == 1
    fit = pathdtr.dwpom(table, stage, "quit", policies={"Young": "young == 1"}, subgroups=["young"])
    found = fit.table("contrasts").set_index(["policy", "against", "subgroup"])
    effect = chance(1) - chance(0)
    truths = {
        ("Young", "Treat no one", "All"): (effect * young).mean(),
        ("Young", "Observed practice", "All"): (chance(young) - chance(table["a"])).mean(),
        ("Treat everyone", "Treat no one", "All"): effect.mean(),
        ("Treat everyone", "Treat no one", "young = 0"): effect[~young].mean(),
        ("Treat everyone", "Treat no one", "young = 1"): effect[young].mean(),
        ("Treat everyone", "Treat no one", "young = 1 minus young = 0"): effect[young].mean()
        - effect[~young].mean(),
    }
    for key, truth in truths.items():
        assert abs(found["estimate"][key] - truth) < 3 * found["se"][key] < 0.05
    untouched = found.loc["Young", "Treat no one", "young = 0"]
    assert untouched["estimate"] == 0
    assert not untouched["p_value"] < 1
    row = found.loc["Young", "Treat no one", "All"]
    assert row["chance"] - row["chance_against"] == pytest.approx(row["estimate"])
    assert row["chance"] / row["chance_against"] == pytest.approx(row["ratio"])
    assert fit.table("policies")["followed"][0] == (table["a"] == table["young"]).sum()


def test_blips_that_omit_a_named_modifier_mislead_no_policy_and_give_no_instruction():
    table, chance = people(20_000)
    named = {"policies": {"Young": "young == 1"}, "subgroups": ["young"]}
    stage = pathdtr.Stage("a", "x + young", propensity="x + young")
    fit = pathdtr.dwpom(table, stage, "quit", variants={"Same": {"seed": 1}}, **named)
    rows = fit.table("contrasts").query("subgroup == 'All' and against == 'Treat no one'")
    assert_allclose(rows["chance_against"], chance(0).mean(), atol=0.01)
    assert np.ptp(rows["chance_against"]) < 1e-12
    assert_allclose(fit.table("sensitivity")["everyone"], rows["estimate"].iloc[-1])
    said = " ".join(fit.summary().split())
    assert "The data support no rule" in said
    assert "Read first: The effect of treatment seems to differ with young" in said
    tailored = pathdtr.dwpom(table, replace(stage, blip="young"), "quit", **named)
    assert warned(fit, "modifier omitted") and not warned(tailored, "modifier omitted")


def test_two_counts_of_followers_do_not_give_away_a_small_difference():
    table = people(500)[0].assign(rare=0)
    table.loc[table.index[table["a"] == 0][:4], "rare"] = 1
    fit = pathdtr.dwpom(table, pathdtr.Stage("a"), "quit", policies={"Rare": "rare == 1"})
    followed = fit.table("policies").set_index("policy")["followed"]
    assert followed[["Rare", "Treat no one"]].isna().sum() == 1
    assert fit.table("contrasts").query("policy == 'Treat everyone'")["lower"].notna().all()


def test_with_no_codebook_a_policy_cannot_use_what_only_later_stages_do():
    table = people(500)[0].assign(b=np.arange(500) % 2)
    stages = [pathdtr.Stage("a"), pathdtr.Stage("b", "a", eligible="young == 1")]
    said = refusal(pathdtr.dwpom, table, stages, "quit", policies={"Early": "young == 1"})
    assert "At stage 1, the policy 'Early' uses young" in said


def test_a_wide_interval_is_called_too_thin_rather_than_no_effect():
    stage = pathdtr.Stage("a", "x", propensity="x + young")
    table = people(4_000)[0]
    table["a"] = np.random.default_rng(0).permutation(table["a"])
    assert "No effect was shown (overall test, p =" in pathdtr.dwpom(table, stage, "quit").summary()
    with pytest.warns(pathdtr.PathdtrWarning, match="under 30 for the treated"):
        assert "too thin to say" in pathdtr.dwpom(table[:60], stage, "quit").summary()


def test_a_policy_for_everyone_is_the_fixed_regime(path_table):
    stage = pathdtr.Stage("ecig4", "plan3_h", propensity="plan3")
    variants = {"Same": {"seed": 1}}
    fit = pathdtr.dwpom(
        path_table, stage, policies={"All of them": "1"}, subgroups=["male"], variants=variants
    )
    found = fit.table("contrasts").query("subgroup == 'All'").set_index(["against", "policy"])
    always = fit.table("value").query("regime == 'Always (1,1)' and measure == 'difference'")
    for policy in ("All of them", "Treat everyone"):
        assert_allclose(
            found.loc[("Observed practice", policy), ["estimate", "lower"]].astype(float),
            always[["estimate", "lower"]].iloc[-1],
        )
    assert_allclose(
        fit.table("sensitivity")["everyone"], found["estimate"]["Treat no one", "Treat everyone"]
    )
    assert "male_h = 2 minus male_h = 0" in set(fit.table("contrasts")["subgroup"])


def test_they_work_with_imputations_and_are_stored(tmp_path):
    table = people(1500)[0]
    table = table.assign(young=table["young"].mask(table.index % 10 == 0))
    options = {"policies": {"=Young": "young == 1"}, "subgroups": ["young"], "imputations": 3}
    fit = pathdtr.dwpom(table, pathdtr.Stage("a", "x", propensity="x"), "quit", **options)
    fit.save(tmp_path)
    pd.testing.assert_frame_equal(pathdtr.load(tmp_path).table("contrasts"), fit.table("contrasts"))
    assert fit.table("contrasts")["se"].notna().all()
    assert "=Young" in text_of(cells(tmp_path / "report.xlsx")["Contrasts"])


def test_a_policy_that_too_few_followed_anything_like_is_not_valued():
    table = people(800)[0].assign(odd=np.arange(800) < 100)
    table.loc[table["odd"], "a"] = 1 * (np.arange(100) < 2)
    fit = pathdtr.dwpom(table, pathdtr.Stage("a", "x"), "quit", policies={"Odd": "odd == 1"})
    assert fit.table("contrasts").query("policy == 'Odd'")["estimate"].isna().all()


def test_a_small_groups_chances_are_suppressed():
    table = people(900)[0].assign(few=np.arange(900) < 60)
    table.loc[table["few"], "quit"] = 1 * (np.arange(60) < 6)
    found = pathdtr.dwpom(table, pathdtr.Stage("a"), "quit", subgroups=["few"]).table("contrasts")
    assert found.query("subgroup == 'few = 1'")["chance_against"].isna().all()
    assert found.query("subgroup == 'All'")["chance_against"].notna().all()


def test_what_is_not_known_in_time_is_refused(path_table):
    def said(**options):
        return refusal(pathdtr.dwpom, path_table, path_stages(), **options)

    assert "before the first decision" in said(subgroups=["plan3"])
    assert "not known before" in said(policies={"Copy": "ecig3 == 1"})
    assert "2 conditions for 3 stages" in said(policies={"Short": ["1", "0"]})
    assert "another name" in said(policies={"treat everyone": "1"})
    assert "from 2 to 6 values" in said(subgroups=["weight"])


@pytest.mark.parametrize(
    ("codes", "names"),
    [
        ([8400001, 8400002, 8400003], ["8400001", "8400002", "8400003"]),
        ([1 / 3, 0.5, 2], ["0.333333", "0.5", "2"]),
        ([0.1000001, 0.1000002, 0.3], ["0.1000001", "0.1000002", "0.3"]),
    ],
)
def test_every_value_of_a_subgroup_variable_has_its_own_row(codes, names):
    table = people(900)[0].assign(site=np.resize(codes, 900))
    rows = pathdtr.dwpom(table, pathdtr.Stage("a"), "quit", subgroups=["site"]).table("contrasts")
    groups = rows.query("not between_groups and subgroup != 'All'")["subgroup"].unique()
    assert groups.tolist() == [f"site = {name}" for name in names]


@pytest.mark.parametrize(
    ("intercept", "better", "power"), [(-3, "higher", 1), (-3, "lower", 1), (-0.5, "higher", 0.5)]
)
def test_an_e_value_takes_the_root_of_the_odds_ratio_only_for_a_common_outcome(
    intercept, better, power
):
    rng = np.random.default_rng(0)
    a = 1 * (rng.random(4000) < 0.3)
    table = pd.DataFrame({"a": a, "event": 1 * (rng.random(4000) < expit(intercept + a))})
    effect = pathdtr.dwpom(table, pathdtr.Stage("a"), "event", better=better).table("effects")
    (neither, event_only), (treated_only, both) = pd.crosstab(a, table["event"]).to_numpy()
    ratio = (neither * both / (event_only * treated_only)) ** power
    assert effect["e_value"].iloc[0] == pytest.approx(ratio + np.sqrt(ratio * (ratio - 1)))
