"""The tables, workbook, figures and saved results."""

import hashlib
import json
import pickle
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats
from support import (
    DELIVERY,
    FAY,
    METHODS,
    ROOT,
    STUDY1,
    WEIGHTED,
    extend,
    path_stages,
    refusal,
    swap_members,
)

import pathdtr
from pathdtr.files.output import write_csv
from pathdtr.report.excel import write_cell
from pathdtr.simulation.generate import draw_utility, household_table


def cells(path):
    book = openpyxl.load_workbook(path)
    return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in book}


def text_of(rows):
    return " ".join(str(cell) for row in rows for cell in row if cell is not None)


def test_the_workbook_holds_the_estimates_as_numbers(saved, path_fit):
    sheets = cells(saved / "report.xlsx")
    tidy = [row for row in sheets["Estimates"] if row[0] in METHODS]
    assert_allclose([row[5:10] for row in tidy], path_fit.comparison.iloc[:, 4:], rtol=1e-14)
    paper = np.array([row[3:] for row in sheets["Blips"] if isinstance(row[3], float)])
    by_method = path_fit.comparison[["estimate", "se"]].to_numpy().reshape(5, 18, 2)
    assert_allclose(paper, np.hstack(by_method), rtol=1e-14)
    assert "Under 35, wave 3 (s)" in text_of(sheets["Blips"])


def test_the_summary_has_the_synthetic_mark_and_every_warning(saved, path_fit):
    sheets = cells(saved / "report.xlsx")
    summary = text_of(next(iter(sheets.values())))
    assert "SYNTHETIC DATA" in summary
    assert len(path_fit.warnings) >= 3
    assert all(warning in summary for warning in path_fit.warnings)
    assert "optimistic" in text_of(sheets["Value"])
    assert "allows for the survey weights" in text_of(sheets["Checks"])


def test_the_settings_have_checksums_and_no_path(saved):
    settings = text_of(cells(saved / "report.xlsx")["Settings"])
    for path in DELIVERY.glob("*/*.sav"):
        assert hashlib.sha256(path.read_bytes()).hexdigest() in settings
    assert str(ROOT) not in settings + (saved / "results.json").read_text()


def test_sheets_are_set_up_for_reading_and_printing(saved):
    book = openpyxl.load_workbook(saved / "report.xlsx")
    assert all(sheet.sheet_properties.pageSetUpPr.fitToPage for sheet in book)
    unfrozen = [sheet.title for sheet in book if not sheet.freeze_panes]
    assert unfrozen == ["Summary", "Figures", "Methods", "Settings"]
    assert len(book["Figures"]._images) == 4
    assert len(list((saved / "figures").iterdir())) == 8


def test_the_report_is_rebuilt_from_results_alone(cli, saved, tmp_path):
    assert cli("report", saved / "results.json", "--out", tmp_path / "again.xlsx")[0] == 0
    assert cells(tmp_path / "again.xlsx") == cells(saved / "report.xlsx")


def test_a_loaded_or_pickled_fit_is_the_same_fit(saved, path_fit, path_table):
    for same in (pathdtr.load(saved), pickle.loads(pickle.dumps(path_fit))):
        assert same.comparison.equals(path_fit.comparison)
        assert same.recommend(path_table, 2).equals(path_fit.recommend(path_table, 2))
        assert same.summary() == path_fit.summary()


def test_damaged_results_are_refused(saved, tmp_path):
    whole = (saved / "results.json").read_text()
    hostile = whole.replace('"formula": "plan3_h"', '"formula": "I(open(1))"')
    for text, message in (
        (whole[:-99], "not a whole"),
        (whole.replace('"format": 1', '"format": 2'), "Upgrade"),
    ):
        (tmp_path / "results.json").write_text(text)
        assert message in refusal(pathdtr.load, tmp_path)
    (tmp_path / "results.json").write_text(hostile)
    profile = pd.DataFrame({"under35_3_s": [0], "under35_3_r": 0, "plan3_h": 0})
    assert "not allowed" in refusal(lambda: pathdtr.load(tmp_path).recommend(profile, 3))


def test_users_labels_stay_text(waves, tmp_path):
    labels = '[variables.under35]\nlabel = "=1+1"\n[variables.plan]\nlabel = "@x\\u0007 $a_$ <b>"'
    table = pathdtr.read_panel(waves, extend(tmp_path, labels)).households()
    fit = pathdtr.dwpom(table, path_stages()[2], inference="none")
    fit.save(tmp_path)
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    found = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert sum(str(cell.value).startswith("=1+1") for cell in found) > 5
    assert not any(cell.data_type == "f" for cell in found)
    assert "$a_$" in (tmp_path / "figures" / "rules.svg").read_text(encoding="utf-8")
    assert "SYNTHETIC" not in text_of(cells(tmp_path / "report.xlsx")["Summary"])


def test_one_function_writes_every_kind_of_cell():
    sheet = openpyxl.Workbook().active
    entries = ["=1+1", "#N/A", "a\x00b", np.nan, np.inf, pd.NA, None, 1.5, 0]
    written = [write_cell(sheet, 1, k, entry) for k, entry in enumerate(entries, 1)]
    assert [cell.value for cell in written] == ["=1+1", "#N/A", "a b", *["n/e"] * 4, 1.5, 0]
    assert {cell.data_type for cell in written[:7]} == {"s"}


def test_csv_text_is_never_a_formula(tmp_path):
    write_csv(
        pd.DataFrame({"=a": ["=1+1", "-x", "ok"], "b": [-1.5, 0.1 + 0.2, 3]}), tmp_path / "t.csv"
    )
    assert (tmp_path / "t.csv").read_text().split() == [
        "'=a,b",
        "'=1+1,-1.5",
        "'-x,0.30000000000000004",
        "ok,3.0",
    ]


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


@pytest.mark.parametrize("kind", ["blips", "rules", "balance", "overlap"])
def test_plots_take_and_return_axes(path_fit, kind):
    plot, ax = getattr(path_fit, f"plot_{kind}"), Figure().subplots()
    assert plot(stage=2, ax=ax) is ax
    assert ax.has_data()
    assert "Stage 2" in ax.get_title("left")
    assert "Stage 3" in plot().get_title("left")


def test_the_forest_plot_shows_the_estimates(path_fit):
    lines = {line.get_label(): line for line in path_fit.plot_blips(1, Figure().subplots()).lines}
    assert_allclose(lines["IV: adjusted overlap"].get_xdata(), path_fit.blips["estimate"][:6])


def test_the_summary_reads_in_a_terminal_and_a_notebook(path_fit):
    summary = path_fit.summary()
    assert repr(summary) == str(summary)
    assert summary.isascii()
    assert max(map(len, summary.splitlines())) <= 88
    assert f"{path_fit.blips['estimate'].iloc[-1]:.3f}" in summary
    assert summary._repr_html_().count("<table") == 3


def test_the_methods_paragraph_follows_the_settings(saved, path_table, tmp_path):
    usual = text_of(cells(saved / "report.xlsx")["Methods"])
    options = {"pseudo": "draws", "draws": 2, "penalty": "weak", "relabellings": 3, "resamples": 8}
    fit = pathdtr.dwpom(
        path_table, path_stages()[1:], balancing="none", inference="adaptive", **options
    )
    fit.to_excel(tmp_path / "other.xlsx")
    sheets = cells(tmp_path / "other.xlsx")
    other = text_of(sheets["Methods"])
    for phrase in ("3 stages in 790", "rho = 0.3", "Judkins DR", "survey weight", "Lipsitz SR"):
        assert (phrase in usual, phrase in other) == (True, False)
    for phrase in ("2 random draws", "weak normal penalty", "Chakraborty B", "8 resamples"):
        assert (phrase in usual, phrase in other) == (False, True)
    assert "Relabelling" in sheets


def test_results_json_is_standard_json(saved):
    assert (
        json.loads((saved / "results.json").read_text(), parse_constant=pytest.fail)["format"] == 1
    )


def test_profiles_of_a_skewed_variable_stay_positive(study1_table):
    table = study1_table.assign(income=np.exp(8 + 2 * study1_table["x2_s"]))
    rules = pathdtr.dwpom(table, pathdtr.Stage("a", blip_s="log(income)")).table("rules")
    assert_allclose(
        rules["income"], table["income"].quantile([0.1, 0.25, 0.5, 0.75, 0.9]), rtol=0.06
    )
