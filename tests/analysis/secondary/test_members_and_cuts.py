"""Own and partner effects, and the cut-points, where the truth is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from support import FEW_FAY, STUDY1, swap_members, warned

import pathdtr
from pathdtr.report.text.answers import answers
from pathdtr.simulation.table_studies import clustered_cuts, spillover

STAGE = pathdtr.Stage("a", "x_s + x_r", propensity="x")


@pytest.mark.parametrize(("partner", "symmetric"), [(0.5, False), (0.0, False), (0.0, True)])
def test_own_and_partner_effects_are_told_apart(partner, symmetric):
    table = spillover(np.random.default_rng(0), 20_000, 0.7, partner)
    fit = pathdtr.dwpom(table, STAGE, symmetric=symmetric)
    for row in fit.table("members").itertuples():
        effect, other = (0.7, partner) if row.effect == "own" else (partner, 0.7)
        base = np.array([-1.2, -0.6]) + other * row.other_treated
        if row.measure == "odds_ratio":
            assert abs(np.log(row.estimate) - effect) < 3.5 * row.se
        else:
            assert abs(row.estimate - (expit(base + effect) - expit(base)).mean()) < 3.5 * row.se
    assert (
        "evidence of an effect on the partner"
        in dict(answers(fit._results))["Does it affect the partner?"]
    ) == bool(partner)


def test_a_stage_is_not_credited_with_the_treatment_that_follows_it():
    rng = np.random.default_rng(0)
    first = rng.random((2, 20_000)) < 0.4
    second = rng.random((2, 20_000)) < 0.2 + 0.6 * first
    quit_ = rng.random((2, 20_000)) < expit(second - 1.0)
    columns = {"a1": first, "a2": second, "quit": quit_}
    table = pd.DataFrame(
        {f"{n}_{m}": 1 * own[k] for n, own in columns.items() for k, m in enumerate("sr")}
    )
    stages = [pathdtr.Stage("a1"), pathdtr.Stage("a2", "a1_s * a1_r", propensity="a1")]
    found = pathdtr.dwpom(table, stages, "quit_h", inference="none").table("members")
    own = found.query(
        "member == 'either' and effect == 'own' and measure == 'odds_ratio' and stage > 0"
    )
    assert_allclose(np.log(own["estimate"]), [0, 0, 1, 1], atol=0.12)


def test_exchanging_the_members_exchanges_their_effects(path_table):
    stage = pathdtr.Stage("ecig4", "plan3_h", "under35_3_s", "under35_3_r", propensity="plan3")
    before, after = (
        pathdtr.dwpom(table, stage, design=FEW_FAY).table("members")
        for table in (path_table, swap_members(path_table))
    )
    numbers = ["estimate", "se"]
    assert_allclose(
        before.query("member == 's'")[numbers], after.query("member == 'r'")[numbers], atol=1e-6
    )


def test_without_the_members_own_outcomes_the_table_says_so(study1_table):
    table = study1_table.drop(columns=study1_table.filter(regex="^y_").columns)
    with pytest.warns(pathdtr.PathdtrWarning, match="no 0/1 columns of the members' own"):
        assert "estimate" in pathdtr.dwpom(table, STUDY1).table("members")


def test_the_cuts_test_holds_its_size_under_clustering():
    """Of 30, 6 would reject by chance about once in 300 times."""
    rng, design = np.random.default_rng(0), pathdtr.SurveyDesign(method="jk1", psu="psu")
    stage = pathdtr.Stage("a")
    fits = [
        pathdtr.dwpom(clustered_cuts(rng, 0), stage, design=design, balancing="none")
        for _ in range(30)
    ]
    assert sum(fit.table("cuts")["test_p_value"][0] < 0.05 for fit in fits) < 6
    assert 0.3 < np.mean([fit.table("cuts")["test_p_value"][0] for fit in fits]) < 0.7


def test_a_treatment_that_spreads_the_outcome_changes_the_recommendation():
    rng = np.random.default_rng(0)
    a = rng.integers(2, size=(2, 6000))
    utility = np.digitize((1 + a[0]) * rng.logistic(size=6000) + a[1], [-1, 1.5])
    fit = pathdtr.dwpom(
        pd.DataFrame({"a_s": a[0], "a_r": a[1], "utility": utility}), pathdtr.Stage("a")
    )
    cuts = fit.table("cuts").query("component == 's'")
    assert cuts["upper"].iloc[0] < 0 < cuts["lower"].iloc[1]
    assert cuts["test_p_value"].max() < 0.001
    assert cuts["clearly_changed"].max() == 1
    assert warned(fit, "cuts differ")


def test_a_symmetric_models_coefficients_are_in_the_terms_own_units():
    table = spillover(np.random.default_rng(0), 2000, 0.7, 0)
    summed, apart = (
        pathdtr.dwpom(table, pathdtr.Stage("a", free), symmetric=True).table("coefficients")
        for free in ("x_h", "x_s + x_r")
    )
    assert_allclose(summed[["estimate", "se"]], apart[["estimate", "se"]], atol=1e-6)
    assert (summed["term"][2], apart["term"][2]) == ("x_h", "x_s and its mirror")
