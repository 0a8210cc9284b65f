"""An ordered treatment in a codebook, and in the drafts of `init --from`."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from drafting import choose, drafted

import pathdtr


@pytest.fixture
def people():
    rng, n = np.random.default_rng(1), 400
    columns = {"vapes": rng.integers(3, size=n), "quit": rng.integers(2, size=n)}
    return pd.DataFrame({"id": np.arange(n) + 1001, **columns})


def test_labels_that_end_with_none_are_drafted_from_none_upward_and_run(people, tmp_path, cli):
    labels = {1: "Every day", 2: "Some days", 3: "Not at all"}
    data, folder = tmp_path / "survey.sav", tmp_path / "plan"
    raw = people.assign(vapes=3 - people["vapes"])
    pyreadstat.write_sav(raw, data, variable_value_labels={"vapes": labels})
    assert cli("init", folder, "--from", data, "--treatment", "vapes", "--outcome", "quit")[0] == 0
    choose(folder, better='"higher"')
    assert cli("run", folder / "plan.toml", "--data", data, "--out", tmp_path / "out")[0] == 0

    risks = people.groupby("vapes")["quit"].mean().to_numpy()
    log_odds = np.log(risks / (1 - risks))
    blips = pathdtr.load(tmp_path / "out").blips.set_index("component")["estimate"]
    assert blips[["Some days", "Every day"]].tolist() == pytest.approx(log_odds[1:] - log_odds[0])

    pyreadstat.write_sav(raw[raw["vapes"] > 1], data, variable_value_labels={"vapes": labels})
    code, printed = cli("check", folder / "plan.toml", "--data", data)
    assert code != 0
    assert "no one has the level 'Every day'" in " ".join(printed.split())


def test_words_are_drafted_in_order_and_unlabelled_codes_from_1_are_asked_about(people, tmp_path):
    path = tmp_path / "survey.csv"
    people.assign(vapes=np.array(["Never", "Some days", "Daily"])[people["vapes"]]).to_csv(path)
    vapes = drafted(path, ["vapes"], "quit", [])[1]["variables"]["vapes"]
    assert vapes["levels"] == ["Never", "Some days", "Daily"]
    assert list(vapes["codes"].values()) == [0, 1, 2]

    people.assign(vapes=people["vapes"] + 1).to_csv(path)
    vapes = drafted(path, ["vapes"], "quit", [])[1]["variables"]["vapes"]
    assert set(vapes["codes"].values()) == {"<choose>"}


def test_a_table_of_couples_has_its_levels_in_the_stage(people, tmp_path):
    members = [people[["vapes", "quit"]].add_suffix(f"_{member}") for member in "sr"]
    pd.concat(members, axis=1).to_csv(tmp_path / "couples.csv", index=False)
    (plan,) = drafted(tmp_path / "couples.csv", ["vapes"], "quit", [])
    assert plan["stages"][0]["levels"] == ["None", "Level 1", "Level 2"]


def test_a_codebooks_text_is_ordered_by_its_codes_from_whichever_end_is_none(people, tmp_path):
    (tmp_path / "codebook.toml").write_text(
        """format = 4
        panel = { waves = [1], person = "id" }
        people = { outcome = "quit" }
        variables.quit = { column = "quit", codes = { 0 = 0, 1 = 1 } }
        variables.vapes = { column = "vapes", codes = { 0 = "Daily", 1 = "Weekly", 2 = "Never" } }
        """
    )
    people.to_csv(tmp_path / "survey.csv", index=False)
    table = pathdtr.read_panel(tmp_path / "survey.csv", tmp_path / "codebook.toml").people()
    blips = pathdtr.dwpom(table, pathdtr.Stage("vapes")).blips

    risks = people.groupby("vapes")["quit"].mean().to_numpy()
    daily, weekly, never = np.log(risks / (1 - risks))
    assert blips["component"].tolist() == ["Weekly", "Daily"]
    assert blips["estimate"].tolist() == pytest.approx([weekly - never, daily - never])
