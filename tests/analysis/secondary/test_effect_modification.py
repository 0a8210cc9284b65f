"""Whether the blips omit a modifier is judged in log odds, the scale on which they are written."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from support import warned

import pathdtr

STAGE = pathdtr.Stage("a", "daily", propensity="daily")


def people(seed, extra_effect_if_daily):
    """Daily smokers have a far lower risk of quitting, and so a smaller risk difference."""
    rng = np.random.default_rng(seed)
    a, daily = 1 * (rng.random(6000) < 0.4), rng.integers(2, size=6000)
    risk = expit(-0.6 - 1.8 * daily + a * (0.7 + extra_effect_if_daily * daily))
    return pd.DataFrame({"a": a, "daily": daily, "quit": 1 * (rng.random(6000) < risk)})


def fit(table):
    return pathdtr.dwpom(table, STAGE, "quit", balancing="orthogonal", subgroups=["daily"])


@pytest.mark.parametrize("seed", range(3))
def test_one_odds_ratio_for_all_leaves_the_rule_standing(seed):
    fitted = fit(people(seed, 0.0))
    gap = fitted.table("contrasts").query("between_groups and against == 'Treat no one'")
    assert gap["p_value"].iloc[0] < 0.05
    assert not warned(fitted, "modifier omitted")
    assert fitted.table("rules")["clear"].all()


def test_odds_ratios_that_differ_withdraw_it():
    fitted = fit(people(0, -1.0))
    assert warned(fitted, "modifier omitted")
    assert not fitted.table("rules")["clear"].any()
