"""What the earlier stages are fitted to."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose
from support import FAY, estimates, path_stages, read_reference

import pathdtr
from pathdtr.simulation import two_stage


def test_draws_approach_the_expected_pseudo_utility_and_follow_the_seed():
    table, stages = read_reference("study2/households.csv.gz"), two_stage.stages(1)

    def drawn(draws, seed):
        return estimates(table, stages, balancing="overlap", pseudo="draws", draws=draws, seed=seed)

    expected = estimates(table, stages, balancing="overlap")
    assert np.array_equal(drawn(2, 5), drawn(2, 5))
    assert np.abs(drawn(2, 5) - drawn(2, 6))[:6].max() > 0.05
    assert_allclose(drawn(2, 5)[6:], expected[6:])
    # One draw's SD is at most 0.4, so that of 400 is 0.02.
    assert_allclose(drawn(400, 5), expected, atol=0.06)


def test_replicates_reuse_the_same_draws(path_table):
    table = path_table.iloc[:, :53].assign(copy1=path_table["weight"], copy2=path_table["weight"])
    design = replace(FAY, replicates=r"copy\d")
    fit = pathdtr.dwpom(table, path_stages(), design=design, pseudo="draws", draws=2)
    assert fit.blips["se"].max() < 1e-9


def test_shift_leaves_the_outcome_alone_where_treatment_was_already_best():
    """Stage 2 has no blip terms, so no one has any regret and stage 1 sees the outcome itself."""
    table, (first, second) = read_reference("study2/households.csv.gz"), two_stage.stages(1)
    inert = replace(second, blip_s="0", blip_r="0", blip_both="0")
    assert_allclose(
        estimates(table, [first, inert], pseudo="shift"), estimates(table, first), atol=1e-9
    )
