"""A draft finds the people, the waves and the weight from the data, or asks."""

import numpy as np
import pandas as pd
import pytest
from drafting import choose, confounded_waves, drafted, meaningless_panel, verdict
from support import refusal

from pathdtr.data.files.common import ReadOptions
from pathdtr.plans.drafts.draft import draft
from pathdtr.plans.drafts.roles import Roles

CHOOSE = "<choose>"
ROLES = ["therapy"], "well"


@pytest.fixture
def waves():
    return confounded_waves(np.random.default_rng(1), 200)


def long_file(folder, waves, times=(1, 2, 3), time="wave", **renamed):
    table = pd.concat(wave.assign(**{time: at}) for at, wave in zip(times, waves, strict=True))
    table.rename(columns=renamed).to_csv(folder / "long.csv", index=False)
    return folder / "long.csv"


def files(folder, waves, names):
    (folder / "data").mkdir()
    for name, wave in zip(names, waves, strict=True):
        wave.to_csv(folder / "data" / f"{name}.csv", index=False)
    return folder / "data"


@pytest.mark.parametrize("form", ["long", "wide", "waves"])
def test_meaningless_names_give_the_right_table_or_a_question(tmp_path, form):
    verdicts = set()
    for seed in range(6):
        folder = tmp_path / str(seed)
        verdicts.add(verdict(meaningless_panel(seed, form, folder), folder))
    assert "right" in verdicts
    assert verdicts <= {"right", "asked"}


def test_an_identifier_of_any_name_is_found_beside_the_wave(tmp_path, waves):
    panel = drafted(long_file(tmp_path, waves, id="pidp"), *ROLES)[1]["panel"]
    assert panel == {"layout": "long", "waves": [1, 2, 3], "wave_column": "wave", "person": "pidp"}


def test_quarters_are_numbered_in_order_of_time_and_read(cli, tmp_path, waves):
    data = long_file(tmp_path, waves[::-1], ["2020Q1", "2019Q3", "2019Q1"], time="k")
    cli("init", tmp_path, "--from", data, "--treatment", "therapy", "--outcome", "well")
    choose(tmp_path, better='"higher"')
    assert cli("pairs", tmp_path / "plan.toml", "--data", data, "--out", tmp_path / "t.csv")[0] == 0
    table = pd.read_csv(tmp_path / "t.csv")
    assert table["therapy2"].tolist() == waves[1]["therapy"].tolist()
    assert table["utility"].tolist() == waves[2]["well"].tolist()


def test_rows_that_may_be_a_household_are_asked_about_and_the_flags_answer(cli, tmp_path, waves):
    data = long_file(tmp_path, [wave.drop(columns="age") for wave in waves], time="k", id="u")
    code, said = cli("init", tmp_path / "asked", "--from", data)
    assert code == 0
    assert "needs your choice: layout" in said
    assert drafted(data, *ROLES, wave="K")[1]["panel"]["layout"] == "long"
    assert drafted(data, *ROLES, person=["u"])[1]["panel"]["wave_column"] == "k"
    panel = drafted(data, *ROLES, person=["u", "k"], single_people=True)[1]["panel"]
    assert (panel["waves"], panel["person"]) == ([1], ["u", "k"])


def test_people_numbered_within_households_are_followed_across_waves(tmp_path, waves):
    waves = [w.assign(hhid=w["id"] // 3, pnum=w["id"] % 3 + 1).drop(columns="id") for w in waves]
    panel = drafted(long_file(tmp_path, waves), *ROLES)[1]["panel"]
    assert (panel["person"], panel["household"]) == (["hhid", "pnum"], "hhid")
    panel = drafted(files(tmp_path, waves, ["w1", "w2", "w3"]), *ROLES)[1]["panel"]
    assert (panel["person"], panel["household"]) == (["hhid", "pnum"], "hhid")


def test_two_columns_that_give_different_waves_are_asked_about(tmp_path, waves):
    staggered = [wave.assign(year=2001 + k + wave["id"] % 2) for k, wave in enumerate(waves)]
    assert drafted(long_file(tmp_path, staggered), *ROLES)[1]["panel"]["wave_column"] == CHOOSE
    alike = [wave.assign(year=2001 + k) for k, wave in enumerate(waves)]
    assert drafted(long_file(tmp_path, alike), *ROLES)[1]["panel"]["wave_column"] != CHOOSE


def test_an_order_that_names_do_not_show_is_asked(cli, tmp_path, waves):
    panel = drafted(long_file(tmp_path, waves, ["pre", "mid", "post"]), *ROLES)[1]["panel"]
    assert set(panel["times"].values()) == {CHOOSE}
    data = files(tmp_path, waves[1:], ["pre", "post"])
    said = cli("init", tmp_path, "--from", data, "--treatment", "therapy", "--outcome", "well")[1]
    assert "Which file is wave 1?" in said
    choose(tmp_path, **{"better": '"higher"', "1": '"pre.csv"', "2": '"post.csv"'})
    assert "No problems found" in cli("check", tmp_path / "plan.toml", "--data", data)[1]


@pytest.mark.parametrize("names", [{}, {"sex": "v1", "age": "v2"}], ids=["named", "unnamed"])
def test_an_identifier_numbered_afresh_gives_way_or_is_asked_about(tmp_path, waves, names):
    rng = np.random.default_rng(2)
    waves = [
        wave.sample(200 - 10 * k, random_state=rng).rename(columns={"id": "first", **names})
        for k, wave in enumerate(waves)
    ]
    waves = [wave.assign(id=np.arange(len(wave)) + 1).iloc[:, ::-1] for wave in waves]
    assert (
        drafted(files(tmp_path, waves, ["w1", "w2", "w3"]), *ROLES)[1]["panel"]["person"] == "first"
    )
    assert drafted(long_file(tmp_path, waves), *ROLES)[1]["panel"]["person"] == "first"
    only_afresh = long_file(tmp_path, [wave.drop(columns="first") for wave in waves])
    assert drafted(only_afresh, *ROLES)[1]["panel"]["person"] == CHOOSE


@pytest.mark.parametrize("people", [4, 20, 150])
@pytest.mark.parametrize("spelling", ["LEE-{}", "{}"])
@pytest.mark.parametrize("day", ["day", "k", None])
def test_a_diary_never_gives_up_its_identifiers(tmp_path, people, spelling, day):
    rng = np.random.default_rng(3)
    who = np.repeat([spelling.format(74100 + k) for k in range(people)], 14)
    diary = pd.DataFrame({"mrn": who, "vapes": rng.integers(2, size=len(who))})
    if day:
        diary[day] = np.tile(np.arange(14) + 1, people)
    diary.sample(frac=1, random_state=rng).to_csv(data := tmp_path / "diary.csv", index=False)
    if day == "k" and people <= 20:
        assert "--id and --wave" in refusal(drafted, data)
    else:
        assert "741" not in str(draft(data, Roles(), ReadOptions()))


def test_a_file_for_each_person_is_not_a_folder_of_waves(tmp_path):
    diary = pd.DataFrame({"day": np.arange(14) + 1, "vapes": np.arange(14) % 2})
    message = refusal(drafted, files(tmp_path, [diary] * 3, ["p741", "p742", "p743"]))
    assert "a file for each person" in message
    assert "741" not in message


def test_a_weight_is_asked_about_unless_its_replicates_confirm_it(cli, tmp_path, waves):
    rng, data = np.random.default_rng(4), tmp_path / "people.csv"
    people = waves[2].assign(weight=rng.normal(78, 13, 200), svywgt=rng.uniform(100, 900, 200))
    people.to_csv(data, index=False)
    said = cli("init", tmp_path, "--from", data, "--treatment", "therapy", "--outcome", "well")[1]
    assert "Candidates: weight, svywgt" in said
    choose(tmp_path, better='"higher"')
    check = "check", tmp_path / "plan.toml", "--data", data
    assert "needs your choice: weight" in cli(*check)[1]
    for path in tmp_path.glob("*.toml"):  # As the question says to, if there is none.
        kept = [text for text in path.read_text().split("\n") if not text.startswith("weight =")]
        path.write_text("\n".join(kept))
    assert "No problems found" in cli(*check)[1]
    factors = {f"rep{k}": 0.5 + (people.index + k) % 2 for k in range(1, 11)}
    people.assign(**{k: people["svywgt"] * f for k, f in factors.items()}).to_csv(data)
    assert drafted(data, *ROLES)[1]["weights"]["weight"] == "svywgt"
