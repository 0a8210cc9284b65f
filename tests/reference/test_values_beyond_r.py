"""What the oracle lacks, such as the penalty and random perturbations, against closed forms."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import root
from scipy.special import expit
from support import read_reference
from test_smokers_against_r import smoking_pair

import pathdtr

ARM, PRIOR_SD = 1000, 2.5
DESIGNS = {
    "independent": None,
    "jackknife": pathdtr.SurveyDesign(method="jk1", psu="psu", weight="weight"),
}


def two_arms(untreated, untreated_cases, treated, treated_cases):
    counts = [untreated - untreated_cases, untreated_cases, treated - treated_cases, treated_cases]
    return pd.DataFrame(
        {"a": np.repeat([0, 0, 1, 1], counts), "y": np.repeat([0, 1, 0, 1], counts)}
    )


def everyone(fit, against):
    rows = fit.table("contrasts").set_index(["policy", "against"])
    return rows.loc["Treat everyone"].loc[against]


def test_under_the_penalty_a_blips_floor_is_its_posterior_sd():
    """No treated person is a case, so their residuals show next to no variance."""
    sizes, cases = np.array([600, 70]), np.array([15, 0])

    def score(coefficients):
        residuals = cases - sizes * expit(np.cumsum(coefficients))
        return [residuals.sum(), residuals[1] - coefficients[1] / PRIOR_SD**2]

    mode = root(score, [-3, 0], tol=1e-12).x
    risks = expit(np.cumsum(mode))
    information = 1 / (1 / (sizes * risks * (1 - risks))).sum()
    table = two_arms(600, 15, 70, 0)
    fit = pathdtr.dwpom(table, pathdtr.Stage("a"), "y", balancing="none", penalty="weak")
    assert fit.blips["estimate"][0] == pytest.approx(mode[1], abs=1e-6)
    assert fit.blips["se"][0] == pytest.approx((information + 1 / PRIOR_SD**2) ** -0.5, rel=1e-5)


@cache
def clear_trials(design):
    """One trial, with risks of 0.3 and 0.6, under eight seeds. Every perturbation treats all."""
    table = two_arms(ARM, 300, ARM, 600).assign(weight=1.0)
    table["psu"] = np.random.default_rng(0).permutation(len(table)) % 40
    options = {"balancing": "none", "design": DESIGNS[design], "jobs": 1}
    stage = pathdtr.Stage("a")
    return table, [pathdtr.dwpom(table, stage, "y", seed=seed, **options) for seed in range(8)]


@pytest.mark.parametrize("design", DESIGNS)
def test_random_perturbations_give_a_risk_differences_own_variance(design):
    """800 perturbations estimate a variance to within about 5%, so 15% is three errors."""
    table, fits = clear_trials(design)
    influence = np.where(table["a"] == 1, table["y"] - 0.6, 0.3 - table["y"]) / ARM
    units = table["psu"] if design == "jackknife" else table.index
    totals = pd.Series(influence).groupby(units).sum()
    variance = np.mean([everyone(fit, "Treat no one")["se"] ** 2 for fit in fits])
    assert variance == pytest.approx(len(totals) * totals.var(), rel=0.15)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_rule_that_no_noise_could_change_needs_no_correction(design):
    """Unbalanced signs would add noise of their own: a seventh of a standard error."""
    for fit in clear_trials(design)[1]:
        overall = fit.table("overall").iloc[0]
        assert overall["gain"] == pytest.approx(0.6 - 0.45, abs=overall["gain_se"] / 20)


def test_a_blip_that_the_other_columns_hold_adds_nothing_to_the_overall_test():
    """All the young are treated, so their blip is one with their treatment-free term."""
    table = two_arms(300, 90, 300, 120)
    table["young"] = table["a"] * (table.index % 3 == 0)
    tailored, plain = (
        pathdtr.dwpom(table, pathdtr.Stage("a", "young", blip=blip), "y", penalty="weak")
        .table("overall")
        .iloc[0]
        for blip in ("young", "1")
    )
    assert tailored["p_every_term"] == pytest.approx(plain["p_every_term"], rel=1e-6)


def test_a_policy_that_treats_both_is_unvalued_if_no_pair_did_however_seldom_it_does():
    rng = np.random.default_rng(0)
    received, row = rng.integers(3, size=900), np.arange(900)
    table = pd.DataFrame({"a_s": received % 2, "a_r": received // 2, "y": row % 2})
    table = table.assign(chosen_s=1 * (row < 450), apart_s=1 * (row < 450))
    table = table.assign(chosen_r=1 * (row >= 449), apart_r=1 * (row >= 450))
    policies = {"Once both": "chosen == 1", "Never both": "apart == 1"}
    rows = pathdtr.dwpom(table, pathdtr.Stage("a"), "y", policies=policies).table("contrasts")
    valued = rows.groupby("policy")["estimate"].count() > 0
    assert valued["Never both"] and not valued["Once both"]


def test_an_ineligible_member_follows_every_policy():
    table = read_reference("smokers/pairs.csv.gz")
    fit = pathdtr.dwpom(table, smoking_pair(3), inference="none", min_count=0)
    follows = [(table[f"vape3_{m}"] == 1) | (table[f"smoker3_{m}"] == 0) for m in "sr"]
    followed = fit.table("policies").set_index("policy")["followed"]
    assert followed["Treat everyone"] == (follows[0] & follows[1]).sum()
