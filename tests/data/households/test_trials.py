"""`starts`: the same trial, begun at several waves and stacked."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from support import refusal, warned

import pathdtr
from pathdtr.data.files import formats
from pathdtr.plans.check_output import check_output
from pathdtr.plans.prepare import prepare

PEOPLE = 600
CODEBOOK = """
format = 4
panel = { waves = [1, 2, 4, 5], person = "ID", household = { 1 = "HOME" } }
files = { waves = "wave{wave}.csv", weights = "weights{file}.csv" }
households = { outcome = "quit", eligible = { quit = 0 }, waves = [1, 2] }
[weights]
sets = [
    { cohort = 1, through = 2, file = "2", weight = "W2" },
    { cohort = 1, through = 4, file = "4", weight = "W4" },
    { cohort = 1, through = 5, file = "5", weight = "W5" },
]
[variables]
male = { wave = 1, column = "MALE", codes = { 0 = 0, 1 = 1 } }
vapes = { waves = [1, 2, 4, 5], column = "VAPES", codes = { 0 = 0, 1 = 1 } }
quit = { waves = [1, 2, 4, 5], column = "QUIT", codes = { 0 = 0, 1 = 1 } }
"""
PLAN = """
format = 4
codebook = "codebook.toml"
design.weight = "weight"
[people]
starts = [1, 2, 4]
[[stages]]
treatment = "vapes1"
treatment_free = "C(start) + male + vapes0"
"""
STAGE = pathdtr.Stage("vapes1", "C(start) + male + vapes0")
WEIGHTED = pathdtr.SurveyDesign("weight")


@pytest.fixture
def waves(tmp_path):
    """Vaping helps only between waves 4 and 5. Twenty more people leave at each wave."""
    rng, tables = np.random.default_rng(5), {}
    vapes, ids = np.zeros(PEOPLE), [f"P{number:09}" for number in range(PEOPLE)]
    for place, wave in enumerate((1, 2, 4, 5)):
        quit_ = rng.random(PEOPLE) < 0.25 + 0.5 * vapes * (wave == 5)
        vapes = rng.integers(2, size=PEOPLE)
        table = pd.DataFrame({"ID": ids, "VAPES": vapes, "QUIT": quit_.astype(int)})
        table = table.assign(HOME=table.index // 2, MALE=table.index % 2) if wave == 1 else table
        table = table.assign(**{f"W{wave}": rng.uniform(1, 2, PEOPLE)}).iloc[20 * place :]
        table.drop(columns=f"W{wave}").to_csv(tmp_path / f"wave{wave}.csv", index=False)
        table[["ID", f"W{wave}"]].to_csv(tmp_path / f"weights{wave}.csv", index=False)
        tables[wave] = table.set_index("ID")
    (tmp_path / "codebook.toml").write_text(CODEBOOK, encoding="utf-8")
    return tables


@pytest.fixture
def panel(waves, tmp_path):
    return pathdtr.read_panel(tmp_path, tmp_path / "codebook.toml")


def checked(folder, old="", new=""):
    (folder / "plan.toml").write_text(PLAN.replace(old, new), encoding="utf-8")
    return prepare(folder / "plan.toml", folder)


def test_each_trial_has_its_own_people_answers_and_weights(waves, panel):
    table = panel.people(stages=STAGE, starts=[1, 2, 4])
    for before, start, end in ((None, 1, 2), (1, 2, 4), (2, 4, 5)):
        trial = table[table["start"] == start].set_index("id")
        smokers = waves[start].query("QUIT == 0").index.intersection(waves[end].index)
        assert trial.index.tolist() == smokers.tolist()
        expected = {
            "vapes0": waves[before]["VAPES"] if before else 0 * waves[1]["VAPES"],
            "vapes1": waves[start]["VAPES"],
            "male": waves[1]["MALE"],
            "utility": waves[end]["QUIT"],
            "weight": waves[end][f"W{end}"],
        }
        for name, values in expected.items():
            np.testing.assert_allclose(trial[name], values[smokers], err_msg=name)
    assert table.groupby("cluster")["id"].nunique().max() == 1
    assert table["cluster"].nunique() == table["id"].nunique() < len(table)


@pytest.mark.parametrize("units", ["people", "households"])
def test_one_start_is_the_analysis_of_those_waves(panel, units):
    stage, make = pathdtr.Stage("vapes1"), getattr(panel, units)
    tables = make(stages=stage, starts=[1]), make(stages=stage)
    trial, plain = (pathdtr.dwpom(table, stage, design=WEIGHTED) for table in tables)
    pd.testing.assert_frame_equal(trial.blips, plain.blips, check_exact=True)
    assert trial.table("flow")["count"].equals(plain.table("flow")["count"])


def test_the_trials_are_told_apart_in_the_estimates_the_flow_and_the_file(panel, tmp_path):
    table = panel.people(stages=STAGE, starts=[1, 2, 4])
    fit = pathdtr.dwpom(table, STAGE, design=WEIGHTED, subgroups=["start"])
    trials, sizes = fit.table("trials"), table["start"].value_counts().sort_index()
    assert trials["count"].tolist() == sizes.tolist()
    for start, odds_ratio in zip(trials["start"], trials["estimate"], strict=True):
        cells = table[table["start"] == start].groupby(["vapes1", "utility"])["weight"].sum()
        crude = cells[0, 0] * cells[1, 1] / cells[0, 1] / cells[1, 0]
        assert odds_ratio == pytest.approx(crude, rel=0.05)  # Treatment was at random.
    assert trials["p_trials_differ"].max() < 1e-4 and warned(fit, "trials differ")
    kept = fit.table("flow").query("kind == 'kept'").groupby("start")["count"]
    assert kept.first().tolist() == [600, 580, 560] and kept.last().tolist() == sizes.tolist()
    assert f"{len(table):,} person-waves from {table['id'].nunique()} people" in fit.summary()
    fit.save(tmp_path / "out")
    assert "P0000" not in (tmp_path / "out" / "results.json").read_text(encoding="utf-8")
    loaded = pathdtr.load(tmp_path / "out")
    pd.testing.assert_frame_equal(loaded.table("trials"), trials)
    pd.testing.assert_frame_equal(loaded.recommend(table), fit.recommend(table))


def test_pairs_keep_the_first_waves_homes_in_trials_of_two_stages(panel):
    stages = [
        pathdtr.Stage("vapes1", "C(start)"),
        pathdtr.Stage("vapes2", "C(start) + vapes1_h", eligible="quit2 == 0"),
    ]
    table = panel.households(stages=stages, waves=[1, 2, 4], starts=[1, 2])
    assert table.groupby("cluster")["household"].nunique().max() == 1
    assert table["cluster"].nunique() == table["household"].nunique() < len(table)
    trials = pathdtr.dwpom(table, stages, design=WEIGHTED, resamples=10).table("trials")
    assert len(trials[["stage", "effect", "start"]].drop_duplicates()) == 2 * 2 * 2


def test_a_count_of_a_few_peoples_rows_is_suppressed(panel):
    table = panel.people(stages=STAGE, starts=[1, 2, 4])
    thrice = table["id"].value_counts().loc[lambda rows: rows == 3].index
    stage = pathdtr.Stage("vapes1", "C(start) + rare")

    def count_of_rare(people):
        marked = table.assign(rare=table["id"].isin(thrice[:people]).astype(int))
        table_one = pathdtr.dwpom(marked, stage, design=WEIGHTED).table("table1")
        return table_one[table_one["column"] == "rare"]["count"].max()

    assert np.isnan(count_of_rare(4)) and count_of_rare(40) == 120


def test_imputation_tmle_policies_and_variants_take_stacked_trials(panel):
    table = panel.people(stages=STAGE, starts=[1, 2, 4])
    blanked = table.assign(male=table["male"].mask(table["cluster"] % 20 == 0))
    fit = pathdtr.dwpom(
        blanked,
        STAGE,
        design=WEIGHTED,
        imputations=2,
        evaluator="tmle",
        policies={"Men": "male == 1"},
        variants={"First two": {"households": blanked[blanked["start"] < 4]}},
    )
    values = fit.table("evaluators").set_index(["policy", "evaluator"])
    everyone = values.loc["Treat everyone", "tmle"]
    truth = 0.5 * np.average(table["start"] == 4, weights=table["weight"])
    assert everyone["lower"] < truth < everyone["upper"]
    assert 0 < values.loc["Men", "tmle"]["estimate"] < everyone["estimate"]
    assert set(fit.table("sensitivity")["households"]) == {len(table), (table["start"] < 4).sum()}


def test_each_file_is_read_once(waves, tmp_path, monkeypatch):
    reads, read_columns = Counter(), formats.read_columns

    def counted(path, *arguments):
        reads[path.name] += 1
        return read_columns(path, *arguments)

    monkeypatch.setattr(formats, "read_columns", counted)
    assert "The trial that starts at wave 4" in "".join(check_output(checked(tmp_path)))
    pathdtr.read_panel(tmp_path, tmp_path / "codebook.toml").people(starts=[1, 2, 4])
    assert len(reads) == 7 and set(reads.values()) == {2}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[1, 2, 4]", "[2, 5]", "starts at wave 5 has no later wave"),
        ("[1, 2, 4]", "[1, 3]", "`starts` can't be 1, 3"),
        ("[people]", "[people]\neligible = { vapes0 = 0 }", "no wave before 1"),
        ("[people]", '[people]\noutcome = "male"', "at wave 1 alone"),
        ("C(start) + ", "", "Add C(start)"),
        ("[[stages]]", '[[stages]]\neligible = "vapes0 == 0"', "Take 1 out of `starts`"),
    ],
)
def test_check_refuses_a_trial_that_cannot_be_run(waves, tmp_path, old, new, words):
    assert words in " ".join(checked(tmp_path, old, new).findings.problems)


def test_an_empty_trial_and_absent_weights_are_named(waves, tmp_path):
    waves[2].assign(QUIT=1).drop(columns="W2").to_csv(tmp_path / "wave2.csv")
    (tmp_path / "weights5.csv").unlink()
    empty, unweighted = checked(tmp_path).findings.problems
    assert "starts at wave 2: No person is left" in empty
    assert "starts at wave 4: No file" in unweighted and "W5" in unweighted
    panel = pathdtr.read_panel(tmp_path, tmp_path / "codebook.toml")
    assert "starts at wave 2: No person is left" in refusal(panel.people, starts=[1, 2])
