"""Replicates that can't measure a variance never give one."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import hadamard
from support import refusal, warned

import pathdtr
from pathdtr import SurveyDesign
from pathdtr.report.text.notes import sentences
from pathdtr.survey.resolve import resolve

ROWS, STRATA = 1860, 31
SUPPLIED = SurveyDesign("w", r"w\d+", "fay", rho=0.3)
SDR = SurveyDesign("w", r"w\d+", "sdr")
NAMES = [f"w{k}" for k in range(1, 33)]
STAGE = pathdtr.Stage("a", treatment_free="x")


def with_replicates(table, factors):
    weights = pd.DataFrame(factors * table[["w"]].to_numpy(), table.index, NAMES)
    return table.drop(columns=NAMES, errors="ignore").join(weights)


@pytest.fixture
def table():
    rng, row = np.random.default_rng(5), np.arange(ROWS)
    table = pd.DataFrame(rng.integers(0, 2, (ROWS, 2)), columns=["a_s", "a_r"])
    table = table.assign(x=rng.normal(size=ROWS), y=rng.integers(1, 4, ROWS))
    table = table.assign(w=rng.uniform(50, 500, ROWS), stratum=row % STRATA, psu=row // STRATA % 2)
    signs = hadamard(32)[table["stratum"] + 1] * (2 * table[["psu"]].to_numpy() - 1)
    return with_replicates(table, 1 + 0.7 * signs)


def built(table, method):
    rho = 0.3 if method == "fay" else None
    return SurveyDesign("w", method=method, rho=rho, strata="stratum", psu="psu", units=table)


def regression(table, design, formula="y ~ x"):
    return pathdtr.ordinal_regression(formula, table, design).coefficients


def notes(table, design):
    return " ".join(sentences(resolve(design, table, 1)[1]))


@pytest.mark.parametrize("method", ["supplied", "fay", "brr", "jkn", "bootstrap"])
def test_a_subgroup_in_one_psu_is_refused(table, method):
    design = SUPPLIED if method == "supplied" else built(table, method)
    assert not notes(table, design)
    inside = (table["stratum"] == 3) & (table["psu"] == 1)
    for subgroup in (table[inside], table.mul(inside, axis=0).assign(**table.iloc[:, :4])):
        subgroup = subgroup.assign(stratum=table["stratum"], psu=table["psu"])
        assert "one PSU" in refusal(regression, subgroup, design)
        assert "one PSU" in refusal(pathdtr.dwpom, subgroup, STAGE, "y", design=design)


def test_rounding_raking_or_a_stray_row_does_not_hide_a_single_psu(table):
    inside = table.query("stratum == 3 and psu == 1")
    noise = np.random.default_rng(1).normal(1, 0.03, (len(inside), 32))
    raked = inside.assign(**(inside[NAMES] * noise))
    stray = pd.concat([inside, table[:1].assign(**table[:1][["w", *NAMES]] / 1000)])
    half_samples = with_replicates(inside, np.tile([0, 2], 16))
    for subgroup in (inside.round(), raked, stray, half_samples):
        assert "one PSU" in refusal(regression, subgroup, SUPPLIED)


def test_replicates_that_are_copies_of_the_weight_give_no_p_value(table):
    with pytest.warns(pathdtr.PathdtrWarning, match="equals the full-sample weight"):
        fit = pathdtr.dwpom(with_replicates(table, np.ones(32)), STAGE, "y", design=SUPPLIED)
    assert fit.blips["p_value"].isna().all()


def test_one_psu_is_no_obstacle_if_the_replicates_are_not_used(table):
    table = with_replicates(table, np.tile([0.3, 1.7], 16))
    found = pathdtr.dwpom(table, STAGE, "y", design=SUPPLIED, inference="sandwich")
    expected = pathdtr.dwpom(table, STAGE, "y", design=SurveyDesign("w"))
    pd.testing.assert_frame_equal(found.blips, expected.blips)


def test_few_psus_are_noticed_even_if_raking_gives_full_rank(table):
    few = table.query("stratum < 3")
    few = few.assign(**(few[NAMES] * np.random.default_rng(1).normal(1, 0.03, (len(few), 32))))
    assert resolve(SUPPLIED, few, 1)[0].rank == 32
    assert "very few PSUs" in notes(few, SUPPLIED)


def test_a_coefficient_that_rests_on_one_psu_has_no_standard_error(table):
    table = table.assign(y=table["y"] > 1, rest=(table["stratum"] > 0) | (table["psu"] > 0))
    with pytest.warns(pathdtr.PathdtrWarning, match="No replicate moves .* threshold 1,"):
        found = regression(table, SUPPLIED, "y ~ rest")
    assert found[["se", "lower", "p_value"]].isna().to_numpy().tolist() == [[True] * 3, [False] * 3]


def test_the_rank_is_reported_and_the_default_df_stays(table):
    subgroup = table.query("stratum < 20")
    replicates, (warning,) = resolve(SUPPLIED, subgroup, 1)
    # R's degf(svrepdesign(...)) gives 31 for the whole, and 20 for the subgroup.
    assert (resolve(SUPPLIED, table, 1)[0].rank, replicates.rank) == (32, 21)
    assert replicates.variance.df == 31
    assert "rank 21" in sentences([warning])[0] and "df = 20" in sentences([warning])[0]
    assert not notes(subgroup, replace(SUPPLIED, df=20))


@pytest.mark.parametrize("method", ["fay", "brr", "jkn", "bootstrap"])
@pytest.mark.parametrize("rows", ["x < 99", "stratum < 9", "psu == 0", "stratum < 4 or psu == 1"])
def test_built_replicates_know_their_rank(table, method, rows):
    replicates, _ = resolve(built(table, method), table.query(rows), 1)
    assert replicates.rank == np.linalg.matrix_rank(replicates.block(range(len(replicates))))


@pytest.mark.parametrize("mean", [1, 275])
@pytest.mark.parametrize("unevenness", [1, 0.05])
@pytest.mark.parametrize("unit", [1, 100])
def test_multipliers_are_refused(table, mean, unevenness, unit):
    weight = table["w"] ** unevenness
    multipliers = unit * table[NAMES].div(table["w"], axis=0)
    table = table.assign(w=mean * weight / weight.mean(), **multipliers)
    assert "look like multipliers" in refusal(regression, table, SUPPLIED)


def test_weights_of_any_scale_or_all_equal_are_not_taken_for_multipliers(table):
    expected = regression(table, SUPPLIED)
    scaled = table.assign(**table[NAMES] / table["w"].mean())
    assert_allclose(regression(scaled, SUPPLIED)["se"], expected["se"], rtol=1e-6)
    assert not notes(table.assign(w=1, **table[NAMES].div(table["w"], axis=0)), SUPPLIED)


def test_replicates_of_another_weight_are_noticed(table):
    other = table["w"] * np.random.default_rng(1).uniform(0.6, 1.4, ROWS)
    assert "don't average out" in notes(table.assign(w=other), SUPPLIED)


@pytest.fixture
def census(table):
    signs, row = hadamard(32), np.arange(ROWS) % 30 + 1
    table = with_replicates(table, 1 + 2**-1.5 * (signs[row] - signs[row + 1]))
    table.loc[[3, 40], "w5"] = -200
    return table


def test_negative_sdr_replicates_are_used_as_given(census):
    # A saturated model's estimates are log odds of weighted totals, whatever the weights' signs.
    census = census.assign(y=(census["y"] > 1).astype(int))
    totals = census.groupby(["a_s", "a_r", "y"])[["w", *NAMES]].sum().to_numpy()
    logits = np.log(totals[1::2] / totals[::2])
    effect = logits[2] - logits[0]
    se = np.sqrt(4 / 32 * ((effect[1:] - effect[0]) ** 2).sum())
    with pytest.warns(pathdtr.PathdtrWarning, match="used as given"):
        found = regression(census, SDR, "y ~ a_s * a_r").iloc[1]
    blip = pathdtr.dwpom(census, pathdtr.Stage("a"), "y", design=SDR).blips.iloc[0]
    for row in (found, blip):
        assert_allclose([row["estimate"], row["se"]], [effect[0], se], rtol=1e-6)


def test_a_whole_analysis_works_with_negative_sdr_replicates(census):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        fit = pathdtr.dwpom(census, replace(STAGE, blip_s="x", propensity="x"), "y", design=SDR)
        assert warned(fit, "negative replicates")
    assert (fit.blips["se"] > 0).all()


def test_other_negative_weights_are_refused(census):
    assert '"sdr"' in refusal(regression, census, SUPPLIED)
    assert "w has negative" in refusal(regression, census.assign(w=census["w5"]), SDR)
    census.loc[3, "w5"] = -9999999
    assert "w5 has many or large negative" in refusal(regression, census, SDR)


def test_printed_coefficients_say_which_way_the_sign_runs(table):
    fit = pathdtr.ordinal_regression(
        "`y ~` ~ x", table.assign(**{"y ~": table["x"] + table["y"] > 2})
    )
    assert fit.coefficients["estimate"].iloc[-1] > 0
    for text in (repr(fit), fit.summary(), fit.summary()._repr_html_()):
        assert "A positive slope means a higher outcome" in text


def test_a_weight_adjusted_in_a_few_rows_no_longer_fits_its_replicates(table):
    adjusted = table.assign(w=table["w"] * np.where(table.index % 7 == 0, 1.5, 1))
    assert "average out" in notes(adjusted, SUPPLIED)
