"""Plans with no codebook, whose data have one row for each couple; and what `pairs` writes."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import DELIVERY, FAY, STAGE, extend, write_plan

import pathdtr
from pathdtr.analysis.inference.runner import Runner
from pathdtr.api.dwpom import fit_regime
from pathdtr.basics.provenance import Origin
from pathdtr.plans.prepare import prepare

DESIGN = "[design]\nweight = 'weight'\nreplicates = 'weight\\d+'\nmethod = 'fay'\nrho = 0.3\n"


def last_stage_plan(folder, more=""):
    parts = STAGE.formulas.keys() - {"blip", "eligible"}
    formulas = "\n".join(f'{part} = "{STAGE.formulas[part]}"' for part in sorted(parts))
    text = f'format = 1\n{more}\n[[stages]]\ntreatment = "ecig4"\n{formulas}\n'
    (folder / "plan.toml").write_text(text)
    return folder / "plan.toml"


def fitted(plan, data):
    prepared = prepare(plan, data)
    assert not prepared.findings.problems
    return fit_regime(prepared.setup, Runner(1))


def test_what_pairs_writes_gives_the_panels_results(cli, tmp_path):
    # Each of these is lost in a bare CSV: the survey's PSUs, and text that looks like other things.
    extend(tmp_path, '[variables.white]\ncodes = { 1 = "-1", 2 = "NA", 3 = "2.0" }')
    changes = {
        "replicates = 'weight\\d+'": 'strata = "stratum"\npsu = "psu"',
        'compare = ["none", "independent", "overlap"]': "",
        "[design]": "[households]\nutility_weights = [2, 1]\n[design]",
    }
    plan = write_plan(tmp_path, changes)
    text = plan.read_text().replace("white_h", "white_s").replace("+ white +", "+")
    plan.write_text(text.replace('"path_restricted"', '"codebook.toml"'))
    assert cli("pairs", plan, "--data", DELIVERY, "--out", tmp_path / "pairs.csv")[0] == 0
    expected, origin = fitted(plan, DELIVERY), Origin.of(prepare(plan, DELIVERY).table)
    text = text.replace('codebook = "path_restricted"', "")
    plan.write_text(text.replace("utility_weights = [2, 1]", ""))
    pd.testing.assert_frame_equal(fitted(plan, tmp_path / "pairs.csv").blips, expected.blips)
    found = Origin.of(prepare(plan, tmp_path / "pairs.csv").table)
    assert found.model_dump(exclude="provenance") == origin.model_dump(exclude="provenance")
    assert found.provenance.synthetic
    plan.write_text(text.replace("utility_weights", 'outcome = "quit"\nutility_weights'))
    pd.testing.assert_frame_equal(fitted(plan, tmp_path / "pairs.csv").blips, expected.blips)
    with (tmp_path / "pairs.csv").open("a") as stream:
        stream.write("\n")
    assert "changed since `pairs`" in cli("check", plan, "--data", tmp_path / "pairs.csv")[1]


@pytest.mark.parametrize("ending", ["csv", "sav", "parquet"])
def test_a_users_own_table_and_outcome(cli, path_table, tmp_path, ending):
    own = path_table.rename(columns={"utility": "score"}).drop(columns=["plan3_h", "id_s"])
    own, path = own.rename(columns=str.upper).assign(NOTE="free, text"), tmp_path / f"c.{ending}"
    pyreadstat.write_sav(own, path) if ending == "sav" else getattr(own, f"to_{ending}")(path)
    plan = last_stage_plan(tmp_path, f'[households]\noutcome = "score"\n{DESIGN}')
    expected = pathdtr.dwpom(path_table, STAGE, design=FAY).blips
    pd.testing.assert_frame_equal(fitted(plan, path).blips, expected)
    code, text = cli("check", plan, "--data", path)
    assert (code, "790  Households in the table" in text, "score <- SCORE" in text) == (0, 1, 1)
    assert cli("pairs", plan, "--data", path, "--out", tmp_path / "again.csv")[0] == 0
    pd.testing.assert_frame_equal(fitted(plan, tmp_path / "again.csv").blips, expected)


def test_run_writes_the_report_from_a_table_of_couples(cli, path_table, tmp_path):
    grades = pd.Categorical.from_codes(path_table["utility"] - 1, ["no", "half", "all"], True)
    path_table.assign(grade=grades).to_parquet(tmp_path / "c.parquet")
    plan = last_stage_plan(tmp_path, '[households]\noutcome = "grade"')
    code, text = cli("run", plan, "--data", tmp_path / "c.parquet", "--out", tmp_path / "out")
    assert code == 0, text
    expected = pathdtr.dwpom(path_table, STAGE).blips
    pd.testing.assert_frame_equal(pathdtr.load(tmp_path / "out").blips, expected)


@pytest.mark.parametrize("blank", ["NA among text", "user-missing", "empty"])
def test_blanks_are_never_dropped_or_taken_for_values(cli, path_table, tmp_path, blank):
    path, first = tmp_path / "c.csv", np.arange(790) < 40
    if blank == "user-missing":
        path_table.loc[first, "under35_3_s"] = -9
        pyreadstat.write_sav(
            path_table, path := tmp_path / "c.sav", missing_ranges={"under35_3_s": [-9]}
        )
    elif blank == "empty":
        path_table.assign(under35_3_s=path_table["under35_3_s"].mask(first)).to_csv(path)
    else:
        for name in ("under35_3_s", "under35_3_r"):
            path_table[name] = path_table[name].map({0: "old", 1: "young"})
        path_table.assign(under35_3_s=path_table["under35_3_s"].mask(first, "NA")).to_csv(path)
    code, text = cli("check", last_stage_plan(tmp_path), "--data", path)
    assert (code, "blanks in under35_3_s (40 rows)" in text) == (1, True)
    plan = last_stage_plan(tmp_path, '[analysis]\ncompleteness = "male_s"')
    assert len(prepare(plan, path).setup.problem.columns) == 750


@pytest.mark.parametrize(
    ("more", "damage", "message"),
    [
        ("", lambda t: t.drop(columns="utility"), "`outcome` in [households]"),
        ("", lambda t: t.rename(columns={"ecig4_r": "ecig4r"}), "Nearest: ecig4r"),
        ("", lambda t: pd.concat([t, t[:3]]), "3 rows that repeat a household"),
        ("", lambda t: t.assign(male_s=t["male_s"].mask(t.index < 9, -9)), "the value -9"),
        ("", lambda t: t.assign(plan3_h=t["plan3_h"].mask(t.index < 9, "?")), "among text"),
        ("[households]\nlarger = 'exclude'", lambda t: t, "larger can't apply"),
        ("[households]\nutility_weights = [2, 1]", lambda t: t, "can't change the column"),
        ("[households]\noutcome = 'quit'", lambda t: t.assign(quit_s=2), "must be 0 or 1"),
    ],
)
def test_what_is_wrong_with_the_table_is_named(cli, path_table, tmp_path, more, damage, message):
    damage(path_table.astype({"plan3_h": object})).to_csv(tmp_path / "c.csv", index=False)
    assert message in cli("check", last_stage_plan(tmp_path, more), "--data", tmp_path / "c.csv")[1]


def test_pairs_succeeds_whenever_check_does(cli, tmp_path):
    unused = """
        [variables.absent]
        wave = 2
        column = "NO_SUCH_COLUMN"
        range = [0, 1]
        [variables.miscoded]
        wave = 1
        column = "R01R_A_SEX"
        codes = { 1 = 1 }
        [variables.years]
        wave = 1
        column = "R01R_A_AGE"
        range = [0, 120]
    """
    extend(tmp_path, unused)
    plan = write_plan(tmp_path, {'"path_restricted"': '"codebook.toml"'})
    assert cli("check", plan, "--data", DELIVERY)[0] == 0
    code, text = cli("pairs", plan, "--data", DELIVERY, "--out", tmp_path / "pairs.csv")
    assert (code, "leaves out absent, miscoded" in text) == (0, True)
    table = pd.read_csv(tmp_path / "pairs.csv")
    assert len(table) == 790
    assert ((table["years_r"] < 35) == table["under35_1_r"]).all()


def test_logical_and_labelled_cells_are_numbers_but_a_factor_stays_one(path_table, tmp_path):
    plan = last_stage_plan(tmp_path)
    path_table.assign(
        ecig4_s=path_table["ecig4_s"].map({0: "FALSE", 1: "TRUE"}),
        ecig4_r=path_table["ecig4_r"].map({0: "0 = No", 1: "1 = Yes"}),
        white_h=path_table["white_h"].map("({}) white".format).astype("category"),
    ).to_parquet(tmp_path / "c.parquet")
    table = prepare(plan, tmp_path / "c.parquet").table
    assert (table[["ecig4_s", "ecig4_r"]] == path_table[["ecig4_s", "ecig4_r"]]).all(axis=None)
    assert list(table["white_h"].cat.categories) == ["(0) white", "(1) white", "(2) white"]


@pytest.mark.parametrize("listed", [False, True])
def test_too_many_replicates_are_refused_from_the_header_alone(tmp_path, listed):
    names = [f"r{k}" for k in range(1, 5002)]
    (tmp_path / "d.csv").write_text(",".join(["a_s", "a_r", "utility", "w", *names]) + "\n1,2\n")
    replicates = names if listed else "'r\\d+'"
    (tmp_path / "plan.toml").write_text(
        f"format = 2\n[design]\nweight = 'w'\nreplicates = {replicates}\nmethod = 'bootstrap'\n"
        "[[stages]]\ntreatment = 'a'\n"
    )
    (problem,) = prepare(tmp_path / "plan.toml", tmp_path / "d.csv").findings.problems
    assert problem.startswith("Too many replicates: 5,001")
