"""Tables of single people, and the rows that eligibility saves from being lost."""

import numpy as np
import pandas as pd
import pytest
from support import FAY, extend, refusal

import pathdtr
from pathdtr import Stage, read_panel
from pathdtr.basics.provenance import Origin
from pathdtr.plans.prepare import prepare

STAGE = '[[stages]]\ntreatment = "a"\ntreatment_free = "x"\nblip = "x"\npropensity = "x"\n'
CODEBOOK = """format = 3
[panel]
waves = [1]
[people]
outcome = "health"
[codes]
skip = [-1]
missing = { -7 = "refused" }
[variables]
a = { column = "a", range = [0, 1] }
x = { column = "x", range = [0, 1] }
ill = { column = "ill", range = [0, 1] }
health = { column = "y", codes = { 1 = 3, 2 = 2, 3 = 1 } }
"""


@pytest.fixture
def rows():
    rng = np.random.default_rng(1)
    columns = {name: rng.integers(2, size=300) for name in ("a", "x", "ill")}
    return pd.DataFrame(columns | {"y": rng.integers(1, 4, 300)})


@pytest.fixture
def run(tmp_path):
    def prepared(rows, text, with_models=True):
        rows.to_csv(tmp_path / "rows.csv", index=False)
        (tmp_path / "book.toml").write_text(CODEBOOK)
        (tmp_path / "plan.toml").write_text(f"format = 3\n{text}")
        return prepare(tmp_path / "plan.toml", tmp_path / "rows.csv", with_models)

    return prepared


def test_the_restricted_codebook_serves_people(waves):
    waves[1].loc[:9, "R01_HHID"] = ""
    panel = read_panel(waves)
    table, pairs = panel.people(), panel.households()
    assert list(table)[:2] == ["household", "id"]
    assert table["id"].is_unique
    assert table["household"].isna().any()  # They need no home.
    own = table.set_index("id").loc[pairs["id_r"]]
    assert (own[["plan2", "utility"]].to_numpy() == pairs[["plan2_r", "quit_r"]].to_numpy()).all()
    assert "`order_by` needs a partner" in refusal(panel.people, order_by="male")


@pytest.mark.parametrize("way", ["people", "households"])
def test_no_row_is_lost_for_an_answer_on_which_nothing_rests(waves, tmp_path, way):
    stage = Stage("ecig3", propensity="college2", eligible="smoker2 == 1")
    book = extend(tmp_path, "")
    whole = getattr(read_panel(waves, book), way)(stages=stage)
    waves[2].loc[waves[2]["R02R_A_CUR_ESTD_CIGS"] == 2, "R02_AM0018"] = -7
    panel = read_panel(waves, book)
    table = getattr(panel, way)(stages=stage)
    assert len(table) == len(whole) > len(getattr(panel, way)(["college2", "ecig3"]))
    blips = [pathdtr.dwpom(t, stage, design=FAY, inference="none").blips for t in (table, whole)]
    pd.testing.assert_frame_equal(*blips)


@pytest.mark.parametrize("analysis", ["", "[analysis]\nimputations = 2\n"])
def test_unknown_eligibility_is_lost_with_that_reason(run, rows, analysis):
    rows.loc[:4, "ill"] = -7
    rows.loc[rows["ill"] == 0, ["a", "x"]] = -1
    rows.loc[rows.index[rows["ill"] == 1][:3], "x"] = -7
    prepared = run(rows, f'codebook = "book.toml"\n{analysis}{STAGE}eligible = "ill == 1"')
    assert not prepared.findings.problems
    unknown = {} if analysis else {"Unknown: x": 3}
    assert Origin.of(prepared.table).flow[-1].lost == {
        "Eligibility at stage 1 is unknown": 5,
        **unknown,
    }
    assert prepared.setup.problem.levels == ("1", "2", "3")


def test_a_file_of_people_needs_no_codebook(cli, run, rows, tmp_path):
    variant = '[[variants]]\nname = "Binary"\npeople.outcome = "ill"'
    run(rows, f'[people]\noutcome = "y"\n{STAGE}{variant}')
    code, text = cli("check", tmp_path / "plan.toml", "--data", tmp_path / "rows.csv", "--verify")
    assert code == 0
    assert "300  People in the table" in text
    assert "Binary: 300 people" in text


def test_what_pairs_writes_for_people_can_be_read_back(cli, run, rows, tmp_path):
    first = run(rows, f'codebook = "book.toml"\n{STAGE}')
    plan, out = tmp_path / "plan.toml", tmp_path / "people.csv"
    assert "300 people" in cli("pairs", plan, "--data", tmp_path / "rows.csv", "--out", out)[1]
    plan.write_text(f"format = 3\n{STAGE}")
    again = prepare(plan, out)
    assert again.setup.origin.flow == first.setup.origin.flow
    assert (again.table["utility"] == 4 - rows["y"]).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "both a and a_s, a_r"),
        ('[people]\noutcome = "y"', "both a and a_s, a_r"),
        ("[people]\n[households]", "both `households` and `people`"),
        ('codebook = "book.toml"\n[people]\nlarger = "exclude"', "needs a partner"),
        ('codebook = "book.toml"\n[households]', "no pairs"),
    ],
)
def test_people_are_not_taken_for_pairs(run, rows, text, message):
    problems = run(rows.assign(a_s=1, a_r=0), f"{text}\n{STAGE}").findings.problems
    assert message in problems[0]
