"""The generators and their measures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from support import STUDY1, estimates, read_reference

import pathdtr
from pathdtr.simulation import one_stage, two_stage
from pathdtr.simulation.generate import draw_treatments
from pathdtr.simulation.path_like import hadamard_100
from pathdtr.simulation.study import rule_measures


def test_treatments_have_the_margins_and_odds_ratio_asked_for():
    n = 400_000
    s, r = draw_treatments(
        np.random.default_rng(0), np.repeat([[-1.0], [0.5]], n, 1), np.full(n, 1.2)
    )
    cells = np.bincount(s + 2 * r)
    assert_allclose([s.mean(), r.mean()], expit([-1, 0.5]), atol=0.003)
    assert np.log(cells[0] * cells[3] / cells[1] / cells[2]) == pytest.approx(1.2, abs=0.03)


@pytest.mark.parametrize(("case", "generator"), [("study1", one_stage), ("study2", two_stage)])
def test_generators_match_the_independent_reference_samples(case, generator):
    theirs = read_reference(f"{case}/households.csv.gz")
    ours = generator.simulate(np.random.default_rng(0), 100_000).table[theirs.columns]
    assert (abs(ours.mean() - theirs.mean()) < 3.5 * theirs.sem()).all()
    assert_allclose(ours.corr(), theirs.corr(), atol=4 / np.sqrt(len(theirs)))


def test_the_right_model_recovers_the_truth_and_adjusting_cuts_a_wrong_ones_bias():
    table = one_stage.simulate(np.random.default_rng(0), 100_000).table
    right = pathdtr.dwpom(table, one_stage.stage(one_stage.RIGHT_FREE), balancing="none").blips
    assert (abs(right["estimate"] - np.array(one_stage.TRUTH)) < 3.5 * right["se"]).all()
    plain, adjusted = (
        np.abs(estimates(table, STUDY1, balancing=b) - one_stage.TRUTH).max()
        for b in ("none", "adjusted")
    )
    assert adjusted < plain / 3


def test_the_synthetic_surveys_replicates_are_balanced():
    assert np.array_equal(hadamard_100().T @ hadamard_100(), 100 * np.eye(100))


def test_rule_measures_by_hand():
    blips = np.array([[0, 1, -1, 0.5], [0, -1, -1, -2]]).T
    assert rule_measures(blips, np.array([[1, 0], [1, 0]])) == {
        "OTR-H": 0.5,
        "OTR-I": 0.75,
        "MRV": 0.25,
    }
