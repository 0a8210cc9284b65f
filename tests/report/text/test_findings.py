"""What is said of the members' risks, of subgroups and of trials, where the truth is known."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import pathdtr
from pathdtr.basics.notes import Note
from pathdtr.basics.phrases import Phrases
from pathdtr.report.manuscript.effects import e_values
from pathdtr.report.manuscript.secondary import exploratory_rule, learned_rule
from pathdtr.report.text.findings import conclusion
from pathdtr.report.text.rule_phrases import fitted_rule
from pathdtr.report.text.subgroups import subgroup_sentences
from pathdtr.report.text.trials import trials_sentences
from pathdtr.report.text.variants import contrary_sentences
from pathdtr.results.conclusions import (
    direct_effect_differs,
    interaction_tests,
    member_effects,
    subgroup_findings,
)
from pathdtr.results.tables.member_risks import fieller_ratio

pytestmark = pytest.mark.filterwarnings("ignore::pathdtr.PathdtrWarning")
QUICK = {"balancing": "orthogonal", "resamples": 20, "jobs": 1}


def pairs(rows=1200):
    rng = np.random.default_rng(0)
    treated = 1 * (rng.random((2, rows)) < 0.5)
    outcome = 1 * (rng.random((2, rows)) < 0.2 + 0.2 * treated)
    return pd.DataFrame(dict(zip(["a_s", "a_r", "y_s", "y_r"], [*treated, *outcome], strict=True)))


def saturated(table, **options):
    return pathdtr.dwpom(table, pathdtr.Stage("a", blip_both="1"), "y_h", **QUICK, **options)


def with_tables(results, **changes):
    return results.model_copy(
        update={"description": results.description.model_copy(update=changes)}
    )


@pytest.mark.parametrize("better", ["higher", "lower"])
def test_with_no_covariate_the_members_risks_are_the_crude_shares(better):
    table = pairs()
    direct = member_effects(saturated(table, better=better)._results)[None].direct
    s, r = (table.groupby([f"a_{m}", f"a_{o}"])[f"y_{m}"] for m, o in ("sr", "rs"))
    risk, variance = (s.mean() + r.mean()) / 2, (s.sem() ** 2 + r.sem() ** 2) / 4
    assert direct.risk.estimate == pytest.approx(risk[1, 0], abs=1e-5)
    assert direct.reference_risk.estimate == pytest.approx(risk[0, 0], abs=1e-5)
    assert direct.risk.upper - direct.risk.lower == pytest.approx(
        2 * 1.96 * variance[1, 0] ** 0.5, rel=0.05
    )
    # The textbook's interval, from the scale of logs.
    se = np.sqrt((variance / risk**2)[[(1, 0), (0, 0)]].sum())
    expected = risk[1, 0] / risk[0, 0] * np.exp(np.array([0, -1.96, 1.96]) * se)
    ratio = direct.ratio
    assert [ratio.estimate, ratio.lower, ratio.upper] == pytest.approx(expected, rel=0.02)


def test_fiellers_limits_are_where_the_test_begins_to_reject():
    risks, covariance = np.array([0.3, 0.1]), np.array([[9e-4, 2e-4], [2e-4, 4e-4]])

    def excess(ratio):
        weights = np.array([1, -ratio])
        return abs(weights @ risks) / np.sqrt(weights @ covariance @ weights) - 2

    expected = 3, brentq(excess, 0, 3), brentq(excess, 3, 99)
    assert fieller_ratio(risks, covariance, 2) == pytest.approx(expected)
    assert fieller_ratio(risks, covariance, 5.1) is None


def test_members_risks_that_give_a_small_count_are_withheld():
    """Only 4 who were treated alone succeeded, which no count of the pairs' outcomes shows."""
    table = pairs()
    for own, other in ("sr", "rs"):
        alone = table.index[(table[f"a_{own}"] == 1) & (table[f"a_{other}"] == 0)]
        table.loc[alone, f"y_{own}"] = 1 * (np.arange(len(alone)) < 2)
    table = pd.concat([table, table.query("a_s == a_r")[:50]], ignore_index=True)
    assert saturated(table, min_count=0)._results.tables["member_risks"]
    assert not saturated(table)._results.tables.get("member_risks")


def people(young, old, rows=3000, **options):
    """With these risk differences."""
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.integers(2, size=(rows, 3)), columns=["young", "male", "a"])
    effect = np.where(table["young"], young, old)
    table["y"] = 1 * (rng.random(rows) < 0.4 + effect * table["a"])
    stage = pathdtr.Stage("a", "young", blip="young")
    return pathdtr.dwpom(table, stage, "y", subgroups=["young", "male"], **QUICK, **options)


@pytest.fixture(scope="module")
def opposite():
    return people(young=0.3, old=-0.15)


def test_a_harm_is_stated_wherever_the_answer_is(opposite):
    results = opposite._results
    assert [finding.column for finding in subgroup_findings(results)] == ["young"]
    assert 'an apparent harm, where "young" did not apply' in " ".join(subgroup_sentences(results))
    assert 'beneficial where "young" applied, and harmful where' in conclusion(results)
    summary = opposite.summary().split()
    assert 'where "young" did not apply' in " ".join(summary) and len(summary) < 250


@pytest.mark.parametrize(
    ("old", "words"),
    [("were 35 or older", "varied by age"), ("had a partner 35 or older", 'varied with "young"')],
)
def test_a_variable_is_called_age_only_if_its_phrase_says_so(opposite, old, words):
    phrases = Phrases(
        treatment="vaping", conditions={"young == 0": old, "young == 1": "were under 35"}
    )
    provenance = opposite._results.provenance.model_copy(update={"phrases": phrases})
    results = opposite._results.model_copy(update={"provenance": provenance})
    assert words in conclusion(results)
    assert 'not shown to vary with "male"' in " ".join(subgroup_sentences(results))
    assert [rule.text for rule in fitted_rule(results)] == ["vaping for those who were under 35"]


def test_the_papers_rule_is_exact_or_counts_its_profiles(opposite):
    stage = opposite._results.description.stages[0]
    profiles = [
        stage.profiles[0].model_copy(update={"values": values, "best": int(any(values))})
        for values in product([0, 1], repeat=4)
    ]

    def text(profiles):
        changed = stage.model_copy(update={"tailoring": tuple("wxyz"), "profiles": profiles})
        (rule,) = fitted_rule(with_tables(opposite._results, stages=[changed]))
        return rule.text

    assert text(profiles) == "treatment for a person in 15 of 16 profiles"
    profiles[1] = profiles[1].model_copy(update={"best": 0})
    assert re.findall('"(.)" applies', text(profiles)) == ["w", "x", "y"]


def test_more_of_an_adverse_event_is_the_harm():
    text = conclusion(people(young=0.3, old=0, better="lower")._results)
    assert 'harmful where "young" applied, with no effect shown where "young" did not' in text


@pytest.mark.parametrize(("p_value", "is_stated"), [(0.02, True), (0.03, False)])
def test_the_test_for_interaction_allows_for_the_number_of_variables(opposite, p_value, is_stated):
    rows = opposite._results.tables["contrasts"]
    rows = [
        row | {"p_value": p_value} if " minus young" in row["subgroup"] else row for row in rows
    ]
    results = with_tables(opposite._results, contrasts=rows)
    assert interaction_tests(results)["young"].p_value == pytest.approx(2 * p_value)
    assert bool(subgroup_findings(results)) == is_stated == ("harmful" in conclusion(results))


def test_sparse_data_get_no_subgroup_finding_rule_or_e_value(opposite):
    assert e_values(opposite._results) and list(learned_rule(opposite._results))
    results = people(0, 0, rows=70, min_count=0)._results
    assert not [*subgroup_findings(results), *e_values(results)]
    assert not [*learned_rule(results), *exploratory_rule(results)]


def test_a_difference_between_trials_is_put_on_the_effect_that_has_it():
    results = saturated(pairs(300), inference="none")._results
    numbers = {"estimate": 1.5, "se": 0.1, "lower": 1.2, "upper": 1.8, "p_value": 0.001}
    rows = [
        {"stage": 1, "effect": effect, "start": start, "p_trials_differ": p_value, **numbers}
        for effect, p_value in (("own", 0.998), ("partner", 0.02))
        for start in (1, 2)
    ]
    results = with_tables(results, trials=rows, notes=(Note.of("trials differ", p_value=0.04),))
    alike, unlike = trials_sentences(results)
    assert "direct effect (adjusted p > 0.99)" in alike and not direct_effect_differs(results)
    assert unlike.startswith("The spillover") and "(adjusted p = 0.040)" in unlike
    assert "1.5" not in unlike  # A conditional odds ratio is not comparable with the headline.


@pytest.mark.parametrize(
    ("condition", "coincides"), [("young == 1", True), ("young == 0", False), ("male == 1", False)]
)
def test_a_rule_that_is_one_of_the_strategies_is_said_to_be(opposite, condition, coincides):
    estimates = opposite._results.estimates
    options = replace(estimates.options, policies={"Mine": condition})
    estimates = estimates.model_copy(update={"options": options})
    results = opposite._results.model_copy(update={"estimates": estimates})
    text = " ".join(block.text for block in learned_rule(results))
    assert ('coincides with the strategy "Mine"' in text) == coincides


@pytest.mark.parametrize(("main", "varied"), [(-0.01, 0.01), (-0.01, -0.01), (0.01, 0.01)])
def test_a_spillover_that_only_a_variant_shows_is_a_caution(pair_trials, main, varied):
    """`main` and `varied` are the lower limits of the two analyses' spillover effects."""

    def with_spillover(rows, lower):
        numbers = {"estimate": 0.05, "lower": lower, "upper": 0.1 - lower}
        return [
            row | numbers if (row["effect"], row["measure"]) == ("partner", "difference") else row
            for row in rows
        ]

    variant = pair_trials.description.variants[0]
    variant = variant.model_copy(update={"members": with_spillover(variant.members, varied)})
    description = pair_trials.description.model_copy(update={"variants": (variant,)})
    results = with_tables(
        pair_trials.model_copy(update={"description": description}),
        members=with_spillover(pair_trials.tables["members"], main),
    )
    cautions = ["unlike the main analysis's" in each for each in contrary_sentences(results)]
    assert cautions == [True] * (main < 0 < varied)


@pytest.fixture(scope="module")
def pair_trials():
    rng = np.random.default_rng(4)
    table = pd.DataFrame({"id": np.arange(600) % 300, "start": np.arange(600) // 300 + 1})
    for ending in ("_s", "_r"):
        table[f"a{ending}"] = rng.integers(2, size=600)
        table[f"y{ending}"] = 1 * (rng.random(600) < 0.3 + 0.3 * table[f"a{ending}"])
    table["utility"] = table["y_s"] + table["y_r"]
    variants = {"New users": {"households": table[table["id"] < 200]}}
    stage = pathdtr.Stage("a", "C(start)")
    return pathdtr.dwpom(table, stage, "utility", cluster="id", variants=variants, **QUICK)._results
