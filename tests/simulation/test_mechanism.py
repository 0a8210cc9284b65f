"""The world with a mechanism, and what the shipped plans find in it."""

import numpy as np
import pytest

from pathdtr.simulation.mechanism import Mechanism, simulate_cohort


def cohort(homes, members=2, **mechanism):
    return simulate_cohort(np.random.default_rng(0), homes, Mechanism(**mechanism), members)


@pytest.mark.parametrize(("members", "uptake", "vaping"), [(1, 0.6, 0.23), (2, 1.3, 0.35)])
def test_its_rates_are_near_paths(members, uptake, vaping):
    x = cohort(40_000, members, uptake=uptake).members
    for wave in (1, 2):
        smokers = x[f"smoker{wave}"] == 1
        quitters = smokers & (x[f"smoker{wave + 1}"] == 0)
        assert quitters.sum() / smokers.sum() == pytest.approx(0.11, abs=0.01)
        assert x[f"ecig{wave}"][smokers].mean() == pytest.approx(0.15, abs=0.01)
        assert x[f"ecig{wave + 1}"][quitters].mean() == pytest.approx(vaping, abs=0.02)
        assert x[f"smoker{wave + 2}"][quitters].mean() == pytest.approx(0.3, abs=0.02)


def test_a_policy_changes_only_what_vaping_causes():
    idle, helped = cohort(2000), cohort(2000, young=1.0)
    assert np.array_equal(idle.under(lambda *_: 1).members["quit"], idle.members["quit"])
    young = helped.under(lambda x, wave: x[f"under35_{wave}"])
    no_one, old = helped.under(lambda *_: 0), helped.members["under35_1"] == 0
    assert np.array_equal(young.members["quit"][old], no_one.members["quit"][old])
    assert young.chance("quit") > helped.chance("quit") > no_one.chance("quit")
