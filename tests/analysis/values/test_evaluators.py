"""TMLE, the followers' means, the checks on the blips, and the value after each stage."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from support import notes_of, warned

import pathdtr

EVERYONE, NO_ONE = "Treat everyone", "Treat no one"
STAGES = [pathdtr.Stage("a1", outcome="y1"), pathdtr.Stage("a2", "a1", propensity="a1")]


def two_stages(risks, rows=6000, seed=1):
    """`risks` are those of the outcome after no treatment, one and two. Nothing confounds."""
    rng = np.random.default_rng(seed)
    a1 = 1 * (rng.random(rows) < 0.15)
    a2 = 1 * (rng.random(rows) < np.where(a1, 0.35, 0.11))
    y1 = 1 * (rng.random(rows) < 0.2 + 0.1 * a1)
    y = 1 * (rng.random(rows) < np.array(risks)[a1 + a2])
    return pd.DataFrame({"a1": a1, "a2": a2, "y1": y1, "y": y, "z": rng.integers(2, size=rows)})


def fit(table, stages=STAGES, **options):
    options = {"balancing": "orthogonal", "pseudo": "shift", "resamples": 20, **options}
    return pathdtr.dwpom(table, stages, "y", jobs=1, **options)


def by_evaluator(fitted, policy=EVERYONE):
    return fitted.table("evaluators").query("policy == @policy").set_index("evaluator")


@pytest.fixture(scope="module")
def sustained():
    table = two_stages([0.10, 0.07, 0.30])
    return table, fit(table)


def test_without_covariates_the_followers_mean_is_every_estimate_but_the_blips(sustained):
    table, fitted = sustained
    followers = table.query("a1 == 1 and a2 == 1")["y"]
    rows = by_evaluator(fitted)
    assert_allclose(rows["chance"][["tmle", "weighted", "crude"]], followers.mean(), atol=1e-7)
    assert (rows["followers"] == len(followers)).all() and (rows["capped"] == 0).all()
    assert rows["lower"]["tmle"] < 0.20 < rows["upper"]["tmle"]
    assert rows["upper"]["blips"] < 0.20


def test_blips_that_omit_earlier_treatment_are_the_first_warning_and_give_no_rule(sustained):
    _, fitted = sustained
    assert notes_of(fitted, "evaluators disagree")[0].facts["policy"] == EVERYONE
    assert warned(fitted, "earlier treatment modifies")
    assert fitted.warnings[0].startswith("The blips and TMLE disagree")
    assert not fitted.table("rules")["clear"].any()
    # The check never switches the main estimate.
    main = fitted.table("contrasts").query("policy == @EVERYONE and against == @NO_ONE")
    assert main["estimate"].iloc[0] == by_evaluator(fitted)["estimate"]["blips"]


def test_blips_that_hold_it_agree_with_tmle(sustained):
    stages = [STAGES[0], pathdtr.Stage("a2", "a1", propensity="a1", blip="a1")]
    fitted = fit(sustained[0], stages)
    rows = by_evaluator(fitted)
    assert rows["estimate"]["blips"] == pytest.approx(rows["estimate"]["tmle"], abs=0.005)
    assert not warned(fitted, "evaluators disagree", "earlier treatment modifies")


def test_the_value_after_a_stage_is_that_of_the_analysis_that_stops_there(sustained):
    table, fitted = sustained
    rows = fitted.table("trajectory").set_index(["policy", "stage"])
    means = table.groupby("a1")["y1"].mean()
    assert rows["chance"][NO_ONE, 1] == pytest.approx(means[0], abs=1e-7)
    assert rows["estimate"][EVERYONE, 1] == pytest.approx(means[1] - means[0], abs=1e-7)
    assert rows["estimate"][EVERYONE, 2] == by_evaluator(fitted)["estimate"]["blips"]


def test_too_few_followers_give_no_number():
    table = two_stages([0.3, 0.3, 0.3], rows=250)
    fitted = fit(table, evaluator="tmle", min_count=0)
    rows = by_evaluator(fitted)
    assert 0 < rows["followers"]["tmle"] < 20
    assert rows["chance"].notna().to_dict() == {
        "blips": True,
        "tmle": False,
        "weighted": False,
        "crude": False,
    }
    assert fitted.table("contrasts").query("policy == @EVERYONE")["estimate"].isna().all()
    assert notes_of(fitted, "too few for tmle")[0].facts["policy"] == EVERYONE


def test_tmle_in_a_subgroup_is_its_followers_mean():
    table = two_stages([0.2, 0.3, 0.4], rows=4000)
    rows = fit(table, evaluator="tmle", subgroups=["z"]).table("contrasts")
    rows = rows.query("policy == @EVERYONE and against == @NO_ONE").set_index("subgroup")
    # Each group's last stage is targeted to its followers, whose weights are all alike.
    means = table.query("a1 == 1 and a2 == 1").groupby("z")["y"].mean()
    assert_allclose(rows["chance"][["z = 0", "z = 1"]], means, atol=1e-6)


def test_tmle_is_right_if_only_the_propensity_is():
    rng = np.random.default_rng(0)
    x = rng.normal(size=30_000)
    a = 1 * (rng.random(len(x)) < expit(x - 0.5))
    risk = {treated: expit(x - 1 + treated * (1 - x)) for treated in (0, 1)}
    table = pd.DataFrame(
        {"x": x, "a": a, "y": 1 * (rng.random(len(x)) < np.choose(a, [*risk.values()]))}
    )
    rows = by_evaluator(fit(table, pathdtr.Stage("a", propensity="x"), inference="none"))
    truth = (risk[1] - risk[0]).mean()
    assert_allclose(rows["estimate"][["tmle", "weighted"]], truth, atol=0.02)
    assert rows["estimate"]["crude"] > truth + 0.05


def test_it_works_with_imputations_and_variants_and_is_stored(tmp_path):
    table = two_stages([0.2, 0.3, 0.4], rows=1500)
    blanked = table.assign(z=table["z"].mask(table.index % 10 == 0))
    stages = [pathdtr.Stage("a1", "z"), STAGES[1]]
    fitted = fit(blanked, stages, imputations=2, variants={"TMLE": {"evaluator": "tmle"}})
    tmle = by_evaluator(fitted).loc["tmle"]
    assert tmle["estimate"] == pytest.approx(by_evaluator(fitted)["estimate"]["crude"], abs=0.01)
    variant = fitted.table("sensitivity").query("variant == 'TMLE'").iloc[0]
    assert variant["everyone"] == pytest.approx(tmle["estimate"])
    fitted.save(tmp_path)
    pd.testing.assert_frame_equal(
        pathdtr.load(tmp_path).table("evaluators"), fitted.table("evaluators")
    )


def test_a_subgroup_that_never_decides_has_no_effect_and_modifies_none():
    table = two_stages([0.2, 0.4, 0.6], rows=2500)
    table["site"] = np.where(table.index % 5 == 0, "Island", "Mainland")
    stages = [replace(stage, eligible="site != 'Island'") for stage in STAGES]
    fitted = fit(table, stages, evaluator="tmle", subgroups=["site"])
    rows = fitted.table("contrasts").query("policy == @EVERYONE and against == @NO_ONE")
    island = rows.set_index("subgroup").loc["site = Island"]
    assert island["estimate"] == 0
    assert island["chance"] == pytest.approx(table.query("site == 'Island'")["y"].mean())
    assert not warned(fitted, "modifier omitted", "too few for tmle")


@pytest.mark.parametrize("inference", ["sandwich", "adaptive", "jackknife"])
def test_tmles_error_is_that_of_two_proportions_by_any_method(inference):
    table = two_stages([0.2, 0.3, 0.4], rows=1200)
    options = {"inference": inference}
    if inference == "jackknife":
        dropped = {f"w{k}": (table.index % 150 != k) * 150 / 149 for k in range(150)}
        table = pd.concat([table.assign(weight=1.0), pd.DataFrame(dropped)], axis=1)
        options = {"design": pathdtr.SurveyDesign("weight", r"w\d+", method="jk1")}
    tmle = by_evaluator(fit(table, pathdtr.Stage("a1"), **options)).loc["tmle"]
    arms = table.groupby("a1")["y"]
    # An SE from 100 perturbations has a relative error of about 7%.
    assert tmle["se"] == pytest.approx(np.sqrt((arms.var() / arms.size()).sum()), rel=0.25)


def test_without_variances_there_are_estimates_and_no_test_of_their_gap():
    """The treated are few enough for the blips' variance to have its floor, which is no SE."""
    table = two_stages([0.01, 0.2, 0.2], rows=220, seed=3)
    rows = by_evaluator(fit(table, pathdtr.Stage("a1", "z"), inference="none", min_count=0))
    assert rows["estimate"].notna().all() and rows["gap_p_value"].isna().all()


def pairs(better="higher"):
    rng = np.random.default_rng(0)
    a = 1 * (rng.random((2, 1500)) < 0.4)
    success = 1 * (rng.random(a.shape) < 0.25 + 0.15 * a)
    own = success if better == "higher" else 1 - success
    table = pd.DataFrame({"a_s": a[0], "a_r": a[1], "q_s": own[0], "q_r": own[1]})
    return table.assign(y=own.sum(axis=0)), success.mean(axis=0)


@pytest.mark.parametrize("better", ["higher", "lower"])
def test_the_share_of_members_is_half_the_expected_number_who_succeed(better):
    table, share = pairs(better)
    fitted = fit(table, pathdtr.Stage("a"), better=better)
    levels = fitted.table("value").query("regime == 'Always (1,1)' and measure == 'probability'")
    rows = by_evaluator(fitted)
    assert rows["member_chance"]["blips"] == pytest.approx(levels["estimate"] @ [0, 0.5, 1])
    both_treated = (table["a_s"] == 1) & (table["a_r"] == 1)
    assert rows["member_chance"]["tmle"] == pytest.approx(share[both_treated].mean(), abs=1e-7)
    main = fitted.table("contrasts").query("policy == @EVERYONE and against == @NO_ONE").iloc[0]
    assert main["member_lower"] < 0.15 < main["member_upper"]


def test_there_is_no_share_unless_the_data_show_that_the_outcome_counts_members():
    table = pairs()[0]
    for changed in (table.drop(columns=["q_s", "q_r"]), table.assign(y=table["y"] + table["q_s"])):
        assert "member_chance" not in fit(changed, pathdtr.Stage("a")).table("contrasts")
