"""The world with a mechanism, and what the shipped plans find in it."""

from dataclasses import replace

import numpy as np
import pytest

from pathdtr.data.panel.findings import Findings
from pathdtr.plans.plan import read_plan
from pathdtr.plans.variants import varied
from pathdtr.simulation import mechanism_studies
from pathdtr.simulation.demo import PEOPLE_WITH_LEVELS
from pathdtr.simulation.mechanism import Mechanism, simulate_cohort
from pathdtr.simulation.path_like import history_stages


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


def test_the_demo_with_levels_is_best_daily_for_the_young_and_with_none_for_the_old():
    one_trial = replace(PEOPLE_WITH_LEVELS.mechanism, waves=2)
    people = simulate_cohort(np.random.default_rng(0), 3000, one_trial, members=1)
    worlds = [people.under(lambda *_: 0), *(people.under(lambda *_: 1, d) for d in (False, True))]
    young = people.members["under35_1"][0] == 1
    none, some_days, daily = (world.chance("abstinent", young) for world in worlds)
    assert daily > some_days > none
    none, some_days, daily = (world.chance("abstinent", ~young) for world in worlds)
    assert none > daily > some_days


def test_no_effect_gives_none_unless_quitters_count_as_treated():
    trials = mechanism_studies.STUDIES["timing"].settings[1].sample(np.random.default_rng(0))
    assert list(trials["path_pairs"]().values()) == pytest.approx([1, 1, 1], abs=0.1)
    assert max(trials["path_recommended, waves 2 and 3 only"]().values()) > 1.1


def test_a_policys_contrast_for_people_is_near_its_truth(monkeypatch):
    monkeypatch.setattr(mechanism_studies, "_POPULATION", 50_000)
    trials = mechanism_studies.STUDIES["people"].settings[3].sample(np.random.default_rng(0))
    found = trials["Binary"]()
    assert abs(found["Bias: Treat everyone, All"]) < 0.75 * found["Width: Treat everyone, All"] < 9


def test_path_pairs_repeats_the_papers_timing_as_path_with_history_has_it():
    plan = read_plan("path_pairs", Findings())
    stages = varied(plan, plan.keys.variants[-1]).keys.stages
    for own, older in zip(stages, history_stages(), strict=True):
        assert own.eligible in (None, "1")
        assert " ".join(own.treatment_free.split()) == older.treatment_free
        assert (f"{own.blip}_s", own.blip_both) == (older.blip_s, older.blip_both)
        assert (own.propensity, own.association) == (older.propensity, older.association)


def test_an_effect_of_continued_use_needs_two_waves_of_it():
    cohort = simulate_cohort(np.random.default_rng(0), 2000, Mechanism(continued=1.2), members=1)
    no_one = cohort.under(lambda *_: 0)
    first_wave_only = cohort.under(lambda _, wave: int(wave == 1))
    assert np.array_equal(first_wave_only.members["abstinent"], no_one.members["abstinent"])
    assert cohort.under(lambda *_: 1).share("abstinent") > no_one.share("abstinent") + 0.1
