"""Warnings about the model."""

from dataclasses import replace

import numpy as np
import pytest
from support import FAY, STUDY1, WEIGHTED, estimates, notes_of, path_stages, warned

import pathdtr
from pathdtr.simulation.path_like import history_stages, simulate_survey


def test_omitted_history_is_warned_of_and_hides_real_effects():
    table = simulate_survey(np.random.default_rng(0), 20_000).table(replicates=False)
    with pytest.warns(pathdtr.PathdtrWarning, match=r"Stages 2 and 3.*omits.*\(ecig2, ecig3\)"):
        without = estimates(table, path_stages(), design=WEIGHTED)
    fit = pathdtr.dwpom(table, history_stages(), design=WEIGHTED, inference="none")
    assert not warned(fit, "history omitted", "history confounds")
    assert abs(without[1]) < 0.1
    assert fit.blips["estimate"][1] == pytest.approx(-1.0, abs=0.3)


def test_brant_warns_only_where_the_odds_are_not_proportional(study1_table):
    rng = np.random.default_rng(0)
    x, u = study1_table["x1_s"], rng.random(len(study1_table))

    def kinds_noted(slope, **options):
        below = [1 / (1 + np.exp(1 + x)), 1 / (1 + np.exp(slope * x - 2))]
        table = study1_table.assign(utility=1 + (u > below[0]).astype(int) + (u > below[1]))
        fit = pathdtr.dwpom(table, STUDY1, **options)
        return {
            note.kind for note in notes_of(fit, "Brant rejects", "no Brant test", "cuts differ")
        }

    assert kinds_noted(1) == kinds_noted(1, inference="none") == set()
    assert kinds_noted(3.5, inference="none") == {"Brant rejects"}
    # Where the design's own test was made, that alone speaks.
    assert kinds_noted(3.5) <= {"cuts differ"}


def test_ignoring_a_weight_column_is_warned_of(path_table):
    with pytest.warns(pathdtr.PathdtrWarning, match="unweighted"):
        estimates(path_table, path_stages())


def test_partly_omitted_history_names_the_terms_that_are_lost(path_table):
    first, second = history_stages()[:2]
    partial = replace(second, treatment_free="plan1_h + ecig2_s * ecig2_r + ecig2_s:under35_1_s")
    with pytest.warns(pathdtr.PathdtrWarning, match="under35_1_r in blip_r, plan1_h in blip_both"):
        estimates(path_table, [first, partial], design=WEIGHTED)


def test_a_blip_that_is_forced_to_zero_gets_no_p_value(path_table):
    fit = pathdtr.dwpom(path_table, [pathdtr.Stage("ecig3"), pathdtr.Stage("ecig4")], design=FAY)
    assert (fit.blips["estimate"][:3] == 0).all()
    assert fit.blips["p_value"].isna().tolist() == [True] * 3 + [False] * 3
    assert not fit.table("rules")["clear"][0]
