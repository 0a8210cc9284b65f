"""The outcome after each stage, as it reaches the engine."""

import numpy as np
import pandas as pd
import pytest

from pathdtr import PathdtrError, Stage
from pathdtr.analysis.setup.setup import set_up
from pathdtr.estimation.problem.options import Options


@pytest.fixture
def pairs():
    names = [f"{stem}_{member}" for stem in ("a1", "a2", "y2", "y3") for member in "sr"]
    table = pd.DataFrame(np.random.default_rng(1).integers(2, size=(200, 8)), columns=names)
    return table.assign(utility=1 + table.y3_s + table.y3_r, early=1 + table.y2_s + table.y2_r)


def outcomes(table, first, outcome="utility", last=None, **options):
    stages = [first, last or Stage("a2")]
    return set_up(table, stages, outcome, None, Options(**options)).problem.stage_outcomes


@pytest.mark.parametrize("name", ["y2", "early"])
@pytest.mark.parametrize("better", ["higher", "lower"])
def test_a_utility_or_the_members_answers_give_the_final_outcomes_levels(pairs, name, better):
    early, final = outcomes(pairs, Stage("a1", outcome=name), better=better)
    sign, start = (1, 0) if better == "higher" else (-1, 2)
    assert (early == start + sign * (pairs.y2_s + pairs.y2_r)).all()
    assert (final == start + sign * (pairs.y3_s + pairs.y3_r)).all()


def test_members_who_count_unequally_do_so_at_every_stage(pairs):
    pairs["utility"] = 1 + 2 * pairs.y3_s + pairs.y3_r
    early, _ = outcomes(pairs, Stage("a1", outcome="y2"))
    assert (early == 2 * pairs.y2_s + pairs.y2_r).all()


def test_a_person_has_one_column_and_a_stage_may_have_none(pairs):
    people = pairs.filter(like="_s").rename(columns=lambda name: name[:2])
    assert (outcomes(people, Stage("a1", outcome="y2"), "y3")[0] == people.y2).all()
    assert outcomes(people, Stage("a1"), "y3")[0] is None


@pytest.mark.parametrize(
    ("first", "last", "message"),
    [
        (Stage("a1", "y2_h", outcome="y2"), None, "not known before its decision"),
        (Stage("a1", censoring="y2_s", outcome="y2"), None, "`censoring` uses y2_s"),
        (Stage("a1", outcome="utility"), None, "after another stage"),
        (Stage("a1"), Stage("a2", outcome="y2"), "differs from the analysis's outcome"),
        (Stage("a1", outcome="y9"), None, "no column y9"),
        (Stage("a1", outcome="from_zero"), None, "the final outcome's levels"),
        (Stage("a1", outcome="blank"), None, "never imputed"),
    ],
)
def test_a_stage_outcome_is_checked(pairs, first, last, message):
    pairs = pairs.assign(from_zero=pairs.early - 1, blank=pairs.early.mask(pairs.index < 3))
    with pytest.raises(PathdtrError, match=message):
        outcomes(pairs, first, last=last)
