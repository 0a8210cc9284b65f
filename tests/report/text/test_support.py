"""No sentence, sheet or column claims more than the numbers."""

import numpy as np
import pandas as pd
import pytest
from support import cells, text_of

import pathdtr
from pathdtr.report.text.answers import answers
from pathdtr.results.conclusions import shown_modifiers, stated_rule
from pathdtr.simulation.generate import household_table


def trial(rng, configuration, index, **columns):
    outcome = np.digitize(index + rng.logistic(size=len(configuration)), [0, 1.5])
    return pd.DataFrame(
        {"a_s": configuration % 2, "a_r": configuration // 2, "utility": outcome, **columns}
    )


def said(fit):
    return " ".join([*fit.summary().split(), *(text for _, text in answers(fit._results))])


def test_a_configuration_that_no_such_household_had_is_not_clear():
    rng = np.random.default_rng(1)
    older = rng.integers(2, size=2400)
    given = rng.integers(4 - older)
    table = trial(rng, given, 0.9 * (given % 2 + given // 2), older=older)
    fit = pathdtr.dwpom(
        table, pathdtr.Stage("a", "older", "older", "older"), balancing="orthogonal"
    )
    rules = fit.table("rules")
    assert rules[["older", "best", "clear"]].to_numpy().tolist() == [
        [0, "(1,1)", True],
        [1, "(1,1)", False],
    ]
    assert "support all" not in said(fit)
    assert "few such households" in said(fit)


def test_nothing_is_clear_without_an_overall_effect():
    rng = np.random.default_rng(1)
    x = dict(zip("bcdef", rng.integers(2, size=(5, 600)), strict=True))
    terms = " + ".join(x)
    fit = pathdtr.dwpom(
        trial(rng, rng.integers(4, size=600), 0, **x), pathdtr.Stage("a", terms, terms, terms, "0")
    )
    assert fit.table("overall")["p_value"][0] > 0.05
    assert not fit.table("rules")["clear"].any()
    assert "Treat " not in said(fit).replace("Treat no one", "").replace("Treat everyone", "")


def test_a_rule_for_all_ages_states_no_cut_off():
    rng = np.random.default_rng(0)
    given, age = rng.integers(4, size=3000), rng.integers(18, 80, (2, 3000))
    table = trial(rng, given, given % 2 + given // 2, age_s=age[0], age_r=age[1])
    text = said(pathdtr.dwpom(table, pathdtr.Stage("a", "age_h", "age_s", "age_r", "0")))
    assert "Treat both members. The data support all of this." in text
    assert "or more" not in text


def test_an_effect_on_a_treated_partner_is_not_summarised_as_none(tmp_path):
    rng = np.random.default_rng(1)
    a = rng.integers(2, size=(2, 3000))
    quit_ = 1 * (rng.logistic(size=a.shape) < -1 + 0.4 * a + 1.2 * a * a[::-1])
    table = household_table({"a": a, "quit": quit_}, utility=quit_.sum(axis=0))
    table = table.astype({"quit_s": "category", "quit_r": "category"})  # As R's factor() has them.
    pathdtr.dwpom(table, pathdtr.Stage("a")).to_excel(tmp_path / "r.xlsx")
    assert "evidence of an effect on the partner" in text_of(cells(tmp_path / "r.xlsx")["Members"])


def test_sheets_say_that_a_penalty_or_a_floor_was_used(tmp_path):
    rng = np.random.default_rng(2)
    table = trial(rng, np.repeat([0, 1, 2, 3], [300, 100, 100, 12]), 0)
    table.loc[500:, "utility"] = 1  # So the twelve show no spread of their own.
    for penalty in ("none", "weak"):
        pathdtr.dwpom(table, pathdtr.Stage("a"), penalty=penalty).to_excel(tmp_path / "r.xlsx")
        sheets = {name: text_of(own) for name, own in cells(tmp_path / "r.xlsx").items()}
        for name in ("Value", "Blips", "Sensitivity", "Stage 1 rules"):
            assert ("weak penalty" in sheets[name]) == (penalty == "weak")
        assert "Always (1,1) rests on few households" in sheets["Value"]


def sites(treated_on_island):
    rng = np.random.default_rng(1)
    site = rng.choice(["East", "West", "Island"], 2000, p=[0.5, 0.4, 0.1])
    a = 1 * (rng.random(2000) < np.where(site == "Island", treated_on_island, 0.5))
    y = 1 * (0.7 * a - 0.5 + rng.logistic(size=2000) > 0)
    table = pd.DataFrame({"site": site, "a": a, "y": y})
    return pathdtr.dwpom(table, pathdtr.Stage("a", "site"), "y", subgroups=["site"])


@pytest.mark.parametrize("treated_on_island", [0, 1])
def test_a_policy_that_cannot_be_valued_is_not_instructed(treated_on_island):
    fit = sites(treated_on_island)
    (note,) = (note for note in fit._results.notes if note.kind == "unvalued group")
    assert note.facts == {"groups": ("site = Island",)}
    assert not fit.table("rules")["clear"].any()
    assert "in some groups (site: Island)" in said(fit)
    assert "The data support no rule" in said(fit)


def test_it_is_instructed_where_every_group_had_both_treatments():
    assert "Stage 1: Treat everyone" in said(sites(0.5))


def by_age(young, old, size=4000):
    """With the same rows in both groups, so that their estimates differ only by design."""
    rng = np.random.default_rng(0)
    a, luck = np.tile(rng.integers(2, size=size // 2), 2), np.tile(rng.logistic(size=size // 2), 2)
    is_young = np.repeat([1, 0], size // 2)
    table = pd.DataFrame({"young": is_young, "a": a})
    table["y"] = 1 * (a * np.where(is_young, young, old) + luck > 0.5)
    return pathdtr.dwpom(table, pathdtr.Stage("a", "young", blip="young"), "y")


def test_everyone_is_not_to_be_treated_where_a_group_shows_no_benefit():
    fit = by_age(young=1.0, old=0.1)
    assert fit.table("rules")["best"].tolist() == ["(1)", "(1)"]
    assert fit.table("rules")["clear"].tolist() == [False, True]
    assert stated_rule(fit._results, 1).given.tolist() == [[0, 1]]
    assert "no benefit was shown for the others" in said(fit)


def test_a_benefit_in_one_group_alone_is_no_rule_unless_the_groups_are_shown_to_differ():
    fit = by_age(young=0.35, old=0.17)
    assert fit.table("rules")["clear"].tolist() == [False, True]
    assert stated_rule(fit._results, 1) is None
    assert "A benefit was shown on average" in said(fit)


def pairs_by_age(young_s, young_r):
    """Only the young benefit. Each of the 16 kinds of pair has the same luck."""
    rng = np.random.default_rng(0)
    kind, luck = np.repeat(np.arange(16), 150), np.tile(rng.logistic(size=150), 16)
    a_s, a_r, is_young_s, is_young_r = (kind >> np.arange(4)[:, None]) & 1
    table = pd.DataFrame({"a_s": a_s, "a_r": a_r, "young_s": is_young_s, "young_r": is_young_r})
    index = young_s * a_s * is_young_s + young_r * a_r * is_young_r
    table["utility"] = np.digitize(index + luck, [0, 1.5])
    return pathdtr.dwpom(table, pathdtr.Stage("a", "young_s + young_r", blip="young"))


@pytest.mark.parametrize("order", [1, -1])
def test_one_member_is_not_singled_out_for_passing_a_test_that_the_other_just_fails(order):
    results = pairs_by_age(*(0.535, 0.25)[::order])._results
    stage = results.description.stages[0]
    assert shown_modifiers(results, 1) and results.rule_helps(1)
    assert stage.between_members.estimate == pytest.approx(np.exp(0.285 * order), rel=0.01)
    assert stage.between_members.lower < 1 < stage.between_members.upper
    assert stated_rule(results, 1) is None
    untested = stage.model_copy(update={"between_members": None})
    description = results.description.model_copy(update={"stages": (untested,)})
    unchecked = stated_rule(results.model_copy(update={"description": description}), 1)
    assert unchecked.given.any(axis=1).tolist() == [True, False][::order]


@pytest.mark.parametrize("order", [1, -1])
def test_one_member_is_singled_out_if_shown_to_benefit_more(order):
    results = pairs_by_age(*(1.5, 0.0)[::order])._results
    assert stated_rule(results, 1).given.any(axis=1).tolist() == [True, False][::order]


def test_the_test_of_a_modifier_is_that_of_its_one_term():
    fit = by_age(young=0.35, old=0.17)
    (modifiers,) = (stage.modifiers for stage in fit._results.description.stages)
    assert modifiers == {"young": pytest.approx(fit.blips["p_value"].iloc[-1])}


def test_a_limit_beyond_the_reference_risk_is_explained():
    table = pd.DataFrame({"a": 1 * (np.arange(200) >= 40)})
    table["y"] = 1 * table.index.isin([*range(5), *range(100, 107)])
    fit = pathdtr.dwpom(table, pathdtr.Stage("a"), "y", balancing="orthogonal", min_count=0)
    row = fit.table("contrasts").iloc[0]
    assert row["chance_against"] + row["lower"] < 0
    assert "The 12.5% is itself uncertain" in said(fit)
