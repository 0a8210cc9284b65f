"""Agreement with R, with samplics and with the paper."""

import json
import tomllib
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import (
    DELIVERY,
    FAY,
    METHODS,
    ROOT,
    STUDY1,
    WEIGHTED,
    assert_blips_match,
    assert_is_reference_table,
    path_stages,
    read_reference,
)

import pathdtr
from pathdtr.simulation import two_stage

PAPER_PLAN = ROOT / "analyses" / "path_paper.toml"


def test_pairs_gives_the_reference_table(cli, tmp_path):
    assert cli("pairs", PAPER_PLAN, "--data", DELIVERY, "--out", tmp_path / "pairs.csv")[0] == 0
    assert_is_reference_table(pd.read_csv(tmp_path / "pairs.csv"))


def test_run_gives_rs_blips(cli, tmp_path):
    assert cli("run", PAPER_PLAN, "--data", DELIVERY, "--out", tmp_path)[0] == 0
    expected = read_reference("path/blips.csv").query("balancing != 'ipw'")
    assert_blips_match(pd.read_csv(tmp_path / "blips.csv"), expected)


def test_all_five_methods_give_rs_blips(path_fit):
    assert_blips_match(path_fit.comparison, read_reference("path/blips.csv"))
    assert list(path_fit.blips) == [
        "stage",
        "component",
        "term",
        "estimate",
        "se",
        "lower",
        "upper",
        "p_value",
    ]


def test_intervals_use_t_with_99_degrees_of_freedom(path_fit):
    from scipy.stats import t

    blips = path_fit.blips
    assert_allclose(blips["upper"] - blips["estimate"], t.ppf(0.975, 99) * blips["se"])
    assert_allclose(blips["p_value"], 2 * t.sf(abs(blips["estimate"] / blips["se"]), 99))


@pytest.mark.parametrize(("case", "stages"), [("study1", STUDY1), ("study2", two_stage.stages(1))])
def test_study_samples_give_rs_blips(case, stages):
    table = read_reference(f"{case}/households.csv.gz")
    fit = pathdtr.dwpom(table, stages, compare=METHODS, inference="none")
    found = fit.comparison
    assert_blips_match(found, read_reference(f"{case}/blips.csv"))


@pytest.mark.parametrize(
    ("case", "stages", "options"),
    [
        ("path", path_stages(), {"design": FAY, "pseudo": "shift"}),
        ("study1", STUDY1, {"inference": "none"}),
        ("study2", two_stage.stages(1), {"inference": "none"}),
    ],
)
def test_the_orthogonal_fit_gives_rs_blips(case, stages, options):
    table = read_reference(f"{case}/households.csv.gz")
    fit = pathdtr.dwpom(table, stages, balancing="orthogonal", **options)
    assert_blips_match(fit.comparison, read_reference(f"{case}/orthogonal.csv"))


def test_propensity_models_match_glm_and_mets(study1_table):
    terms = pathdtr.dwpom(study1_table, STUDY1, inference="none").table("propensity")
    margins = [-1.31202635, 0.57996722, -0.23671196, 0.24259320, 0.59084525]
    association = [-0.177296214, 0.095738433, 0.533316230]
    assert_allclose(terms["estimate"], margins + association, rtol=0, atol=1e-7)


def test_ordinal_regression_matches_clm_and_brant(study1_table):
    formula = "utility ~ x1_s + x1_r + x3_s + x3_r + a_s + a_r"
    fit = pathdtr.ordinal_regression(formula, study1_table)
    slopes = [0.056008426, -3.546173102, 4.353201457, 4.329948604, -0.019264543, -0.332947736]
    errors = [0.18533249, 0.21675229, 0.15483892, 0.15678437, 0.10753343, 0.10886163]
    assert_allclose(fit.coefficients["estimate"], [3.842894163, 4.996282026, *slopes], atol=1e-7)
    assert_allclose(fit.coefficients["se"][2:], errors, rtol=1e-6)
    assert fit.log_likelihood == pytest.approx(-1391.390571, abs=1e-6)
    brant = [0.731427, 5.828609, 36.217017, 45.608364, 2.921373, 2.942885]
    assert_allclose(fit.brant["statistic"][1:], brant, rtol=1e-4)


@pytest.mark.parametrize("levels", [2, 4, 5])
def test_other_numbers_of_levels_match_clm(study1_table, answers, levels):
    table, expected = study1_table, answers.loc[f"{levels} levels"]
    extra = {2: 0, 4: table["x4_s"], 5: table["x4_h"]}[levels]
    table["y"] = table["utility"].clip(upper=levels) + extra
    blips = pathdtr.dwpom(table, STUDY1, "y", balancing="none").blips
    assert_allclose(blips["estimate"], expected["estimate"][-6:], rtol=0, atol=1e-7)
    terms = "a_s + I(a_s * x1_s) + a_r + I(a_r * x1_r) + I(a_s * a_r) + I(a_s * a_r * x3_h)"
    alone = pathdtr.ordinal_regression(f"y ~ {STUDY1.treatment_free} + {terms}", table)
    assert_allclose(alone.coefficients[["estimate", "se"]], expected[["estimate", "se"]], atol=1e-7)


def slope(table, design, formula="utility ~ ecig4_h"):
    return pathdtr.ordinal_regression(formula, table, design).coefficients.iloc[-1]


@pytest.mark.parametrize(
    ("topic", "options"),
    [
        ("fay, mean", {"centre": "mean"}),
        *(
            (method, {"method": method, "rho": None})
            for method in ("brr", "jk1", "bootstrap", "sdr")
        ),
        ("jkn", {"method": "jkn", "rho": None, "rscales": [0.5, 0.75] * 50}),
    ],
)
def test_supplied_replicates_match_the_survey_package(path_table, answers, topic, options):
    found, expected = slope(path_table, replace(FAY, **options)), answers.loc[f"supplied {topic}"]
    assert found["estimate"] == pytest.approx(expected["estimate"], abs=1e-8)
    assert found["se"] == pytest.approx(expected["se"], rel=1e-6)


def test_sandwich_matches_svyglm(path_table, answers):
    found = slope(path_table, WEIGHTED, "quit_s ~ ecig4_h")
    assert found["se"] == pytest.approx(answers.loc["sandwich", "se"], rel=1e-6)


def test_table_one_matches_the_survey_package(path_fit, answers):
    table = path_fit.table("table1").query("not suppressed")
    table["topic"] = "table1 " + table["column"].replace("", "households")
    table["name"] = table["stage"].astype(str) + " " + table["configuration"]
    both = table.merge(answers.reset_index(), on=["topic", "name"], suffixes=("", "_r"))
    assert len(both) >= 40
    assert_allclose(both[["estimate", "se"]], 100 * both[["estimate_r", "se_r"]], rtol=1e-9)


def test_table_one_matches_samplics(path_fit, path_table):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from samplics.estimation import ReplicateEstimator
        from samplics.utils.types import PopParam, RepMethod

    table = path_fit.table("table1").query("stage == 3 and column == 'male_s'")
    treated = path_table.query("ecig4_s == 1 and ecig4_r == 0")
    for group, rows in (("all", path_table), ("(1,0)", treated)):
        theirs = ReplicateEstimator(RepMethod.brr, PopParam.mean, fay_coef=0.3)
        theirs.estimate(
            rows["male_s"], rows["weight"], rows.filter(regex=r"weight\d+"), conservative=True
        )
        ours = table[table["configuration"] == group].iloc[0]
        assert ours["estimate"] == pytest.approx(100 * theirs.point_est, rel=1e-10)
        assert ours["se"] == pytest.approx(100 * theirs.stderror, rel=1e-10)


def test_the_papers_examples_and_ties(saved, tmp_path):
    def recommend(blip, rows):
        stored = json.loads((saved / "results.json").read_text())
        stored["estimates"]["stages"][2]["coefficients"][-6:] = blip
        (tmp_path / "results.json").write_text(json.dumps(stored))
        profiles = pd.DataFrame(rows, columns=["under35_3_s", "under35_3_r", "plan3_h"])
        return pathdtr.load(tmp_path).recommend(profiles, stage=3)

    found = recommend([0.785, 0.304, 0.690, 0.987, -1.151, -0.091], [[1, 0, 0], [0, 1, 2]])
    assert found[["a_s", "a_r"]].to_numpy().tolist() == [[1, 0], [0, 1]]
    blips = [[0, 1.089, 0.690, 0.628], [0, 0.785, 1.677, 1.129]]
    assert_allclose(found.filter(like="blip"), blips, atol=1e-12)
    ties = recommend([0, 1, 0, 1, -1, 0], [[0, 0, 0], [1, 1, 0], [0, 1, 0]])
    assert ties[["a_s", "a_r"]].to_numpy().tolist() == [[0, 0], [1, 0], [0, 1]]


def test_rand_panel_needs_only_a_codebook_and_a_plan(cli, external, tmp_path):
    real = external / "real"
    assert cli("pairs", "rand_hie", "--data", real, "--out", tmp_path / "pairs.csv")[0] == 0
    expected, found = (
        pd.read_csv(path, dtype={"household": str}).sort_values("household", ignore_index=True)
        for path in (real / "rand_households.csv.gz", tmp_path / "pairs.csv")
    )
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False)
    assert cli("run", "rand_hie", "--data", real, "--out", tmp_path)[0] == 0
    assert_blips_match(pd.read_csv(tmp_path / "blips.csv"), pd.read_csv(real / "rand_blips.csv"))


def test_tobacco_use_supplement_matches_r(external):
    table = pathdtr.read_table(external / "real" / "tus_cps_2014_fay.csv.gz")
    table = table.assign(y=np.digitize(table["numcg"], [10, 20]), ban=table["workban"] == 10)
    design = pathdtr.SurveyDesign("repwgt0", r"repwgt\d+", "fay", rho=0.5)
    with warnings.catch_warnings():
        warnings.simplefilter("error", pathdtr.PathdtrWarning)
        found = pathdtr.ordinal_regression("y ~ ban + PESEX + PRTAGE", table, design).coefficients
    expected = [-0.569590129, 1.249345508, -0.259601931, -0.399687213, 0.023055624]
    errors = [0.1371174519, 0.1322667307, 0.0831931452, 0.0692227394, 0.0026538875]
    assert_allclose(found["estimate"], expected, rtol=0, atol=1e-6)
    assert_allclose(found["se"], errors, rtol=1e-5)


def test_a_placebo_on_the_rand_panel_gains_nothing(external):
    """Each couple gets another couple's visits. 5 claims in 25 would happen by chance under 1%."""
    table, rng = pd.read_csv(external / "real" / "rand_households.csv.gz"), np.random.default_rng(1)
    plan = tomllib.loads((ROOT / "analyses" / "rand_hie.toml").read_text(encoding="utf-8"))
    visits, found = list(table.filter(regex=r"^visit\d")), []
    stages = [pathdtr.Stage(**stage) for stage in plan["stages"]]
    for _ in range(25):
        table[visits] = table[visits].to_numpy()[rng.permutation(len(table))]
        found.append(pathdtr.dwpom(table, stages, resamples=20).table("overall"))
    found = pd.concat(found)
    assert (found["gain_lower"] > 0).sum() < 5
    assert (found["p_value"] < 0.05).sum() < 5
    assert abs(found["gain"].mean()) < 3 * found["gain"].sem()
