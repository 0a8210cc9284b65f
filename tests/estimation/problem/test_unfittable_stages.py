"""Conditions on absent levels, and stages that no method can fit, are caught before any fit."""

import numpy as np
import pandas as pd
import pytest
from support import refusal

import pathdtr
from pathdtr.api.variants import Question
from pathdtr.estimation.problem.options import Options


@pytest.fixture
def people():
    rng, n = np.random.default_rng(1), 300
    flags = {name: rng.integers(0, 2, n) for name in ("a1", "a2", "y", "smoker")}
    return pd.DataFrame(flags).assign(region=rng.choice(["North", "South", "Far West"], n))


def set_up(table, stages, **options):
    """All that `pathdtr check` does."""
    return Question(table, stages, "y", None, Options(**options)).set_up()


def absent_levels(setup):
    return [(note.stage, note.facts) for note in setup.notes if note.kind == "absent level"]


@pytest.mark.parametrize(
    ("condition", "absent"),
    [
        ("region != 'East'", "region = 'East'"),
        ("region == 'North' | region == 'Suoth'", "region = 'Suoth'"),
        ("smoker != 2", "smoker = 2"),
        ("-9 != smoker", "smoker = -9"),
        ("region != 'North' & smoker == 1", None),
        ("smoker == '1'", None),
    ],
)
def test_a_level_that_no_row_has_is_noted_wherever_it_is_named(people, condition, absent):
    setups = {
        "`eligible`": set_up(people, pathdtr.Stage("a1", eligible=condition)),
        "the policy 'Some'": set_up(people, pathdtr.Stage("a1"), policies={"Some": condition}),
        "`treatment_free`": set_up(people, pathdtr.Stage("a1", f"I(a2 * ({condition}))")),
    }
    for place, setup in setups.items():
        expected = [(1, {"comparison": f"{absent} (in {place})"})] if absent else []
        assert absent_levels(setup) == expected


def test_a_level_that_one_member_has_is_not_absent(people):
    pairs = people[:150].add_suffix("_s").join(people[150:].reset_index().add_suffix("_r"))
    pairs = pairs.assign(y=pairs["y_s"], region_s=pairs["region_s"].replace("North", "South"))
    assert not absent_levels(set_up(pairs, pathdtr.Stage("a1", eligible="region != 'North'")))
    assert absent_levels(set_up(pairs, pathdtr.Stage("a1", eligible="region_s != 'North'")))


def test_the_warning_names_the_comparison(people):
    with pytest.warns(pathdtr.PathdtrWarning, match="Stage 1: no row has region = 'East'"):
        pathdtr.dwpom(people, pathdtr.Stage("a1", eligible="region != 'East'"), "y")


@pytest.mark.parametrize("treatment", [0, 1, "0", True])
def test_a_stage_whose_treatment_never_varies_is_refused(people, treatment):
    stages = [pathdtr.Stage("a2"), pathdtr.Stage("a1", "a2")]
    who = "everyone" if int(treatment) else "no one"
    assert f"At stage 2 {who} is treated" in refusal(
        set_up, people.assign(a1=treatment, a2=people["a1"]), stages
    )


def test_the_ineligible_and_the_weightless_do_not_count_as_treated(people):
    only_others = people.assign(a1=1 - people["smoker"])
    stage = pathdtr.Stage("a1", eligible="smoker == 1")
    assert "no one who is eligible (smoker == 1) is treated" in refusal(set_up, only_others, stage)
    design = pathdtr.SurveyDesign(weight="smoker")
    said = refusal(pathdtr.dwpom, only_others, pathdtr.Stage("a1"), "y", design=design)
    assert "no one is treated" in said


@pytest.mark.parametrize(("typed", "meant"), [("north", "North"), ("FarWest", "Far West")])
@pytest.mark.parametrize("test", ["==", "!="])
def test_a_misspelt_level_is_refused_with_its_spelling(people, test, typed, meant):
    condition = f"region {test} '{typed}'"
    for said in (
        refusal(set_up, people, pathdtr.Stage("a1", eligible=condition)),
        refusal(set_up, people, pathdtr.Stage("a1"), policies={"Some": condition}),
    ):
        assert f"with '{typed}', which no row has. Write '{meant}'" in said


@pytest.mark.parametrize("better", ["higher", "lower"])
@pytest.mark.parametrize("level", [-1, 2])
def test_a_level_that_only_the_ineligible_reach_names_eligibility(people, level, better):
    table = people.assign(y=people["y"].where(people["smoker"] == 1, level))
    stages = [pathdtr.Stage("a1"), pathdtr.Stage("a2", "a1", eligible="smoker == 1")]
    said = refusal(set_up, table, stages, better=better)
    assert f"eligible at stage 2 (smoker == 1) has the outcome {level}, though others do" in said


def test_an_earlier_stage_may_reach_a_level_through_its_pseudo_outcome(people):
    table = people.assign(y=people["y"] * (1 + (1 - people["smoker"]) * (people.index % 2)))
    stages = [pathdtr.Stage("a1", eligible="smoker == 1"), pathdtr.Stage("a2", "a1")]
    assert np.isfinite(pathdtr.dwpom(table, stages, "y", inference="none").blips["estimate"]).all()
