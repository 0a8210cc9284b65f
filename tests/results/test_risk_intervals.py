"""A difference, its ratio and its p-value come from one confidence region."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, logit
from scipy.stats import binom, t

from pathdtr.results.risk_intervals import Risks, _levels

log_odds, errors = st.floats(-5, 5), st.floats(0.01, 2)


def risks(policy, reference, policy_se, reference_se, correlation=0.0, df=99, learned=False):
    deviations = policy_se * np.array([correlation, np.sqrt(1 - correlation**2)])
    return Risks(policy, reference, deviations, np.array([reference_se, 0]), df, learned)


@given(
    log_odds, log_odds, errors, errors, st.floats(-0.9, 0.99), st.integers(5, 200), st.booleans()
)
def test_they_agree_and_stay_possible(
    policy, reference, se, reference_se, correlation, df, learned
):
    both = risks(policy, reference, se, reference_se, correlation, df, learned)
    difference, ratio, odds_ratio = both.difference(), both.ratio(), both.odds_ratio()
    assert -1 < difference.lower < difference.estimate < difference.upper < 1
    shown = difference.p_value < 0.05
    assert shown == (difference.lower > 0 or difference.upper < 0)
    assert shown == (ratio.lower > 1 or ratio.upper < 1)
    assert shown == (odds_ratio.lower > 1 or odds_ratio.upper < 1)


def test_with_a_known_reference_they_are_the_limits_of_the_risk():
    both = risks(-1.0, -2.0, 0.8, 0.0)
    ends = expit(-1.0 + 0.8 * t.ppf([0.025, 0.975], 99))
    difference, ratio = both.difference(), both.ratio()
    assert [difference.lower, difference.upper] == pytest.approx(ends - expit(-2), abs=1e-9)
    assert [ratio.lower, ratio.upper] == pytest.approx(ends / expit(-2), abs=1e-8)


def test_in_a_large_sample_they_are_the_delta_methods():
    difference = risks(-1.0, -2.0, 0.002, 0.001, 0.5).difference()
    margin = t.ppf(0.975, 99) * difference.se
    assert difference.upper - difference.estimate == pytest.approx(margin, rel=0.01)
    assert difference.estimate - difference.lower == pytest.approx(margin, rel=0.01)


@pytest.mark.parametrize(("treated", "untreated"), [(0.3, 0.1), (0.1, 0.3), (0.2, 0.2)])
def test_two_binomials_are_covered_at_about_the_stated_rate(treated, untreated):
    """The coverage is summed over a grid of likely counts out of 40 and 160."""
    covered = total = 0.0
    fewest, most = binom.interval(0.999, 160, untreated)
    for cases in range(1, 26):
        for others in range(int(fewest), int(most), 3):
            p, q = cases / 40, others / 160
            ses = (40 * p * (1 - p)) ** -0.5, (160 * q * (1 - q)) ** -0.5
            interval = risks(logit(p), logit(q), *ses, df=1e6).difference()
            probability = binom.pmf(cases, 40, treated) * binom.pmf(others, 160, untreated)
            covered += probability * (interval.lower < treated - untreated < interval.upper)
            total += probability
    assert 0.935 < covered / total < 0.975


def test_a_learned_rule_must_also_pass_the_test_of_its_difference():
    given_policy, rule = (
        risks(-1.0, -2.0, 0.45, 0.0, learned=flag).difference() for flag in (False, True)
    )
    assert given_policy.p_value < 0.05 < rule.p_value
    assert rule.p_value == pytest.approx(2 * t.sf(rule.estimate / rule.se, 99))
    assert rule.upper == given_policy.upper


def test_log_odds_that_cross_empty_a_level_and_leave_probabilities_that_sum_to_one():
    """The correction for optimism can make them cross, where a middle level is rare."""
    level_log_odds, _ = _levels(np.array([-0.5, -0.4]), np.ones((2, 3)))
    assert expit(level_log_odds) == pytest.approx([expit(0.5), 0, expit(-0.5)], abs=1e-9)
