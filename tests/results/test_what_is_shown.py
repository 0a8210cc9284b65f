"""What suppression must take from a report, and what it must leave."""

import numpy as np
import pandas as pd
import pytest
from support import WEIGHTED

import pathdtr

ONE_STAGE = {"balancing": "orthogonal", "jobs": 1}


def people(rows, *flips):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({name: rng.integers(0, 2, rows) for name in flips})
    return table.assign(weight=rng.uniform(0.5, 2, rows))


def kinds(fit):
    return {note.kind for note in fit._results.notes}


def test_a_few_who_are_ineligible_are_described_as_untreated():
    table = people(300, "a", "y", "male").assign(smoker=1, age=np.linspace(20, 70, 300))
    table.loc[:3, ["smoker", "a", "age"]] = 0, 1, np.nan
    stage = pathdtr.Stage("a", "male + age", eligible="smoker == 1")
    fit = pathdtr.dwpom(table, stage, "y", design=WEIGHTED, **ONE_STAGE)
    cells = fit.table("table1").query("column != 'smoker'").set_index(["column", "configuration"])
    assert not cells["suppressed"].any()
    treated = table["a"][4:].sum()
    assert cells["count"][""].tolist() == [300, 300 - treated, treated]
    mean_age = np.average(table["age"][4:], weights=table["weight"][4:])
    assert cells["estimate"]["age"]["all"] == pytest.approx(mean_age)
    assert fit.table("weights")["effective_size"].isna().tolist() == [True, False]
    assert fit.table("policies")["followed"].isna().tolist() == [True, False]
    assert "few undecided" in kinds(fit)


def test_one_stages_table_less_anothers_gives_no_small_count():
    table = people(700, "male", "vape2", "quit").assign(vape1=1 * (np.arange(700) < 72))
    table["smoker2"] = 1 - table.index.isin([0, 1, 2, 3, *range(100, 160)])
    stages = [
        pathdtr.Stage("vape1", "male"),
        pathdtr.Stage("vape2", "male + vape1", eligible="smoker2 == 1"),
    ]
    fit = pathdtr.dwpom(table, stages, "quit", design=WEIGHTED, inference="none")
    cells = fit.table("table1")
    assert cells.query("stage == 1 and column == ''")["count"].tolist() == [700, 628, 72]
    assert cells.query("column == 'vape1' and configuration == 'all'")["suppressed"].all()
    assert not cells.query("column == 'male'")["suppressed"].any()


@pytest.mark.parametrize(("quitters", "withheld"), [(4, True), (14, False)])
def test_a_policys_risk_that_is_a_suppressed_cell_is_withheld_everywhere(quitters, withheld):
    table = people(500, "male").assign(vapes=1 * (np.arange(500) < 61))
    table["quit"] = 1 * table.index.isin([*range(quitters), *range(100, 230)])
    stage, variants = pathdtr.Stage("vapes", "male"), {"Other": {"balancing": "overlap"}}
    fit = pathdtr.dwpom(table, stage, "quit", variants=variants, **ONE_STAGE)
    # The untreated's risk would give the count too, from the total.
    assert fit.table("contrasts")[["chance", "estimate"]].isna().all(axis=None) == withheld
    assert fit.table("sensitivity")[["everyone", "gain"]].isna().all(axis=None) == withheld
    observed = {"Observed practice", "Observed outcomes"}
    assert (set(fit.table("value")["regime"]) == observed) == withheld
    assert ("risk withheld" in kinds(fit)) == withheld
    assert ("withheld" in str(fit.summary())) == withheld
    alone = pathdtr.dwpom(table, stage, "quit", **ONE_STAGE).table("overall")
    assert alone["gain"].isna().all() == withheld


def test_one_persons_value_names_no_subgroup():
    table = people(600, "a", "y").assign(children=np.arange(600) % 3 + 1)
    table.loc[0, ["children", "a"]] = -17, 0
    fit = pathdtr.dwpom(
        table, pathdtr.Stage("a"), "y", design=WEIGHTED, subgroups=["children"], **ONE_STAGE
    )
    assert "= -17" not in fit._results.model_dump_json()
    subgroups = set(fit.table("contrasts")["subgroup"])
    assert {"children = 1", "children = 3 minus children = 1"} <= subgroups
    assert "small subgroup" in kinds(fit)


def test_configurations_with_suppressed_cells_are_compared_as_one():
    table = people(600, "x_s").assign(utility=np.arange(600) % 3)
    configuration = np.repeat([0, 1, 2, 3], [400, 100, 80, 20])
    table["a_r"], table["a_s"] = np.divmod(configuration, 2)
    table["x_s"] = table["x_s"].mask(configuration == 3, 1 * (table.index < 583))
    stage = pathdtr.Stage("a", "x_s")
    fit = pathdtr.dwpom(table, stage, inference="none", balancing="none")
    means = table["x_s"].groupby(np.minimum(configuration, 2)).mean()
    row = fit.table("balance").iloc[0]
    assert row["merged"] == "(0,1) (1,1)"
    assert row["before"] == pytest.approx(np.ptp(means) / table["x_s"].std(ddof=0), abs=5e-4)


def test_a_numbered_factor_is_described_and_balanced_level_by_level():
    table = people(2000, "a", "y").assign(region=np.arange(2000) % 9 + 8)
    table.loc[table["region"].isin([8, 16]) & (table.index % 2 == 0), "a"] = 1
    fit = pathdtr.dwpom(table, pathdtr.Stage("a", propensity="C(region)"), "y", inference="none")
    levels = fit.table("table1").query("column == 'region'")["level"].unique()
    assert list(levels) == [str(level) for level in range(8, 17)]
    indicators = pd.get_dummies(table["region"]).astype(float)
    differences = indicators.groupby(table["a"]).mean().diff().iloc[1] / indicators.std(ddof=0)
    np.testing.assert_allclose(fit.table("balance")["before"], differences.abs(), atol=5e-4)


def test_a_codebooks_categories_are_listed_in_the_order_of_their_codes(tmp_path):
    table = people(400, "a", "y").assign(id=np.arange(400) + 1001, drink=np.arange(400) % 4 + 8)
    table.to_csv(tmp_path / "people.csv", index=False)
    (tmp_path / "codebook.toml").write_text(
        """format = 3
        panel = { waves = [1], person = "id" }
        people = { outcome = "y" }
        variables.a = { column = "a", codes = { 0 = 0, 1 = 1 } }
        variables.y = { column = "y", codes = { 0 = 0, 1 = 1 } }
        [variables.drink]
        column = "drink"
        codes = { 11 = "Daily", 8 = "Never", 9 = "Monthly", 10 = "Weekly" }
        """
    )
    panel = pathdtr.read_panel(tmp_path / "people.csv", tmp_path / "codebook.toml")
    fit = pathdtr.dwpom(panel.people(), pathdtr.Stage("a", blip="drink"), inference="none")
    in_order = ["Never", "Monthly", "Weekly", "Daily"]
    assert list(fit.table("table1").query("column == 'drink'")["level"].unique()) == in_order
    assert fit.table("rules")["drink"].tolist() == in_order
    # The models keep their reference level, and so their coefficients.
    assert "drink[T.Daily]" not in set(fit.blips["term"])
