"""A codebook written by hand: rows that repeat people, links between strangers, and times."""

import numpy as np
import pandas as pd
import pytest

from pathdtr.data.panel.times import in_time_order, time_of
from pathdtr.plans.prepare import prepare

REPEATED, STRANGERS = "several rows for each person", "may be different people"
LONG = 'layout = "long"\nperson = "u"\nwave_column = "k"\n'


@pytest.fixture
def waves():
    rng, n = np.random.default_rng(1), 300
    traits = {"sex": rng.integers(1, 3, n), "age": rng.integers(18, 80, n)}
    people = pd.DataFrame({"u": np.arange(n) + 70001, **traits})
    return [
        people.assign(
            age=people["age"] + k, k=k, a=rng.integers(2, size=n), y=rng.integers(2, size=n)
        )
        for k in (1, 2)
    ]


def read(folder, tables, panel, traits=("sex", "age")):
    """What a plan's table is, or what stops it. With no `panel` there is no codebook."""
    (data := folder / "data").mkdir(exist_ok=True)
    for number, table in enumerate(tables, 1):
        table.to_csv(data / f"{number}.csv", index=False)
    last = 1 if "waves = [1]" in panel else 2
    variables = "".join(
        f'[variables.{name}]\ncolumn = "{name}"\nwave = 1\nrange = [0, 99]\n' for name in traits
    ) + "".join(
        f'[variables.{name}]\ncolumn = "{name}"\nwave = {wave}\ncodes = {{ 0 = 0, 1 = 1 }}\n'
        for name, wave in (("a", 1), ("y", last))
    )
    files = '[files]\nwaves = "{wave}.csv"\n' if len(tables) > 1 else ""
    (folder / "book.toml").write_text(
        f'format = 4\n[panel]\n{panel}\n{files}[people]\noutcome = "y"\n{variables}'
    )
    source = 'codebook = "book.toml"' if panel else '[people]\noutcome = "y"'
    stage = f'[[stages]]\ntreatment = "a"\npropensity = "{" + ".join(traits)}"'
    (folder / "plan.toml").write_text(f"format = 4\n{source}\n{stage}")
    return prepare(folder / "plan.toml", data if files else data / "1.csv", with_models=False)


def signs(prepared):
    assert not prepared.findings.problems
    said = " ".join(prepared.findings.warnings)
    assert "700" not in said
    return [sign for sign in (REPEATED, STRANGERS) if sign in said]


@pytest.mark.parametrize("panel", ["waves = [1]", 'waves = [1]\nperson = "row"', ""])
def test_a_long_file_read_as_one_wave_is_noticed(tmp_path, waves, panel):
    stacked = pd.concat(waves).assign(row=np.arange(600) + 1)
    assert signs(read(tmp_path, [stacked], panel)) == [REPEATED]
    assert signs(read(tmp_path, [stacked[:300]], panel)) == []


def test_a_named_identifier_that_repeats_is_noticed_without_a_column_of_waves(tmp_path, waves):
    stacked = pd.concat(waves).drop(columns="k").rename(columns={"u": "subject"})
    assert signs(read(tmp_path, [stacked.assign(age=40)], "waves = [1]", ["sex"])) == [REPEATED]


def test_a_households_members_are_not_repeats(tmp_path, waves):
    people = waves[0].assign(u=np.arange(300) // 2, k=np.arange(300) % 2)
    assert signs(read(tmp_path, [people], 'waves = [1]\nhousehold = "u"')) == []
    assert signs(read(tmp_path, [people], 'waves = [1]\nperson = ["u", "k"]')) == []


@pytest.mark.parametrize("traits", [("sex", "age"), ("v1", "v2")])
@pytest.mark.parametrize("layout", ["waves", "long"])
def test_linked_people_whose_fixed_traits_disagree_are_noticed(tmp_path, waves, traits, layout):
    def signs_of(tables):
        if layout == "long":
            return signs(read(tmp_path, [pd.concat(tables)], f"{LONG}waves = [1, 2]", traits))
        return signs(read(tmp_path, tables, 'person = "u"\nwaves = [1, 2]', traits))

    first, second = (w.rename(columns={"sex": traits[0], "age": traits[1]}) for w in waves)
    shuffled = second.sample(frac=1, random_state=0)
    assert signs_of([first, shuffled]) == []
    assert signs_of([first, shuffled.assign(u=first["u"].to_numpy())]) == [STRANGERS]


@pytest.mark.parametrize("change", [lambda sex: sex - 1, lambda sex: sex.mask(sex.index > 50, -1)])
def test_a_trait_that_is_recoded_or_not_asked_again_is_no_sign(tmp_path, waves, change):
    tables = [waves[0], waves[1].assign(sex=change(waves[1]["sex"]))]
    assert signs(read(tmp_path, tables, 'person = "u"\nwaves = [1, 2]')) == []


def test_a_long_file_may_hold_times(tmp_path, waves):
    stacked = [pd.concat([waves[1].assign(k="2020q1"), waves[0].assign(k="2019Q3")])]
    panel = f"{LONG}waves = [1, 2]\n"
    table = read(tmp_path, stacked, panel + 'times = { 1 = "2019Q3", 2 = "2020Q1" }').table
    assert table["a"].tolist() == waves[0]["a"].tolist()
    assert table["utility"].tolist() == waves[1]["y"].tolist()
    for wrong, message in (
        (panel, 'times = { 1 = "2019q3", 2 = "2020q1" }'),
        (f'{LONG}waves = ["2019Q3", "2020Q1"]', "number the waves"),
        (panel + 'times = { 1 = "2020Q1", 2 = "2019Q3" }', "out of order"),
        (panel + 'times = { 1 = "2019Q3" }', "lacks wave 2"),
        (panel + 'times = { 1 = "2019Q3", 2 = "2019q3" }', "the same time"),
        (panel + 'times = { 1 = "2019Q3", 2 = "2020Q2" }', 'no row with k = "2020q2"'),
        ('person = "u"\nwaves = [1, 2]\ntimes = { 1 = "a", 2 = "b" }', "only for layout"),
    ):
        assert message in " ".join(read(tmp_path, stacked, wrong).findings.problems)


@pytest.mark.parametrize(
    "times",
    [
        ["2019Q4", "2020Q1", "2020Q3"],
        ["Q4 2019", "Q1 2020"],
        ["Nov 2019", "February 2020", "May 2020"],
        ["2019-12-31", "2020-01-15", "2020-02-01 00:00:00"],
        ["31/12/2019", "01/02/2020", "15/06/2020"],
        ["wave 9", "wave 10"],
        [-1, 0, 0.5],
    ],
)
def test_times_are_put_in_order(times):
    codes = list(map(time_of, times))
    assert in_time_order(codes[::-1]) == codes


@pytest.mark.parametrize(
    "times",
    [
        ["pre", "post"],
        ["6 months", "1 year"],
        ["01/02/2020", "02/01/2020"],
        ["11_19", "03_20"],
        [98, 99, 0],
        ["Nov", "Feb"],
        ["pre6", "post1"],
    ],
)
def test_times_whose_spelling_leaves_doubt_have_no_order(times):
    assert in_time_order(map(time_of, times)) is None
