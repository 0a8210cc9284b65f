"""The small-survey study scores each estimate against the right truth."""

import numpy as np
import pandas as pd
import pytest

import pathdtr
from pathdtr.simulation.mechanism import POLICIES, simulate_cohort
from pathdtr.simulation.small_survey_studies import WORLDS, fit_plan, learned_choices, true_gain
from pathdtr.simulation.study import difference_measures


@pytest.fixture(scope="module")
def cohort():
    return simulate_cohort(np.random.default_rng(0), 900, WORLDS["Tailoring"])


def test_the_truth_follows_the_rule_that_recommend_gives(cohort):
    fitted = fit_plan(cohort.table(), rule="estimated")  # Unpooled, it differs by stage and member.
    choices = learned_choices(fitted)
    assert not np.array_equal(choices[0], choices[1])

    def recommended(x, wave):
        if wave == 4:
            return 0
        names = (f"under35_{wave}", f"smoker{wave}")
        rows = {f"{name}_{who}": x[name][k] for name in names for k, who in enumerate("sr")}
        with pytest.warns(pathdtr.PathdtrWarning, match="probabilities are blank"):
            return fitted.recommend(pd.DataFrame(rows), wave)[["a_s", "a_r"]].to_numpy().T

    expected = cohort.under(recommended).chance("quit") - cohort.chance("quit")
    assert true_gain(choices, cohort) == pytest.approx(expected, abs=1e-12)


def test_a_rule_that_treats_the_young_has_that_policys_truth(cohort):
    young_s, young_r, *_ = np.unravel_index(np.arange(16), (2, 2, 2, 2))
    expected = cohort.under(POLICIES["Under 35 only"]).chance("quit") - cohort.chance("quit")
    assert expected > 0
    assert true_gain(np.array([[young_s, young_r]] * 3), cohort) == pytest.approx(expected)


def test_a_blank_estimate_is_counted_and_a_miss_is_seen():
    for blank in (None, np.nan):
        measures = difference_measures("x", [blank] * 3, 0.1)
        assert measures["Not valued: x"] == measures["No interval: x"] == 1
        assert "Coverage: x" not in measures
    measures = difference_measures("x", [0.3, 0.2, 0.4], 0.1)
    found = [measures[f"{kind}: x"] for kind in ("Bias", "Width", "Coverage", "Above 0")]
    assert found == pytest.approx([20, 20, 0, 1])
