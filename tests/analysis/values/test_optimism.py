"""The regimes' values, the overall test, and what the summary makes of them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from scipy.stats import fisher_exact
from support import FAY, ROOT, cells, notes_of, path_stages, text_of

import pathdtr
from pathdtr.analysis.inference.analysis import analyse
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.secondary.overall import overall_test
from pathdtr.analysis.setup.setup import set_up
from pathdtr.estimation.problem.options import Options
from pathdtr.simulation.path_like import history_stages, simulate_survey
from pathdtr.simulation.small_sample_studies import (
    NO_EFFECT,
    RECOMMENDED,
    TRUTHS,
    population,
    true_gain,
)


def survey(truth, households, seed):
    return simulate_survey(np.random.default_rng(seed), households, world=TRUTHS[truth]).table()


def top(fit, regime, measure="probability"):
    rows = fit.table("value").query("regime == @regime and measure == @measure")
    return rows.iloc[-1]


def test_observed_practice_is_what_was_observed(path_fit, path_table):
    found = path_fit.table("value").query(
        "regime == 'Observed practice' and measure == 'probability'"
    )
    shares = path_table.groupby("utility")["weight"].sum() / path_table["weight"].sum()
    assert_allclose(found["estimate"], shares, rtol=1e-12)


def test_a_fixed_regime_gets_its_true_value_under_a_wrong_outcome_model():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(2, 40_000))
    a = rng.random(z.shape) < expit(z)
    latent = 0.4 * z.sum(axis=0) + rng.logistic(size=40_000)
    table = pd.DataFrame({"z_s": z[0], "z_r": z[1], "a_s": a[0], "a_r": a[1]})
    table["utility"] = np.digitize(latent + 0.5 * a.sum(axis=0), [0, 1.5])
    fit = pathdtr.dwpom(table, pathdtr.Stage("a", propensity="z"), inference="none")
    for regime, treated in (("Always (0,0)", 0), ("Always (1,0)", 1), ("Always (1,1)", 2)):
        truth = np.mean(latent + 0.5 * treated > 1.5)
        assert top(fit, regime)["estimate"] == pytest.approx(truth, abs=0.015)


def test_with_no_effect_no_gain_is_found(tmp_path):
    """Of 12 surveys, 3 would give a claim by chance about once in 50 times."""
    fits = [
        pathdtr.dwpom(survey(NO_EFFECT, 500, seed), history_stages(), design=FAY, draws=1)
        for seed in range(12)
    ]
    found = pd.concat(fit.table("overall") for fit in fits)
    assert (found["gain_lower"] > 0).sum() < 3
    assert (found["p_value"] < 0.05).sum() < 3
    assert abs(found["gain"].mean()) < 3 * found["gain"].sem()
    quiet = fits[int(np.argmax(found["p_value"]))]
    assert top(quiet, "Paper's apparent value (optimistic)")["estimate"] > 0.3
    summary = " ".join(quiet.summary().split())
    assert re.search("(No effect was shown|too thin to say).*The data support no rule", summary)
    assert "Treat a member" not in summary
    quiet.to_excel(tmp_path / "report.xlsx")
    assert "Best guess only" in text_of(cells(tmp_path / "report.xlsx")["Stage 2 rules"])


@pytest.mark.parametrize("seed", [69, 145])
def test_a_few_lucky_treated_households_show_no_gain(seed):
    """In these surveys the replicates alone would put the gain above 12 points."""
    world = TRUTHS[NO_EFFECT]
    world = replace(world, vaping=tuple(intercept - 1.6 for intercept in world.vaping))
    table = simulate_survey(np.random.default_rng([77, seed]), 800, world=world).table()
    fit = pathdtr.dwpom(table, history_stages(), design=FAY, **RECOMMENDED)
    # The model's variance is so large that the rule gets no value at all.
    assert fit.table("overall")[["gain", "gain_lower"]].isna().all(axis=None)
    assert "Estimated regime" in [note.facts["regime"] for note in notes_of(fit, "unvalued")]


def test_a_real_gain_is_found_and_put_in_words():
    fit = pathdtr.dwpom(survey("Tailoring", 6000, 0), history_stages(), design=FAY, **RECOMMENDED)
    found, truth = fit.table("overall").iloc[0], true_gain(fit, population("Tailoring"))
    assert found["p_value"] < 0.001
    assert found["gain_lower"] > 0
    assert abs(found["gain"] - truth) < 3 * found["gain_se"]
    assert found["gain"] == top(fit, "Estimated regime", "difference")["estimate"]
    summary = " ".join(fit.summary().split())
    for j in (1, 2, 3):
        assert f'Stage {j}: Treat a member if "under35_{j}" applies to them' in summary
    effect = fit.table("effects").iloc[0]
    assert np.log(effect["detectable"]) == pytest.approx(2.83 * effect["se"], rel=0.01)


@pytest.mark.parametrize("method", ["jkn", "brr", "bootstrap", None])
def test_every_design_gives_much_the_same_gain(path_table, method):
    """The baseline is Fay's method on the same PSUs, since other PSUs give another variance."""
    table = path_table.assign(stratum=path_table.index % 40, psu=path_table.index // 40 % 2)
    design = pathdtr.SurveyDesign("weight")
    if method:
        count = 100 if method == "bootstrap" else None
        design = pathdtr.SurveyDesign("weight", None, method, None, "stratum", "psu", count=count)
    found, fay = (
        pathdtr.dwpom(table, path_stages()[2], design=d).table("overall").iloc[0]
        for d in (design, pathdtr.SurveyDesign("weight", None, "fay", 0.3, "stratum", "psu"))
    )
    assert abs(found["gain"] - fay["gain"]) < fay["gain_se"] / 2
    assert found["gain_se"] == pytest.approx(fay["gain_se"], rel=0.35)


def test_results_of_the_first_release_keep_their_numbers_and_their_caution(tmp_path):
    fit = pathdtr.load(ROOT / "tests" / "promises" / "stored" / "v1")
    assert "This is optimistic" in " ".join(fit.summary().split())
    fit.to_excel(tmp_path / "report.xlsx")
    assert "value is optimistic" in text_of(cells(tmp_path / "report.xlsx")["Value"])
    with pytest.warns(pathdtr.PathdtrWarning, match="is empty"):
        assert "gain" in fit.table("overall")


def trial(successes, treated, untreated_successes):
    """Only s is ever treated, and there are 600 untreated pairs."""
    table = pd.DataFrame({"a_s": np.repeat([0, 1], [600, treated]), "a_r": 0, "utility": 0})
    table.loc[[*range(untreated_successes), *range(600, 600 + successes)], "utility"] = 1
    stage = pathdtr.Stage("a", blip_r="0", blip_both="0")
    return pathdtr.dwpom(table, stage, balancing="none", penalty="weak", min_count=0)


def test_a_large_group_with_no_case_of_a_rare_outcome_shows_no_harm():
    assert fisher_exact([[0, 70], [15, 585]]).pvalue > 0.3
    fit = trial(0, 70, 15)
    assert fit.blips["p_value"].iloc[0] > 0.05
    assert top(fit, "Always (1,0)", "difference")["upper"] > 0
    assert fit.table("overall")["p_value"].iloc[0] > 0.05


@pytest.mark.parametrize("successes", range(11))
def test_the_overall_test_agrees_with_fishers_on_a_rare_outcome(successes):
    exact = fisher_exact([[successes, 40 - successes], [36, 564]]).pvalue
    found = trial(successes, 40, 36).table("overall")["p_value"].iloc[0]
    assert found > 0.05 or exact < 0.05
    assert found < 0.05 or exact > 0.01


def test_with_no_effect_on_a_rare_outcome_the_overall_test_keeps_its_level():
    """At a true level of 5%, more than 13 of 120 would be rejected about once in 350 times."""
    rng, stage, rejected = (
        np.random.default_rng(0),
        pathdtr.Stage("a", "x_s + x_r", "x_s", "x_r"),
        0,
    )
    for _ in range(120):
        x, a = rng.random((2, 2, 500)) < [[[0.4]], [[0.08]]]
        table = pd.DataFrame({"x_s": x[0], "x_r": x[1], "a_s": a[0], "a_r": a[1]})
        table["utility"] = 1 * (rng.random(500) < 0.07)
        analysis = analyse(
            set_up(table, [stage], "utility", None, Options(penalty="weak")), Runner()
        )
        rejected += overall_test(analysis, lambda problem: problem).p_value < 0.05
    assert rejected <= 13


def test_the_overall_test_ignores_a_tailoring_variables_units(path_table):
    def p_values(scale):
        table = path_table.assign(z=scale * path_table["plan3_h"])
        fit = pathdtr.dwpom(table, pathdtr.Stage("ecig4", "z", "z", "z"), design=FAY)
        return fit.table("overall")[["p_every_term", "p_shared"]]

    assert_allclose(p_values(1e6), p_values(1), rtol=1e-6)
