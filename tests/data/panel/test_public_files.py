"""PATH's public-use files, as a small synthetic download. public_use/make.R made its R files."""

import re
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import ROOT, refusal, write_plan

from pathdtr import Stage, read_panel
from pathdtr.basics.provenance import Origin
from pathdtr.cli import plan_commands, starters
from pathdtr.plans.prepare import prepare
from pathdtr.simulation import demo
from pathdtr.simulation.mechanism import Mechanism, simulate_cohort
from pathdtr.simulation.public_use import public_tables

DOWNLOAD = Path(__file__).parent / "public_use"
PLAN = tomllib.loads((ROOT / "analyses" / "path_people.toml").read_text(encoding="utf-8"))
STAGES = [Stage(**stage) for stage in PLAN["stages"]]


@pytest.fixture
def raw():
    files = sorted((DOWNLOAD / "tsv").glob("DS*/*"))
    keys = [1, 2, 3, 4, "weights"]
    return {key: pd.read_csv(path, sep="\t") for key, path in zip(keys, files, strict=True)}


def people(data, *variables, **options):
    return read_panel(data, "path_public").people(variables or None, **options)


def losses(table):
    return {why: n for step in Origin.of(table).flow for why, n in step.lost.items()}


def test_the_table_is_what_the_raw_codes_say(raw):
    table = people(DOWNLOAD / "tsv", stages=STAGES).set_index("id")
    own = {key: rows.set_index("PERSONID").loc[table.index] for key, rows in raw.items()}
    assert (own[1]["R01R_A_CUR_ESTD_CIGS"] == 1).all()
    assert (table["utility"] == (own[4]["R04R_A_P30D_CIGS"] == 2)).all()
    assert (table["ecig1"] == (own[1]["R01R_A_P30D_ECIG"] == 1)).all()
    assert (table["daily2"] == (own[2]["R02_AC1003"] == 1))[table["smoker2"] == 1].all()
    assert (table["dependent1"] == (own[1]["R01R_A_MINFIRST_CIGS"] <= 30)).all()
    assert (table["over54"] == (own[1]["R01R_A_AGECAT7"] >= 5)).all()
    assert (table["weight100"] == own["weights"]["R04_A_A01WGT100"]).all()
    assert len(table) + sum(losses(table).values()) == len(raw[1])
    origin = Origin.of(table)
    assert origin.provenance.synthetic
    skip, unconfirmed = origin.provenance.warnings
    assert skip.startswith("R01_AN0235") and "R04_A_A01WGT1" in unconfirmed
    assert not re.search("(?i)pair(?!ing)|member|household", origin.provenance.model_dump_json())


@pytest.mark.parametrize("ending", ["dta", "sav", "rda"])
def test_every_format_gives_the_same_people(raw, tmp_path, ending):
    for number, table in zip((1001, 2001, 3001, 4001, 4111), raw.values(), strict=True):
        path = tmp_path / "ICPSR_36498" / f"DS{number}" / f"36498-{number}-Data.{ending}"
        path.parent.mkdir(parents=True)
        coded = table.select_dtypes("integer").columns
        if ending == "dta":  # Labels repeat.
            labels = {name: {-7: "Missing", -99977: "Missing"} for name in coded}
            pyreadstat.write_dta(table, path, variable_value_labels=labels)
        elif ending == "sav":
            missing = {name: [{"lo": -99999, "hi": -1}] for name in coded}
            pyreadstat.write_sav(table, path, missing_ranges=missing)
        else:
            shutil.copy(DOWNLOAD / "rda" / path.parent.name / path.name, path)
    found, expected = people(tmp_path, stages=STAGES), people(raw, stages=STAGES)
    assert 0.2 < found["plan_unasked1"].mean() < 0.5
    pd.testing.assert_frame_equal(found, expected)
    assert losses(found) == losses(expected)
    assert (found["smoker2"] == 0).any()  # Their skips are blanks in an R file.


def test_blanked_skips_are_never_dropped_silently(raw):
    raw[1]["R01_AE1003"] = np.where(raw[1]["R01R_A_P30D_ECIG"] == 1, 1, np.nan)
    assert "no skip code" in refusal(people, raw, "ecig_now1")
    raw[1].loc[::2, "R01_AN0235"] = np.nan
    *_, warning = Origin.of(people(raw, "plan1")).provenance.warnings
    assert 'left out as "Unknown: Plans to quit, wave 1"' in warning


def test_a_skipped_year_of_smoking_is_not_abstinence(raw):
    recent = raw[4]["R04R_A_P30D_CIGS"] == 1
    raw[4]["R04_AC1002_12M"] = np.where(recent, -1, 2)
    table = people(raw, "abstinent4", outcome="abstinent_year")
    assert table["utility"].equals(table["abstinent4"])
    assert len(table) == len(people(raw, "abstinent4"))


def test_the_waves_choose_the_files_and_weights(raw):
    weights = raw.pop("weights")
    second = raw[2].merge(weights.rename(columns=lambda n: n.replace("4_A_A01", "2_A_P")))
    table = people({1: raw[1], 2: second, "weights": second}, "ecig1", outcome="abstinent2")
    assert "weight: each person's own is R02_A_PWGT" in Origin.of(table).provenance.derivation
    data = raw | {"weights": weights}
    assert "R04_A_C04WGT" in refusal(people, data, waves=[4])
    assert len(people(data, "male", waves=[4], cohort=1))
    assert "no weights for waves 1 to 4 in the wave 4 cohort" in refusal(people, data, cohort=4)
    assert "from the codebook's" in refusal(people, data, waves=[7, 8])
    assert "The waves in use are 1, 2, 3, 4" in refusal(people, data, "ecig5")
    assert "no pairs" in refusal(read_panel(data, "path_public").households)


def test_one_line_moves_the_plan_to_waves_4_to_7(tmp_path):
    rng = np.random.default_rng(1)
    tables = public_tables(rng, simulate_cohort(rng, 300, Mechanism(), 1), first=4)
    for number, table in tables.items():
        table.to_csv(tmp_path / f"36498-{number}-Data.tsv", sep="\t", index=False, na_rep=" ")
    plan = write_plan(tmp_path, {"[1, 2, 3, 4]": "[4, 5, 6, 7]"}, "path_people")
    table = prepare(plan, tmp_path, with_models=False).table
    provenance, table = Origin.of(table).provenance, table.set_index("id")
    sixth, weights = (tables[n].set_index("PERSONID").loc[table.index] for n in ("6001", "7121"))
    assert table["ecig3"].equals((2 - sixth["R06R_A_P30D_EPRODS"]).astype(table["ecig3"].dtype))
    np.testing.assert_allclose(table["weight7"], weights["R07_A_A04WGT7"])
    assert provenance.labels["ecig3"].endswith("wave 6")
    (unconfirmed,) = provenance.warnings
    assert "R07_A_A04WGT1" in unconfirmed


def test_init_and_demo_for_people(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(starters, "PEOPLE", replace(demo.PEOPLE, homes=600))
    monkeypatch.setattr(plan_commands, "run", lambda *_: None)  # Other tests fit people.
    code, printed = cli("demo", tmp_path, "--people")
    assert code == 0
    assert demo.PEOPLE.truth() in " ".join(printed.split())
    assert cli("init", tmp_path, "--people")[0] == 0
    code, text = cli("check", tmp_path / "plan.toml", "--data", tmp_path / "synthetic_data")
    assert (code, "CAN'T BE RUN" in text) == (0, False)
