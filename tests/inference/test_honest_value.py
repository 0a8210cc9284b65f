"""The regimes' values, the overall test, and what the summary makes of them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from support import FAY, ROOT, cells, path_stages, text_of

import pathdtr
from pathdtr.simulation.path_like import history_stages, simulate_survey
from pathdtr.simulation.small_study import NO_EFFECT, RECOMMENDED, TRUTHS, population, true_gain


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


def test_with_no_effect_no_gain_is_found():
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
    assert summary.index("These data can't tell") < summary.index("Best guess only")
    assert "The data support treating" not in summary


def test_a_real_gain_is_found_and_put_in_words():
    fit = pathdtr.dwpom(survey("Tailoring", 6000, 0), history_stages(), design=FAY, **RECOMMENDED)
    found, truth = fit.table("overall").iloc[0], true_gain(fit, population("Tailoring"))
    assert found["p_value"] < 0.001
    assert found["gain_lower"] > 0
    assert abs(found["gain"] - truth) < 3 * found["gain_se"]
    assert found["gain"] == top(fit, "Estimated regime", "difference")["estimate"]
    summary = " ".join(fit.summary().split())
    assert all(f'Treat a member if "under35_{j}" applies to them.' in summary for j in (1, 2, 3))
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
