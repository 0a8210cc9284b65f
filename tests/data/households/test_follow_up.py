"""Dropout, absorbing events and the outcome at each wave, with a codebook."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pathdtr
from pathdtr import PathdtrError, Stage
from pathdtr.analysis.setup.setup import set_up
from pathdtr.basics.members import PAIR
from pathdtr.data.households.selection import options_for, select
from pathdtr.data.panel.codebook import load_codebook
from pathdtr.data.panel.period import catalogue_for
from pathdtr.estimation.problem.options import Options
from pathdtr.report.text.methods import method_paragraphs

pytestmark = pytest.mark.filterwarnings("ignore::pathdtr.PathdtrWarning")
N = 1200
CODEBOOK = """format = 4
panel.waves = [1, 2, 3]
panel.layout = "long"
panel.wave_column = "wave"
panel.person = "id"
panel.household = "home"
households = { outcome = "y" }
variables.a = { waves = [1, 2], column = "a", codes = { 0 = 0, 1 = 1 } }
variables.x = { waves = [1, 2], column = "x", codes = { 0 = 0, 1 = 1 } }
variables.y = { waves = [1, 2, 3], column = "y", codes = { 0 = 0, 1 = 1 } }
"""
ABSORBING = CODEBOOK.replace('column = "y"', 'column = "y", absorbing = true')
STAGES = [Stage("a1", "x1"), Stage("a2", "a1 + x2")]
CENSORED = [replace(STAGES[0], censoring="a1 + x1"), replace(STAGES[1], censoring="a2 + x2")]
PLAN = """format = 4
codebook = "codebook.toml"
people = {}
analysis = { resamples = 4 }
stages = [
    { treatment = "a1", treatment_free = "x1", censoring = "a1 + x1" },
    { treatment = "a2", treatment_free = "a1 + x2", censoring = "a2 + x2" },
]
"""


@pytest.fixture
def wide():
    """Everyone's true values. y is an event, and `last` is the last wave that each would attend."""
    rng = np.random.default_rng(3)
    table = pd.DataFrame(rng.integers(2, size=(N, 4)), columns=["a1", "a2", "x1", "x2"])
    y2 = rng.random(N) < expit(-0.9 - table.a1)
    last = np.select([rng.random(N) < 0.1 + 0.3 * table.a1, rng.random(N) < 0.15], [1, 2], 3)
    return table.assign(y1=0, y2=1 * y2, y3=1 * (y2 | (rng.random(N) < 0.3)), last=last)


def long(wide, stop_at_event=False, dropout=True):
    rows = []
    for wave in (1, 2, 3):
        own = wide.filter(regex=f"^[axy]{wave}$").rename(columns=lambda name: name[0])
        own = own.assign(id=1000 + wide.index, home=wide.index // 2, wave=wave).astype(float)
        seen = (wide["last"] >= wave) | (not dropout)
        if stop_at_event and wave == 2:
            own.loc[wide.y2 == 1, ["a", "x"]] = np.nan
        rows.append(own[seen & ~((wide.y2 == 1) & stop_at_event & (wave == 3))])
    return pd.concat(rows)


@pytest.fixture
def read(tmp_path):
    def panel(rows, codebook=CODEBOOK):
        (tmp_path / "codebook.toml").write_text(codebook)
        return pathdtr.read_panel(rows, tmp_path / "codebook.toml")

    return panel


def fitted(table, stages, **options):
    return pathdtr.dwpom(table, stages, **{"resamples": 4, **options})


def kinds(fit):
    return {note.kind for note in fit._results.notes}


def assert_same(ours, theirs):
    numbers = ["estimate", "se"]
    np.testing.assert_allclose(ours.blips[numbers], theirs.blips[numbers], atol=1e-9)
    np.testing.assert_allclose(*(f.table("contrasts")[numbers] for f in (ours, theirs)), atol=1e-9)


def test_an_absorbing_event_equals_one_carried_forward_by_hand(wide, read):
    table = read(long(wide, stop_at_event=True, dropout=False), ABSORBING).people(stages=STAGES)
    by_hand = [STAGES[0], replace(STAGES[1], eligible="y2 == 0")]
    assert len(table) == N
    assert_same(fitted(table, STAGES), fitted(wide, by_hand, outcome="y3"))


def test_a_pair_stays_when_one_member_has_the_event(wide, read):
    stages = [Stage("a1", "x1_h"), Stage("a2", "a1_h + x2_h + y2_h")]
    table = read(long(wide, True, False), ABSORBING).households(stages=stages)
    assert (table.utility.to_numpy() == 1 + wide.y3.to_numpy().reshape(-1, 2).sum(axis=1)).all()
    eligible = set_up(table, stages, "utility", None, Options()).problem.stages[1].eligible
    assert (eligible.T.ravel() == (wide.y2 == 0)).all()


def test_those_who_had_the_event_are_never_lost_after_it(wide, read):
    table = read(long(wide, stop_at_event=True), ABSORBING).people(stages=CENSORED)
    dropout = set_up(table, CENSORED, "utility", None, Options()).problem.dropout
    seen_free = (wide["last"] > 1) & (wide.y2 == 0)
    assert (dropout.at_risk[1] == seen_free).all()
    assert ((dropout.lost_after == 2) == (seen_free & (wide["last"] == 2))).all()


def test_rows_that_stop_at_an_undeclared_event_are_a_warning(wide, read):
    stages = [STAGES[0], replace(STAGES[1], eligible="y2 == 0")]
    fit = fitted(read(long(wide, True, False)).people(stages=stages), stages)
    assert any("set absorbing = true in [variables.y]" in text for text in fit.warnings)


def test_an_event_that_turns_back_is_refused_by_check(wide, tmp_path, cli):
    wide.loc[wide.index[wide.y2 == 1][:2], "y3"] = 0
    long(wide, dropout=False).to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "codebook.toml").write_text(ABSORBING)
    (tmp_path / "plan.toml").write_text(PLAN)
    code, said = cli("check", tmp_path / "plan.toml", "--data", tmp_path / "data.csv")
    assert code and "turns back from 1 to 0 at wave 3 for 2" in " ".join(said.split())


def test_an_event_must_settle_the_outcome_and_no_wave_of_it_be_skipped(wide, read):
    rows = long(wide, stop_at_event=True).assign(z=lambda rows: rows.id % 2)
    panel = read(rows, ABSORBING + 'variables.z = { wave = 3, column = "z", range = [0, 1] }')
    with pytest.raises(PathdtrError, match="unknown for those whose rows stop"):
        panel.people(outcome="z")
    with pytest.raises(PathdtrError, match="leaves out wave 2"):
        panel.people(waves=[1, 3])


def test_a_plan_keeps_the_lost_and_agrees_with_a_table_blanked_by_hand(wide, tmp_path, cli):
    unknown = (wide.index % 20 == 0) & (wide["last"] > 1)
    long(wide.assign(x2=wide.x2.mask(unknown))).to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "codebook.toml").write_text(CODEBOOK)
    (tmp_path / "plan.toml").write_text(PLAN + '[[variants]]\nname = "First"\nstages = ["a1"]\n')
    code, said = cli(
        "run", tmp_path / "plan.toml", "--data", tmp_path / "data.csv", "--out", tmp_path / "out"
    )
    assert not code, said
    wide.loc[(wide["last"] == 1) | unknown, ["a2", "x2", "y3"]] = np.nan
    wide.loc[wide["last"] == 2, "y3"] = np.nan
    fit = pathdtr.load(tmp_path / "out")
    assert_same(fit, fitted(wide, CENSORED, outcome="y3"))
    assert not kinds(fit) & {"uneven loss", "heavy loss", "variant failed"}
    assert "inverse-probability-of-censoring" in method_paragraphs(fit._results)["Sample"]


@pytest.mark.parametrize("options", [{}, {"imputations": 2}, {"completeness": "x1_h"}])
def test_a_pair_is_lost_at_the_first_wave_that_either_misses(wide, read, options):
    stages = [Stage("a1", censoring="a1_h"), Stage("a2", "a1_h + x2_h", censoring="a2_h")]
    rows = long(wide)
    returned = wide.assign(last=3)[wide["last"] == 1][:30]
    rows = pd.concat([rows, long(returned).query("wave == 3")])
    required = ["x1"] if options else None
    table = read(rows).households(["x1"], stages=stages, required=required)
    dropout = set_up(table, stages, "utility", None, Options(**options)).problem.dropout
    assert (dropout.lost_after == wide["last"].to_numpy().reshape(-1, 2).min(axis=1) % 3).all()


def test_the_lost_are_set_beside_the_kept_and_an_uneven_loss_is_a_warning(wide, read):
    fit = fitted(read(long(wide)).people(stages=STAGES), STAGES)
    expected = pd.crosstab(wide.a1, wide["last"] < 3).to_numpy()
    assert (fit.table("losses")[["kept", "lost"]].to_numpy() == expected).all()
    assert "uneven loss" in kinds(fit)


@pytest.mark.parametrize(("every", "expected"), [(3, {"heavy loss"}), (200, set())])
def test_an_even_loss_is_a_warning_if_large_and_hidden_if_small(wide, read, every, expected):
    wide["last"] = np.where(wide.index % every, 3, 1)
    fit = fitted(read(long(wide)).people(stages=STAGES), STAGES)
    assert kinds(fit) & {"heavy loss", "uneven loss"} == expected
    assert fit.table("losses")["lost"].isna().all() == (not expected)


def test_weights_that_allow_for_attrition_are_not_corrected_twice(wide, read):
    rows = long(wide).assign(w=lambda rows: 1 + rows.id % 3)
    panel = read(
        rows, CODEBOOK + 'weights = { weight = "w", wave = 1, allow_for_attrition = true }'
    )
    design = pathdtr.SurveyDesign("weight")
    asked, plain = (fitted(panel.people(stages=s), s, design=design) for s in (CENSORED, STAGES))
    assert_same(asked, plain)
    assert kinds(asked) - kinds(plain) == {"censoring needless"}
    assert "uneven loss" not in kinds(plain)
    assert "weights allow for attrition" in method_paragraphs(plain._results)["Sample"]


def test_a_draft_notices_both_the_loss_and_the_rows_that_stop(wide, tmp_path, cli):
    data = tmp_path / "data.csv"
    long(wide, stop_at_event=True).drop(columns="home").to_csv(data, index=False)
    roles = ["--treatment", "a", "--outcome", "y", "--covariates", "x"]
    code, said = cli("init", tmp_path / "draft", "--from", data, *roles)
    assert not code, said
    plan, codebook = (tmp_path / "draft" / name for name in ("plan.toml", "codebook.toml"))
    assert tomllib.loads(codebook.read_text())["variables"]["y"]["absorbing"] is True
    stages = tomllib.loads(plan.read_text())["stages"]
    assert [stage["censoring"] for stage in stages] == ["x1 + a1", "x1 + x2 + a1 + a2"]
    answered = plan.read_text().replace('better = "<choose>"', 'better = "lower"')
    plan.write_text(answered.replace('eligible = "<choose>"', 'eligible = "y2 == 0"'))
    code, said = cli("check", plan, "--data", data)
    assert not code, said


def test_a_codebook_supplies_the_earlier_outcome_without_changing_the_sample(wide, read):
    unknown = wide.index < 5
    rows = long(wide.assign(y2=wide.y2.mask(unknown)), dropout=False)
    table = read(rows).people(stages=STAGES)
    early, _ = set_up(table, STAGES, "utility", None, Options()).problem.stage_outcomes
    assert (early == wide.y2.mask(unknown, -1)).all()
    # A variable that is defined in the same way serves, and one that can't be read is left out.
    twin = CODEBOOK.replace("waves = [1, 2, 3], column", "wave = 3, column")
    twin += 'variables.z = { waves = [2], column = "y", codes = { 0 = 0, 1 = 1 }, keep = false }'
    assert "z2" in read(rows, twin).people(stages=STAGES)
    rows.loc[rows.wave == 2, "y"] = 7
    assert len(read(rows, twin).people(stages=STAGES)) == N


@pytest.mark.parametrize(
    ("outcome", "earlier"), [("quit", "quit_or_tried"), ("abstinent", "not_smoking")]
)
def test_the_restricted_codebook_has_its_outcomes_at_each_wave(outcome, earlier):
    codebook, _ = load_codebook("path_restricted")
    options = options_for(codebook, PAIR, {"outcome": outcome})
    selection = select(catalogue_for(codebook, options), PAIR, options)
    assert selection.earlier_outcomes == [f"{earlier}2", f"{earlier}3"]
