"""The flexible treatment-free model."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose
from support import STUDY1

import pathdtr
from pathdtr.simulation import one_stage


def test_flexible_removes_the_bias_of_a_linear_formula():
    table = one_stage.simulate(np.random.default_rng(0), 30_000).table
    linear, flexible = (
        pathdtr.dwpom(table, replace(STUDY1, flexible=on), balancing="overlap", inference="none")
        for on in (False, True)
    )
    assert np.abs(linear.blips["estimate"] - np.array(one_stage.TRUTH)).max() > 0.7
    # No term's SD is above 0.17 at this size.
    assert_allclose(flexible.blips["estimate"], one_stage.TRUTH, atol=0.4)


def test_flexible_is_stable_with_a_dozen_covariates_in_500_households():
    table = one_stage.simulate(np.random.default_rng(0), 500, extra_covariates=2).table
    dozen = " + ".join(f"x{k}_{member}" for k in range(1, 7) for member in "sr")
    blips = pathdtr.dwpom(table, one_stage.stage(dozen, flexible=True)).blips
    assert (np.abs(blips["estimate"] - np.array(one_stage.TRUTH)) < 3.5 * blips["se"]).all()
    assert blips["se"].max() < 3


def test_flexible_never_shrinks_a_blip(study1_table):
    from pathdtr.analysis.inference.analysis import analyse
    from pathdtr.analysis.inference.runner import Runner
    from pathdtr.analysis.setup.setup import set_up
    from pathdtr.estimation.problem.options import Options

    setup = set_up(
        study1_table, [replace(STUDY1, flexible=True)], "utility", None, Options(inference="none")
    )
    ridge = analyse(setup, Runner()).first.fits[1].stage.outcome.ridge
    assert (ridge[:4] == 0).all()
    assert (ridge[4:-6] > 0).all()
    assert (ridge[-6:] == 0).all()
