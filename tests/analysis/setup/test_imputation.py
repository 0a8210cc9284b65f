"""Imputation by chained equations, and pooling."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import (
    DELIVERY,
    FEW_FAY,
    STAGE,
    cells,
    estimates,
    extend,
    path_stages,
    refusal,
    text_of,
    write_delivery,
    write_plan,
)

import pathdtr
from pathdtr.analysis.setup.chained_equations import impute
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.simulation.table_studies import missing_confounder

MODEL = pathdtr.Stage("a", "x_s + x_r", propensity="x")


@pytest.mark.parametrize("binary", [True, False])
def test_it_removes_the_bias_of_complete_cases(binary):
    whole, seen = missing_confounder(np.random.default_rng(0), 12_000, binary)
    truth = estimates(whole, MODEL, balancing="orthogonal")
    assert abs(estimates(seen.dropna(), MODEL, balancing="orthogonal") - truth)[0] > 0.4
    assert_allclose(estimates(seen, MODEL, balancing="orthogonal", imputations=5), truth, atol=0.05)


def test_it_keeps_a_tailoring_variables_interaction():
    rng = np.random.default_rng(0)
    x, a = rng.integers(2, size=(2, 2, 12_000))
    utility = np.digitize(a[0] * (2 * x[0] - 1) + rng.logistic(size=12_000), [-0.5, 1])
    table = pd.DataFrame({"x_s": x[0], "a_s": a[0], "a_r": a[1], "utility": utility})
    table["x_s"] = table["x_s"].mask(rng.random(12_000) < 0.4)
    found = estimates(table, pathdtr.Stage("a", "x_s", "x_s"), balancing="none", imputations=5)
    assert_allclose(found[:2], [-1, 2], atol=0.2)


def test_every_kind_of_variable_is_filled_with_its_own_values_and_sums_are_recomputed():
    rng, n = np.random.default_rng(0), 900
    z = rng.normal(size=n)
    values = {
        "z": z,
        "age_s": (40 + 10 * z + rng.normal(size=n)).round(),
        "age_r": rng.integers(18, 80, n).astype(float),
        "grade": np.digitize(z + 0.2 * rng.normal(size=n), [-1, 0, 1]) * 10.0,
        "a_s": 1.0 * (z > 0),
        "a_r": rng.integers(2, size=n).astype(float),
        "region": pd.Categorical(np.array(["east", "west", "north"])[np.digitize(z, [-0.5, 0.5])]),
    }
    blank = {name: rng.random(n) < 0.1 for name in ("age_s", "grade", "a_s", "region")}
    seen = {name: own.copy() for name, own in values.items()}
    for name, rows in blank.items():
        seen[name][rows] = np.nan
    seen["age_h"] = seen["age_s"] + seen["age_r"]
    outcome = rng.integers(3, size=n).astype(float)
    first, second = impute(Columns(seen, n), [pathdtr.Stage("a")], outcome, np.ones(n), 2, 1)
    assert not first.blanks()
    assert_allclose(first["age_h"], first["age_s"] + first["age_r"])
    assert (first["age_s"] != second["age_s"]).sum() > 30
    assert np.abs(first["age_s"] - values["age_s"])[blank["age_s"]].mean() < 3
    for name, rows in blank.items():
        assert (first[name][~rows] == values[name][~rows]).all()
        assert set(first[name]) <= set(values[name])
        assert name == "age_s" or np.mean(first[name][rows] == values[name][rows]) > 0.6


def test_identical_tables_give_one_tables_numbers(path_table):
    options = {"design": FEW_FAY, "balancing": "orthogonal", "pseudo": "shift", "rule": "pooled"}
    one = pathdtr.dwpom(path_table, path_stages()[1:], **options)
    three = pathdtr.dwpom([path_table] * 3, path_stages()[1:], **options)
    assert_allclose(three.blips[["estimate", "se"]], one.blips[["estimate", "se"]], atol=1e-9)
    assert_allclose(three.recommend(path_table, 1), one.recommend(path_table, 1), atol=1e-9)
    for name in ("value", "members", "cuts", "coefficients", "table1", "propensity"):
        found, expected = (fit.table(name)[["estimate", "se"]] for fit in (three, one))
        assert_allclose(found, expected, atol=1e-6, err_msg=name)


def test_the_tables_differences_widen_every_interval(path_table):
    rng, treated = np.random.default_rng(0), path_table["ecig4_s"]
    guessed = rng.random(790) < 0.5
    tables = [
        path_table.assign(ecig4_s=treated.mask(guessed, rng.permutation(treated))) for _ in range(4)
    ]
    design = pathdtr.SurveyDesign("weight")
    pooled, each = (
        pathdtr.dwpom(tables, STAGE, design=design),
        [pathdtr.dwpom(t, STAGE, design=design) for t in tables],
    )
    for name in ("members", "cuts", "coefficients", "value"):
        found = pooled.table(name)
        rows = (
            found["regime"].str.startswith("Always") & (found["measure"] == "odds_ratio_top")
            if name == "value"
            else found["se"].notna()
        )
        within = np.sqrt(np.mean([fit.table(name)["se"] ** 2 for fit in each], axis=0))
        assert (found["se"] > within)[rows].all(), name


def test_splines_have_the_same_knots_in_every_table():
    _, seen = missing_confounder(np.random.default_rng(0), 600, binary=False)
    tables = [seen.assign(x_s=seen["x_s"].fillna(value), x_h=0) for value in (0.0, 9.0)]
    fit = pathdtr.dwpom(tables, pathdtr.Stage("a", "bs(x_s, df=3)"), inference="none")
    assert fit.recommend(tables[1])["probability_1"].notna().all()


def test_what_cannot_be_imputed_or_pooled_is_refused(path_table):
    def message(table, **options):
        return refusal(pathdtr.dwpom, table, STAGE, design=FEW_FAY, **options)

    assert "at least 2" in message(path_table, imputations=1)
    assert "two or more" in message([path_table])
    assert "another number of rows" in message([path_table, path_table[1:]])
    assert "other values of household" in message([path_table, path_table[::-1]])
    assert "blanks in white_h" in message([path_table, path_table.assign(white_h=np.nan)])
    assert "Choose one" in message(path_table, imputations=2, completeness="male_h")
    no_outcome = path_table.assign(utility=path_table["utility"].mask(path_table.index < 3))
    assert "outcome is not imputed" in message(no_outcome, imputations=2)
    assert "blank in every row" in message(path_table.assign(male_s=np.nan), imputations=2)


def test_a_plan_keeps_the_pairs_with_unknown_answers(cli, tmp_path):
    plan = write_plan(
        tmp_path,
        {"[analysis]": "[analysis]\nimputations = 2", '"none", "independent", "overlap"': ""},
    )
    code, text = cli("run", plan, "--data", DELIVERY, "--out", tmp_path, "--jobs", 1)
    assert code == 0
    assert "Imputing" in text
    assert "850 pairs" in text
    sheets = cells(tmp_path / "report.xlsx")
    assert ("Any variable", 60) in [row[:2] for row in sheets["Missing"]]
    assert "60 pairs were imputed 2 times" in text_of(sheets["Methods"])
    assert pathdtr.load(tmp_path).table("missing")["count"].min() >= 10


def test_a_skip_is_never_imputed(cli, waves, tmp_path):
    waves[1].loc[::10, "R01_AM0018"] = -1
    codebook = extend(tmp_path, "")
    table = pathdtr.read_panel(waves, codebook).households(required=["quit"])
    assert "are skips" in refusal(pathdtr.dwpom, table, path_stages()[0], imputations=2)

    data = write_delivery(waves, tmp_path / "data")
    plan = write_plan(tmp_path, {"[analysis]": "[analysis]\nimputations = 2"})
    code, text = cli("check", plan, "--data", data)
    assert code == 0
    assert "Not asked, so not imputed: Some college or more, wave 1" in text


@pytest.mark.parametrize(
    ("formula", "blank"),
    [
        ("C(k)", "k"),
        ("C(k)", "a_s"),
        ("I(x**2)", "x"),
        ("I(x**2)", "a_s"),
        ("u:v", "a_s"),
        ("u:v", "u"),
    ],
)
def test_a_confounder_that_is_no_straight_line_adds_no_bias(formula, blank):
    """The lost answers move the estimate with an SD of up to 0.05. A straight line adds 0.3."""
    rng, n = np.random.default_rng(0), 8000
    table = pd.DataFrame({"k": rng.integers(1, 4, n), "x": rng.uniform(-1.5, 1.5, n)})
    table["u"], table["v"] = rng.choice([-1.0, 1.0], (2, n))
    values = {
        "C(k)": 2.0 * (table["k"] == 2),
        "I(x**2)": 1.3 * table["x"] ** 2,
        "u:v": table["u"] * table["v"] + 1,
    }
    confounder = values[formula].to_numpy()
    table["a_s"], table["a_r"] = 1.0 * (rng.logistic(size=(2, n)) < confounder - 1)
    table["utility"] = np.digitize(confounder + rng.logistic(size=n), [0.3, 1.8])
    seen, stage = (
        table.assign(**{blank: table[blank].mask(rng.random(n) < 0.35)}),
        pathdtr.Stage("a", formula, blip_both="0"),
    )
    found = estimates(seen, stage, balancing="none", imputations=5)
    assert_allclose(found, estimates(table, stage, balancing="none"), atol=0.15)


def test_a_categorical_of_numbers_may_have_blanks(path_table):
    table = path_table.assign(k=pd.Categorical([1, 2, 3, 2, None] * 158))
    stage = pathdtr.Stage("ecig4", "k")
    assert "blanks in k (158 rows)" in refusal(estimates, table, stage)
    assert np.isfinite(estimates(table, stage, imputations=2)).all()


def test_a_model_past_its_limit_is_refused_before_anything_is_imputed(study1_table, monkeypatch):
    monkeypatch.setattr(
        "pathdtr.analysis.setup.imputed_tables.impute", lambda *_: pytest.fail("Imputed.")
    )
    rows = study1_table.index
    table = study1_table.assign(
        x=study1_table["x1_s"].mask(rows % 9 == 0), j=rows % 30, k=rows % 31
    )
    stage = pathdtr.Stage("a", "x + C(j) * C(k)")
    assert "columns in a model" in refusal(pathdtr.dwpom, table, stage, imputations=5)
