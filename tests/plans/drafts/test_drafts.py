"""init --from: what it guesses, what it leaves to the user, and what it never writes."""

import re
import tomllib

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from drafting import choose, drafted
from support import DELIVERY, IDENTIFIER, refusal

from pathdtr.data.files.common import ReadOptions
from pathdtr.data.files.formats import format_of
from pathdtr.plans.drafts.draft import draft
from pathdtr.plans.drafts.roles import Roles

AWKWARD = 'Said "yes"\nor \\no\x7f # 吸烟 ابدا = "<choose>"'


@pytest.fixture
def people():
    rng, n = np.random.default_rng(1), 300
    return pd.DataFrame(
        {
            "id": [f"P{k:09}" for k in range(n)],
            "hhid": [f"H{k // 2:07}" for k in range(n)],
            "vapes": rng.choice([1.0, 2, -8], n, p=[0.45, 0.5, 0.05]),
            "smokes": rng.integers(2, size=n),
            "Größe": [987654.25, 999, *rng.normal(170, 9, n - 2)],
            "job": ["Harbour master", *rng.choice(["Farm", "Mill"], n - 1)],
            "wt71": rng.normal(70, 9, n),
        }
    )


@pytest.fixture
def labelled(people, tmp_path):
    weights = {f"svywgt{k:02}": 1 + (people.index // 2 + k) % 2 for k in range(1, 9)}
    pyreadstat.write_sav(
        people.assign(svywgt=1.5, **weights),
        tmp_path / "survey.sav",
        column_labels={"vapes": AWKWARD},
        variable_value_labels={"vapes": {1: "Yes", 2: "No", -8: "Don't know"}},
        missing_ranges={"Größe": [999]},
    )
    return tmp_path / "survey.sav"


def test_a_labelled_file_is_drafted_without_anyones_values(labelled):
    roles = ["vapes"], "smokes", ["größe", "job"]
    plan, codebook = drafted(labelled, *roles)
    assert (codebook["panel"]["person"], codebook["panel"]["household"]) == ("id", "hhid")
    weights = {"weight": "svywgt", "replicates": "svywgt{replicate:02}", "count": 8, "wave": 1}
    assert codebook["weights"] == weights
    vapes, _, height, job = codebook["variables"].values()
    assert vapes["label"] == AWKWARD.replace("\n", " ")
    assert (vapes["codes"], vapes["missing"]) == ({"1": 1, "2": 0}, {"-8": "Don't know"})
    assert list(height["missing"]) == ["999"]
    assert list(job["codes"].values()) == ["Farm", "Mill"]
    assert plan["households"]["better"] == plan["design"]["method"] == "<choose>"
    text = "".join(draft(labelled, Roles(*roles), ReadOptions()).texts.values())
    assert not IDENTIFIER.search(text)
    assert not re.search("987654|harbour", text, re.IGNORECASE)


@pytest.mark.parametrize("flags", [[], ["--people"]])
def test_a_draft_runs_only_once_the_user_has_chosen(cli, labelled, tmp_path, flags):
    roles = "--treatment", "vapes", "--outcome", "smokes", "--covariates", "wt71"
    assert cli("init", tmp_path, "--from", labelled, *roles, *flags)[0] == 0
    check = "check", tmp_path / "plan.toml", "--data", labelled
    assert re.search(r"(?s)line \d+, needs your choice: better.*method", cli(*check)[1])
    choose(tmp_path, better='"lower"', method='"bootstrap"')
    assert "No problems found" in cli(*check)[1]
    assert "already has" in cli("init", tmp_path, "--from", labelled)[1]


def test_many_columns_give_a_short_draft_and_body_weight_is_no_survey_weight(people, tmp_path):
    more = pd.DataFrame(0, people.index[:20], [f"q{k}" for k in range(2000)])
    people[:20].drop(columns="hhid").join(more).to_csv(tmp_path / "big.csv", index=False)
    plan, codebook = drafted(tmp_path / "big.csv", ["vapes"], "smokes")
    assert list(codebook["variables"]) == ["vapes", "smokes"]
    assert "people" in plan
    assert "design" not in plan
    assert len(drafted(tmp_path / "big.csv")[1]["variables"]) <= 20


@pytest.mark.parametrize("layout", ["long", "wide", "waves"])
def test_each_layout_is_found_and_passes_check(cli, people, tmp_path, layout):
    rng, data = np.random.default_rng(2), tmp_path / "data"
    data.mkdir()
    waves = {
        wave: people[["id", "hhid"]].assign(
            a=rng.integers(2, size=300), y=rng.integers(2, size=300)
        )
        for wave in (9, 10, 11)
    }
    long, roles = pd.concat(waves, names=["wave"]).reset_index(level=0), ["a", "y", "y"]
    if layout == "waves":
        for wave, table in waves.items():
            table.to_csv(data / f"wave{wave}.csv", index=False)
    elif layout == "wide":
        wide = long.pivot(index=["id", "hhid"], columns="wave")
        wide.set_axis([f"{name}{wave}" for name, wave in wide], axis=1).to_csv(data / "all.csv")
        roles = ["a9,a10", "y11", "y9"]
    else:
        long.to_csv(data / "all.csv", index=False)
    flags = map("{}={}".format, ("--treatment", "--outcome", "--covariates"), roles)
    cli("init", tmp_path, "--from", data, *flags)
    assert '"y10 == 1"' in cli("check", tmp_path / "plan.toml", "--data", data)[1]
    choose(tmp_path, better='"higher"', eligible='"1"')
    panel = tomllib.loads((tmp_path / "codebook.toml").read_text("utf-8"))["panel"]
    assert (panel["layout"], panel["waves"]) == (layout, [9, 10, 11])
    stages = tomllib.loads((tmp_path / "plan.toml").read_text("utf-8"))["stages"]
    assert [stage["propensity"] for stage in stages] == ["y9", "y9 + y10 + a9"]
    assert "No problems found" in cli("check", tmp_path / "plan.toml", "--data", data)[1]


def test_a_draft_asks_who_still_decides_and_so_finds_no_false_effect(cli, tmp_path):
    """Vaping does nothing, but those who have quit take it up."""
    rng, smokes, waves = np.random.default_rng(0), np.ones(6000, int), {}
    for wave in (1, 2, 3):
        vapes = rng.binomial(1, np.where(smokes, 0.15, 0.4))
        waves[wave] = pd.DataFrame({"id": np.arange(6000) + 1, "vapes": vapes, "smokes": smokes})
        smokes = rng.binomial(1, np.where(smokes, 0.8, 0.2))
    pd.concat(waves, names=["wave"]).reset_index(level=0).to_csv(data := tmp_path / "long.csv")
    cli("init", tmp_path, "--from", data, "--treatment", "vapes:2", "--outcome", "smokes")
    choose(tmp_path, better='"lower"')
    run = "run", tmp_path / "plan.toml", "--data", data, "--out", tmp_path / "out", "--jobs", 1
    assert "needs your choice: eligible" in cli(*run)[1]
    choose(tmp_path, eligible='"smokes2 == 1"')
    assert cli(*run)[0] == 0
    blip = pd.read_csv(tmp_path / "out" / "blips.csv").iloc[0]
    assert abs(blip["estimate"]) < 3 * blip["se"] < 0.4


def test_one_persons_many_rows_are_not_many_people(people, tmp_path):
    pd.concat([people] * 12).to_csv(tmp_path / "diary.csv", index=False)
    codebook = drafted(tmp_path / "diary.csv")[1]
    assert codebook["panel"]["person"] == "<choose>"
    assert list(codebook["variables"]["job"]["codes"]) == ["farm", "mill"]


def test_a_delivery_has_its_weights_in_a_file_apart():
    plan, codebook = drafted(DELIVERY, ["R02_AO1003C"], "R04_AC1003")
    assert list(plan["files"]) == ["weights", "2", "4"]
    assert codebook["weights"]["count"] == 100
    assert set(codebook["variables"]["R04_AC1003"]["codes"].values()) == {"<choose>"}


def test_a_table_of_couples_gets_a_plan_with_its_endings(cli, people, tmp_path):
    wives, husbands = (people[k::2].reset_index()[["smokes", "wt71"]] for k in (0, 1))
    table = wives.add_suffix("_w").join(husbands.add_suffix("_h"))
    table = table.assign(a_w=table.index % 2, a_h=table.index // 2 % 2, rooms=table.index % 7)
    table.to_csv(data := tmp_path / "couples.csv", index=False)
    roles = "--treatment", "a", "--outcome", "smokes", "--covariates", "wt71_w,rooms"
    cli("init", tmp_path, "--from", data, *roles)
    choose(tmp_path, better='"lower"')
    plan = tomllib.loads((tmp_path / "plan.toml").read_text("utf-8"))
    assert plan["households"]["suffixes"] == ["_w", "_h"]
    assert plan["stages"][0]["treatment_free"] == "wt71_w + wt71_h + rooms"
    assert "No problems found" in cli("check", tmp_path / "plan.toml", "--data", data)[1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--outcome", "smoke"], "Nearest: smokes"),
        (["--outcome", "smokes:2"], "not at wave 2"),
        (["--covariates", "hhid"], "an identifier"),
        (["--outcome", "smokes", "--covariates", "smokes"], "not known before treatment"),
        (["--outcome", "smokes", "--treatment", "smokes"], "both a treatment and the outcome"),
        (["--id", "nobody"], "no column nobody"),
        (["--id", "hhid", "--covariates", "vapes"], "hhid repeats in 150 rows"),
        (["--wave", "smokes"], "smokes can't be the wave"),
        (["--decimal", ";"], "--decimal must be"),
    ],
)
def test_bad_flags_are_named_and_nothing_is_written(cli, labelled, tmp_path, flags, message):
    assert message in cli("init", tmp_path / "new", "--from", labelled, *flags)[1]
    assert not (tmp_path / "new").exists()


def test_flags_need_a_file_and_a_folder_needs_data(cli, tmp_path):
    assert "--from" in cli("init", tmp_path, "--outcome", "y")[1]
    assert "holds no data file" in cli("init", tmp_path, "--from", tmp_path)[1]
    assert "no folder or file" in cli("init", tmp_path, "--from", tmp_path / "absent")[1]


def test_other_peoples_files_give_valid_drafts(external):
    for path in [*(external / "formats").iterdir(), *(external / "real").iterdir()]:
        if path.name == "nhanes_paxraw_v5.xpt":  # One person's minutes and hours.
            assert "--id and --wave" in refusal(drafted, path)
        elif format_of(path):
            assert drafted(path)[0]["stages"], path.name
    plan, codebook = drafted(external / "real/rand_hie_person_years.csv.gz", ["ftf"], "drugs:3")
    assert [stage["treatment"] for stage in plan["stages"]] == ["ftf1", "ftf2"]
    panel = codebook["panel"]
    assert (panel["layout"], panel["person"], panel["wave_column"]) == ("long", "person", "year")
    assert panel["household"] == "<choose>"  # Two columns group the people differently.
    assert drafted(external / "real/tus_cps_2014_fay.csv.gz")[1]["weights"]["weight"] == "repwgt0"
