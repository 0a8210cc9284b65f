"""The tables' numbers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import FAY, STUDY1, WEIGHTED, path_stages, swap_members

import pathdtr
from pathdtr.simulation.generate import draw_utility, household_table


def test_contrasts_and_wald_tests_follow_from_the_covariance(path_table):
    stage = replace(path_stages()[2], blip_both="1")
    fit = pathdtr.dwpom(path_table, stage, design=FAY, balancing="none")
    blip_terms = "ecig4_s * ecig4_r + ecig4_s:under35_3_s + ecig4_r:under35_3_r"
    formula = f"utility ~ {stage.treatment_free} + {blip_terms}"
    plain = pathdtr.ordinal_regression(formula, path_table, FAY)
    theta, covariance = plain.coefficients.set_index("term")["estimate"], plain.covariance

    def row(profile, name):
        values = {"ecig4_s": int(name[1]), "ecig4_r": int(name[3]), **profile}
        return np.array(
            [np.prod([values.get(part, 0) for part in term.split(":")]) for term in theta.index]
        )

    rules = fit.table("rules")
    assert len(rules) == 4
    for profile in rules.to_dict("records"):
        ends = {}
        for other in {"(0,0)", "(1,0)", "(0,1)", "(1,1)"} - {profile["best"]}:
            gap = row(profile, profile["best"]) - row(profile, other)
            margin = stats.t.ppf(0.975, 99) * np.sqrt(gap @ covariance @ gap)
            ends[other] = np.exp(gap @ theta + np.array([0, -margin, margin]))
        for key, other in (("over_runner_up", profile["runner_up"]), ("over_neither", "(0,0)")):
            assert_allclose(
                [profile[key + end] for end in ("", "_lower", "_upper")], ends[other], rtol=1e-5
            )
        assert profile["clear"] == all(end[1] > 1 for end in ends.values())
    terms = ["ecig4_r", "ecig4_r:under35_3_r"]
    statistic = (
        theta[terms] @ np.linalg.solve(covariance.loc[terms, terms], theta[terms]) * 98 / (99 * 2)
    )
    assert_allclose(
        fit.table("tests").loc[1, ["statistic", "p_value"]].astype(float),
        [statistic, stats.f.sf(statistic, 2, 98)],
        rtol=1e-4,
    )


def test_continuous_profiles_are_quantiles_and_totals_stay_consistent(study1_table):
    rules = pathdtr.dwpom(study1_table, replace(STUDY1, blip_r="x3_r")).table("rules")
    assert_allclose(rules["x1_s"].unique(), [0.1, 0.25, 0.5, 0.75, 0.9], atol=0.03)
    assert set(zip(rules["x3_r"], rules["x3_h"], strict=True)) == {(0, 0), (0, 1), (1, 1), (1, 2)}


@pytest.mark.parametrize("pseudo", ["expected", "shift"])
def test_values_are_the_generators_true_probabilities(pseudo):
    rng, n = np.random.default_rng(0), 40_000
    x = rng.integers(2, size=(2, n))
    first = (rng.random((2, n)) < 0.3 + 0.4 * x).astype(int)
    second = (rng.random((2, n)) < 0.3 + 0.4 * first).astype(int)

    def index(a1, a2):
        return 0.5 * x.sum(0) + a1[0] * (1.5 * x[0] - 0.7) + 0.5 * a1[1] + 0.6 * a2[0] - 0.5 * a2[1]

    table = household_table(
        {"x": x, "a1": first, "a2": second},
        utility=draw_utility(rng, index(first, second), (0, 1.5)),
    )
    stages = [
        pathdtr.Stage("a1", "x_s + x_r", "x_s", propensity="x"),
        pathdtr.Stage("a2", "x_s + x_r + a1_s + a1_s:x_s + a1_r", propensity="a1"),
    ]
    values = pathdtr.dwpom(table, stages, pseudo=pseudo, inference="none").table("value")
    truth = {
        "Estimated regime": index((x[0], 1), (1, 0)),
        "Observed practice": index(first, second),
        **{f"Always ({s},{r})": index((s, r), (s, r)) for s in (0, 1) for r in (0, 1)},
    }
    found = values.query("level == '3'").set_index(["measure", "regime"])["estimate"]
    for regime, true_index in truth.items():
        assert found["probability", regime] == pytest.approx(
            stats.logistic.cdf(true_index - 1.5).mean(), abs=0.015
        )
    best, seen = found["probability", "Estimated regime"], (table["utility"] == 3).mean()
    assert found["odds_ratio_top", "Estimated regime"] == pytest.approx(
        best / (1 - best) * (1 - seen) / seen
    )
    assert found["difference", "Estimated regime"] == pytest.approx(
        best - found["probability", "Observed practice"]
    )


def test_a_saturated_treatment_model_balances_exactly(study1_table):
    stage = pathdtr.Stage("a", propensity="x3 * partner", association="x3_s * x3_r")
    table = study1_table.assign(partner_s=study1_table["x3_r"], partner_r=study1_table["x3_s"])
    table = pd.concat([table, swap_members(table)])
    fit = pathdtr.dwpom(table, stage, balancing="overlap", inference="none")
    arm = table["a_s"] + 2 * table["a_r"]
    before = np.ptp(table.groupby(arm)["x3_s"].mean()) / table["x3_s"].std(ddof=0)
    balance = fit.table("balance").set_index("column")
    assert balance.loc["x3_s", "before"] == pytest.approx(before, abs=5e-4)
    assert (balance["after"] == 0).all()


def test_effective_sizes_are_kishs(path_table):
    found = pathdtr.dwpom(path_table, path_stages()[2], design=WEIGHTED, balancing="none").table(
        "weights"
    )
    weights = path_table.groupby(["ecig4_r", "ecig4_s"])["weight"]
    assert_allclose(found["effective_size"], weights.apply(lambda w: w.sum() ** 2 / (w**2).sum()))


def test_profiles_of_a_skewed_variable_stay_positive(study1_table):
    table = study1_table.assign(income=np.exp(8 + 2 * study1_table["x2_s"]))
    rules = pathdtr.dwpom(table, pathdtr.Stage("a", blip_s="log(income)")).table("rules")
    assert_allclose(
        rules["income"], table["income"].quantile([0.1, 0.25, 0.5, 0.75, 0.9]), rtol=0.06
    )
