"""No identifier, household's value or small count can be read from any output."""

import json
import pickle
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import stdtrit
from support import DELIVERY, IDENTIFIER, STUDY1, path_stages, warned

import pathdtr
from pathdtr.basics.provenance import FlowStep
from pathdtr.results.tables.flow import _merged

ARMS = ["(0,0)", "(1,0)", "(0,1)", "(1,1)"]


def all_text(folder):
    for path in folder.rglob("*.*"):
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                yield from (book.read(name).decode("latin1") for name in book.namelist())
        else:
            yield path.read_bytes().decode("latin1")


def test_no_identifier_or_weight_is_in_any_output(saved, path_fit, path_table):
    texts = [*all_text(saved), str(path_fit.summary()), pickle.dumps(path_fit).decode("latin1")]
    assert len(texts) > 30
    assert not any(IDENTIFIER.search(text) for text in texts)
    numbers = {
        float(n)
        for text in texts
        for n in re.findall(r"\d{3,5}\.\d{2,3}(?!\d)", text)
        if "<svg" not in text
    }
    assert numbers.isdisjoint(path_table["weight"])


def test_no_households_own_value_is_stored(study1_table):
    stored = pathdtr.dwpom(study1_table, STUDY1)._results.model_dump_json()
    numbers = {float(number) for number in re.findall(r"\d\.\d{4,}", stored)}
    assert len(numbers) > 200
    assert numbers.isdisjoint(
        study1_table[["x1_s", "x1_r", "x2_s", "x2_r"]].abs().to_numpy().ravel()
    )


@pytest.mark.parametrize(("rows", "minimum"), [(790, 10), (790, 30), (250, 10), (140, 12)])
def test_no_small_count_is_shown_or_can_be_worked_out(path_table, rows, minimum):
    """An auditor gets every published count, and solves for each hidden one."""
    table = path_table.iloc[:rows]
    fit = pathdtr.dwpom(table, path_stages(), inference="none", penalty="weak", min_count=minimum)
    arms = {
        j: (table[f"ecig{j + 1}_s"] + 2 * table[f"ecig{j + 1}_r"]).map(ARMS.__getitem__)
        for j in (1, 2, 3)
    }
    shown, small = [], []
    for cell in fit.table("table1").itertuples():
        group = (arms[cell.stage] == cell.configuration) | (cell.configuration == "all")
        own = group & (table[cell.column] == int(cell.level)) if cell.column else group
        small += [part for part in (own, group & ~own) if 0 < part.sum() < minimum]
        if cell.suppressed:
            assert np.isnan([cell.count, cell.estimate, cell.se]).all()
        else:
            assert cell.count == own.sum()
            shown.append(own)
    histories = arms[1] + " " + arms[2] + " " + arms[3]
    sequences = fit.table("sequences")
    listed = histories.where(histories.isin(sequences["sequence"]), "other")
    assert sequences["count"].min() >= minimum
    shown += [listed == name for name in sequences["sequence"]]
    small += [histories == name for name, n in histories.value_counts().items() if n < minimum]

    assert len(small) > 20
    published = np.array(shown, dtype=float).T
    for target in small:
        residual = (
            target - published @ np.linalg.lstsq(published, target.astype(float), rcond=None)[0]
        )
        assert np.abs(residual).max() > 1e-6


def test_a_small_configuration_is_hidden_in_every_output(path_table, tmp_path):
    both = path_table.index[path_table["ecig4_h"] == 2]
    table = path_table.drop(both[7:])
    fit = pathdtr.dwpom(table, path_stages()[2], penalty="weak")
    fit.save(tmp_path)
    weights = fit.table("weights")
    hidden = weights[weights["count"].isna()]
    assert "(1,1)" in hidden["configuration"].tolist()
    assert len(hidden) >= 2
    assert hidden.iloc[:, 2:].isna().all(axis=None)
    assert fit.table("balance").dropna()["merged"].str.contains("(1,1)", regex=False).all()
    assert not re.search(r'"count": [1-9],', (tmp_path / "results.json").read_text())
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    for name in ("Table 1", "Weights", "Sample flow"):
        assert 7 not in {cell.value for row in book[name].iter_rows() for cell in row}
    assert (
        pathdtr.dwpom(table, path_stages()[2], penalty="weak", min_count=0).table("weights")[
            "count"
        ][3]
        == 7
    )


def test_the_flows_small_losses_cannot_be_worked_out(saved):
    flow = json.loads((saved / "results.json").read_text())["description"]["flow"]
    counts = [row["count"] for row in flow if row["count"] is not None]
    assert min(counts) >= 10
    assert {1700, 1050, 856, 790} <= set(counts)
    assert sum(row["count"] is None for row in flow if row["kind"] == "reason") == 12
    assert [row["count"] for row in flow if "more than two" in row["text"]] == [None]


def test_a_small_step_in_the_flow_takes_a_neighbour_with_it(path_table):
    flow = pathdtr.dwpom(
        path_table.assign(weight=1.0 * (path_table.index > 2)),
        path_stages()[2],
        design=pathdtr.SurveyDesign("weight"),
    ).table("flow")
    assert flow["count"].isna().tolist() == [True, True, True, False]


def test_a_mean_over_a_few_households_is_suppressed(study1_table):
    rare = np.zeros(len(study1_table))
    rare[:3] = [40.75, 12.5, 47]
    table = study1_table.assign(rare=rare, flag=(rare > 0) - 0.5)
    stage = pathdtr.Stage("a", "rare + center(flag)", flexible=True)
    fit = pathdtr.dwpom(table, stage, penalty="weak", inference="none")
    cells = fit.table("table1").query("column in ['rare', 'flag'] and configuration == 'all'")
    assert cells["suppressed"].tolist() == [True, True]
    assert warned(fit, "needs vetting")
    assert not re.search(r"40\.75|12\.5\b|47\.0\b", fit._results.model_dump_json())


def test_suppression_does_not_silence_the_imbalance_warning(study1_table):
    table = study1_table.assign(
        keen=study1_table["a_s"].mask(study1_table.index % 400 == 0, 1 - study1_table["a_s"])
    )
    fit = pathdtr.dwpom(table, pathdtr.Stage("a", "keen"), inference="none")
    assert fit.table("balance")["after"].isna().all()
    assert warned(fit, "imbalance")


@pytest.mark.parametrize("values", [(10, 30, 75), (10.5, 20, 30, 44, 75)])
def test_a_mean_and_its_se_give_away_no_rare_value(study1_table, values):
    income = np.resize(values[:-1], len(study1_table)).astype(float)
    income[:3] = values[-1]
    fit = pathdtr.dwpom(study1_table.assign(income=income), pathdtr.Stage("a", "income"))
    cells = fit.table("table1").query("column == 'income'").set_index("configuration")
    assert cells["suppressed"]["all"]
    assert cells.loc[cells["suppressed"], ["estimate", "se"]].isna().all(axis=None)


@pytest.mark.parametrize("balancing", ["adjusted", "orthogonal"])
def test_the_propensities_give_away_no_small_configuration(path_table, balancing):
    table = path_table.drop(path_table.index[path_table["ecig4_h"] == 2][7:])
    fit = pathdtr.dwpom(table, pathdtr.Stage("ecig4", blip_both="0"), balancing=balancing)
    assert fit.table("propensity").empty
    assert fit.table("weights")["propensity_low"].isna().all()
    assert fit.table("checks")["odds_ratio"].isna().all()
    assert not re.search(r'"margins":\[|"received":\[', fit._results.model_dump_json())
    assert warned(fit, "unweighted counts")


@given(st.lists(st.sampled_from([0, 1, 3, 9, 10, 40]), min_size=2, max_size=5))
def test_small_steps_of_the_flow_are_merged(losses):
    steps = [FlowStep(kept=str(k), lost={f"why {k}": n} if n else {}) for k, n in enumerate(losses)]
    merged = _merged(steps, 10)
    totals = [sum(step.lost.values()) for step in merged]
    assert sum(totals) == sum(losses)
    assert merged[-1].kept == steps[-1].kept
    assert sum(losses) < 10 or not any(0 < total < 10 for total in totals)


def test_one_small_step_leaves_the_rest_of_the_flow_readable():
    table = pathdtr.read_panel(DELIVERY).households()[3:]
    flow = pathdtr.dwpom(table, path_stages()[2], inference="none").table("flow")
    assert flow.query("kind == 'kept'")["count"].tolist() == [1700, 1050, 856, 787]


def test_workers_get_the_households_without_the_disk(path_table, monkeypatch):
    from joblib import _memmapping_reducer

    monkeypatch.setattr(_memmapping_reducer, "dump", lambda *_, **__: pytest.fail("Written."))
    table = pd.concat([path_table.iloc[:, 3:70]] * 25, ignore_index=True)
    design = pathdtr.SurveyDesign("weight")
    options = {"inference": "bootstrap", "resamples": 30, "balancing": "none", "jobs": 2}
    fit = pathdtr.dwpom(table, path_stages()[2], design=design, **options)
    assert fit.blips["se"].notna().all()


def _trial(rows=600):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({name: rng.integers(2, size=rows) for name in ("a_s", "a_r")})
    return table.assign(utility=rng.integers(3, size=rows), weight=rng.uniform(0.9, 1.1, rows))


def test_a_cell_holds_only_what_it_shows_unless_nothing_is_suppressed(tmp_path):
    for minimum in (10, 0):
        fit = pathdtr.dwpom(_trial(), pathdtr.Stage("a"), min_count=minimum)
        fit.to_excel(tmp_path / "r.xlsx")
        book = openpyxl.load_workbook(tmp_path / "r.xlsx")
        numbers = [v for sheet in book for row in sheet.values for v in row if isinstance(v, float)]
        assert all(number == round(number, 3) for number in numbers) == bool(minimum)
        assert not warned(fit, "needs vetting")


@pytest.mark.parametrize("count", [7, 9])
def test_an_intervals_width_gives_away_no_hidden_count(count):
    table = _trial(400)
    both = table.index[table["a_s"] + table["a_r"] == 2]
    table.loc[both[count:], "a_r"], table.loc[both[:3], "utility"] = 0, [0, 1, 2]
    values = pathdtr.dwpom(table, pathdtr.Stage("a")).table("value")
    ratio = values.query("regime == 'Always (1,1)' and measure == 'odds_ratio_top'").iloc[0]
    assert np.log(ratio["upper"] / ratio["estimate"]) / ratio["se"] == pytest.approx(
        stdtrit(5, 0.975)
    )


def test_the_variants_sizes_are_audited_with_the_other_counts():
    table = _trial().assign(region=np.repeat([1, 2, 3, 4], [230, 200, 167, 3]), x=0.0, z=0.0)
    table[["x", "z"]] = np.random.default_rng(2).integers(2, size=(600, 2)) * 1.0
    table.loc[100:149, "x"] = table.loc[300:302, "z"] = np.nan
    chosen = {
        "North and islands": table.query("region in (1, 4)"),
        "Numbered afresh": table.query("region in (1, 4)").reset_index(drop=True),
        "With x known": table.dropna(subset="x"),
        "A few short": table.iloc[3:],
        "Every other": table.iloc[1::2],
    }
    brief = {"stages": pathdtr.Stage("a"), "imputations": 0}
    variants = {name: {"households": own, **brief} for name, own in chosen.items()}
    fit = pathdtr.dwpom(
        table, pathdtr.Stage("a", "region + x + z"), imputations=2, variants=variants
    )
    sizes = fit.table("sensitivity").set_index("variant")["households"]
    assert sizes.dropna().to_dict() == {"Main analysis": 600, "Every other": 300}


def test_the_counts_by_strategy_give_away_no_small_count():
    """Many of the untreated begin treatment later, but only six of those are men."""
    rng = np.random.default_rng(4)
    table = pd.DataFrame({name: rng.integers(2, size=400) for name in ("young", "male", "a1", "y")})
    table["a2"] = table["a1"] * rng.integers(2, size=400)
    for male, count in ((1, 6), (0, 50)):
        table.loc[table.query(f"a1 == 0 and male == {male}").index[:count], "a2"] = 1
    stages = [pathdtr.Stage("a1", "young + male"), pathdtr.Stage("a2", "young + male")]
    fit = pathdtr.dwpom(table, stages, "y", policies={"Young": "young == 1"}, inference="none")
    given = {"Treat no one": 0, "Treat everyone": 1, "Young": table["young"], None: table["a1"]}
    shown = []
    for row in fit._results.tables["by_strategy"]:
        rows = table["a1"] == given[row["group"]]
        if row["kind"] != "began" and row["group"]:
            rows &= table["a2"] == given[row["group"]]
        if row["kind"] == "percent":
            rows &= table[row["column"]] == 1
        if row["count"] is not None:
            assert row["count"] == rows.sum()
            shown.append(rows)
    assert any(rows.equals(table["a1"] + table["a2"] == 2) for rows in shown)
    for cell in fit.table("table1").query("stage == 1 and not suppressed").itertuples():
        rows = ("(" + table["a1"].astype(str) + ")" == cell.configuration) | (
            cell.configuration == "all"
        )
        shown.append(rows & (table[cell.column] == int(cell.level)) if cell.column else rows)
    published, late = np.array(shown, float).T, (table["a1"] < table["a2"]).to_numpy()
    secret = 1.0 * (late & (table["male"] == 1)).to_numpy()
    fitted = published @ np.linalg.lstsq(published, secret, rcond=None)[0]
    assert np.abs(secret - fitted).max() > 1e-6


def test_a_variants_ratio_is_withheld_if_its_risks_would_give_a_small_count():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({name: rng.integers(2, size=900) for name in ("a", "y", "common")})
    place = table.groupby("a").cumcount()
    table["rare"] = 1 * (place < np.where(table["a"] == 1, 8, 60))
    variants = {name: {"outcome": name} for name in ("rare", "common")}
    fit = pathdtr.dwpom(table, pathdtr.Stage("a"), "y", variants=variants, jobs=1)
    rare, common = fit._results.description.variants
    assert rare.headline.everyone.estimate is not None
    assert set(rare.ratios["Treat everyone"].values()) == {None}
    risks = table.groupby("a")["common"].mean()
    assert common.ratios["Treat everyone"]["ratio"] == pytest.approx(risks[1] / risks[0], rel=1e-3)


@pytest.mark.parametrize(("lost_with_one_treated", "expected"), [(30, 40), (4, None)])
def test_the_lost_of_one_strategy_are_hidden_if_the_other_treated_are_few(
    lost_with_one_treated, expected
):
    table = _trial().astype({"utility": float})
    for treated, lost in enumerate((25, lost_with_one_treated, 40)):
        rows = table.index[table["a_s"] + table["a_r"] == treated]
        table.loc[rows[:lost], "utility"] = np.nan
    fit = pathdtr.dwpom(table, pathdtr.Stage("a", censoring="1"), inference="none")
    assert fit.table("losses")["lost"].tolist() == [25, 40 + lost_with_one_treated]
    rows = fit._results.tables["by_strategy"]
    _, both, one_alone = (row["lost"] for row in rows if row["kind"] == "losses")
    assert (both, one_alone) == (expected, expected and lost_with_one_treated)


@pytest.mark.parametrize(("only_partners", "is_shown"), [(20, True), (3, False)])
def test_the_events_of_a_member_treated_alone_give_away_no_small_count(only_partners, is_shown):
    """Less the pairs in which both succeeded, the partners' events give `only_partners`."""
    rows = []
    for a_s, a_r in ((0, 0), (1, 0), (0, 1), (1, 1)):
        sizes = {(0, 0): 40, (1, 1): 15, (a_s, 1 - a_s): 30, (1 - a_s, a_s): only_partners}
        rows += [(a_s, a_r, *outcomes) for outcomes, size in sizes.items() for _ in range(size)]
    table = pd.DataFrame(rows, columns=["a_s", "a_r", "quit_s", "quit_r"])
    table["utility"] = table["quit_s"] + table["quit_r"]
    fit = pathdtr.dwpom(table, pathdtr.Stage("a"), inference="none")
    members = [row for row in fit._results.tables["by_members"] if row["kind"] == "member"]
    expected = [2 * (15 + 30), 2 * (15 + only_partners)] if is_shown else [None, None]
    assert [row["count"] for row in members] == expected
    assert [row["mean"] is not None for row in members] == [is_shown] * 2
