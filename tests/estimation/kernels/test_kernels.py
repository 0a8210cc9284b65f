"""The array kernels, against closed forms, brute force and their own invariants."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import fsolve, minimize
from scipy.special import expit

from pathdtr.basics.arrays import indicators
from pathdtr.estimation.kernels.balancing import adjustment, product_of_others
from pathdtr.estimation.kernels.brant import brant_test
from pathdtr.estimation.kernels.gee import fit_exchangeable
from pathdtr.estimation.kernels.ordinal import fisher_information, fit_ordinal, probabilities
from pathdtr.estimation.kernels.predictors import Predictors
from pathdtr.estimation.kernels.propensity import MarginalPropensities, fit_association
from pathdtr.estimation.kernels.pseudo import shift

seeds = st.integers(0, 2**31)


def joint_propensity(log_odds_s, log_odds_r, log_ratio):
    members = np.concatenate([log_odds_s, log_odds_r])[:, None]
    margins = MarginalPropensities.from_model(
        Predictors(members, np.ones(len(members))),
        np.array([[0.0, 1.0]]),
        np.ones((2, len(members) // 2), bool),
        0.0,
    )
    pairs = Predictors(np.asarray(log_ratio)[:, None], np.ones(len(log_ratio)), intercept=False)
    return margins.joint(pairs, np.ones((1, 1)))


def plain_probabilities(thresholds, eta):
    return np.diff(expit(np.subtract.outer([-np.inf, *thresholds, np.inf], eta)), axis=0)


@given(st.floats(-40, 40), st.floats(-40, 40), st.floats(-8, 8))
def test_cells_keep_their_margins_and_odds_ratio_even_near_certainty(s, r, log_ratio):
    neither, only_s, only_r, both = joint_propensity([s], [r], [log_ratio]).ravel()
    assert_allclose([only_s + both, only_r + both], expit([s, r]), rtol=1e-9)
    assert_allclose([neither + only_r, neither + only_s], expit([-s, -r]), rtol=1e-9)
    assert np.log(neither * both / only_s / only_r) == pytest.approx(log_ratio, abs=1e-8)


@pytest.mark.parametrize("bounded", [False, True])
@given(seed=seeds, levels=st.integers(2, 6))
def test_propensity_times_weight_times_kappa_is_the_same_for_all_four(bounded, seed, levels):
    rng = np.random.default_rng(seed)
    joint, eta = joint_propensity(*rng.normal(size=(3, 20))), rng.normal(0, 2, (4, 1, 20))
    thresholds = np.sort(rng.normal(size=(1, levels - 1)))
    products = []
    for k in range(4):
        received = np.full(20, k)
        weight = product_of_others(joint, received)
        weight = weight * adjustment(
            thresholds, eta, received, np.ones(eta[:, 0].shape, bool), bounded
        )
        kappa = 1 - (plain_probabilities(thresholds[0], eta[k, 0]) ** 3).sum(axis=0)
        products.append(joint[k] * weight * kappa)
    assert_allclose(products, [products[0]] * 4, rtol=1e-9)


@given(seeds, st.integers(2, 7))
def test_kappa_is_the_fisher_information_for_the_index(seed, levels):
    rng = np.random.default_rng(seed)
    thresholds, eta = np.cumsum(rng.uniform(0.2, 1, levels - 1)), rng.normal(0, 2, 10)
    p, ahead, behind = (plain_probabilities(thresholds, eta + h) for h in (0, 1e-5, -1e-5))
    found = fisher_information(thresholds[None], eta[None])[0]
    assert_allclose(found, (((ahead - behind) / 2e-5) ** 2 / p).sum(axis=0), rtol=1e-6)
    assert_allclose(probabilities(thresholds[None], eta[None])[:, 0], p, rtol=1e-8)
    if levels == 3:
        assert_allclose(found, (1 - p).prod(axis=0), rtol=1e-9)


@pytest.mark.parametrize("levels", [2, 3, 5])
def test_each_row_maximises_its_own_penalised_fractional_likelihood(levels):
    rng = np.random.default_rng(levels)
    x, weights = rng.normal(3, 2, (60, 2)), rng.exponential(size=(4, 60))
    counts, ridge = rng.dirichlet(np.ones(levels), 60).T[:, None] * weights, np.array([0.0, 0.3])
    found = fit_ordinal(Predictors(x, weights[0]), counts, ridge=ridge).estimates
    for row, estimate in enumerate(found):

        def loss(theta, row=row):
            p = plain_probabilities(theta[:-2], x @ theta[-2:]).clip(1e-300)
            fit = (counts[:, row] * np.log(p)).sum() / weights[row].sum()
            return ridge @ theta[-2:] ** 2 / 2 - fit

        start = [*np.linspace(-1, 1, levels - 1), 0, 0]
        assert_allclose(estimate, minimize(loss, start, tol=1e-9, jac="3-point").x, atol=1e-5)


@pytest.mark.parametrize(("usual_log_odds", "log_ratio"), [(0, 0), (0, -3), (-2.5, 2), (2, 4)])
def test_the_association_maximises_its_likelihood_in_few_steps(usual_log_odds, log_ratio):
    rng = np.random.default_rng(3)
    s, r = rng.normal(usual_log_odds, 1.5, (2, 2000))
    x, weights = np.column_stack([np.ones(2000), rng.normal(size=2000)]), rng.exponential(size=2000)
    received = (
        rng.random(2000) > joint_propensity(s, r, x @ [log_ratio, 0.5])[:3, 0].cumsum(0)
    ).sum(axis=0)
    margins = MarginalPropensities(*(expit([[-own], [own]]) for own in (s, r)))
    found = fit_association(Predictors(x, weights, False), margins, received, weights[None])

    def loss(theta):
        return -np.average(
            np.log(joint_propensity(s, r, x @ theta)[received, 0, range(2000)]), weights=weights
        )

    expected = minimize(loss, [0, 0], tol=1e-10, jac="3-point").x
    assert_allclose(found.estimates[0], expected, atol=1e-6)
    # With a wrong second derivative, Newton's method would still arrive, but slowly.
    start = found.estimates + 0.01
    again = fit_association(Predictors(x, weights, False), margins, received, weights[None], start)
    assert again.iterations <= 2


def test_a_penalised_association_converges_where_its_likelihood_is_convex():
    """Both members are seldom treated together, so only the penalty makes the maximum."""
    rng, chances = np.random.default_rng(0), expit([[[3.5]], [[-3.5]]]).repeat(300, axis=2)
    x = np.column_stack([np.ones(300), rng.integers(3, size=300)])
    received = np.repeat([3, 1, 2, 0], [1, 9, 9, 281])
    weights = rng.exponential(size=(200, 300))
    margins, ridge = MarginalPropensities(*[chances.repeat(200, axis=1)] * 2), np.full(2, 5e-4)
    predictors = Predictors(x, np.ones(300), intercept=False)
    found = fit_association(predictors, margins, received, weights, ridge=ridge)
    for theta, own in zip(found.estimates[:5], weights, strict=False):

        def loss(theta, own=own):
            joint = joint_propensity(*np.full((2, 300), -3.5), x @ theta)[received, 0, range(300)]
            return ridge @ theta**2 / 2 - np.average(np.log(joint), weights=own)

        assert_allclose(theta, minimize(loss, [0, 0], tol=1e-12, jac="3-point").x, atol=1e-5)
    assert found.iterations < 15


def test_a_far_start_is_rescued_by_halving():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200, 2))
    counts = indicators(np.digitize(x[:, 0] + rng.logistic(size=200), [0, 1]), 3)[:, None]
    predictors = Predictors(x, np.ones(200))
    far = fit_ordinal(predictors, counts, np.array([[-6.0, 7.0, -9.0, 8.0]]))
    assert_allclose(far.estimates, fit_ordinal(predictors, counts).estimates, atol=1e-5)


def test_shift_matches_moving_latent_errors():
    errors = np.random.default_rng(0).logistic(size=400_000)
    thresholds, eta, gain = np.array([-0.5, 0.4, 1.5]), 0.3, 0.8
    before, after = (np.digitize(eta + g + errors, thresholds) for g in (0, gain))
    arguments = (np.eye(4)[:, None], thresholds[None], np.full((1, 4), eta))
    expected = [
        np.bincount(after[before == u], minlength=4) / (before == u).sum() for u in range(4)
    ]
    assert_allclose(shift(*arguments, np.full((1, 4), gain))[:, 0].T, expected, atol=0.007)
    assert_allclose(shift(*arguments, np.zeros((1, 4)))[:, 0], np.eye(4), atol=1e-12)


def test_households_that_share_covariates_are_shifted_as_they_are_one_by_one():
    rng = np.random.default_rng(0)
    shares = rng.dirichlet(np.ones(3), (1, 200)).transpose(2, 0, 1)
    thresholds, (eta, gain) = np.sort(rng.normal(size=(30, 2))), rng.normal(size=(2, 30, 20))
    gain[:, ::3] = 0
    kinds = rng.integers(20, size=200)
    alone = [
        shift(shares[..., [row]], thresholds, eta[:, [kind]], gain[:, [kind]])
        for row, kind in enumerate(kinds)
    ]
    together = shift(shares, thresholds, eta, gain, expand=lambda values: values[..., kinds])
    assert_allclose(together, np.concatenate(alone, 2), atol=1e-14)


@pytest.mark.parametrize(("households", "replicates"), [(50, 1), (50, 5), (12_000, 5)])
def test_the_gram_matrix_is_the_same_however_it_is_computed(households, replicates):
    rng = np.random.default_rng(0)
    predictors = Predictors(rng.normal(size=(households, 30)), np.ones(households))
    z, weights = predictors.z, rng.normal(size=(replicates, households))
    found = sum(predictors.gram(weights[:, tile], tile) for tile in predictors.tiles(replicates))
    assert_allclose(found, np.einsum("rn,ni,nj->rij", weights, z, z), atol=1e-9)


@pytest.mark.parametrize("weighted", [False, True])
def test_brant_statistic_is_chi_square_under_proportional_odds(weighted):
    rng = np.random.default_rng(1)
    x = rng.normal([0, 1, 2], size=(1500, 3))
    weights = rng.lognormal(0, 0.7 * weighted, 1500)
    latent = x @ [0.8, -0.5, 0.2] + rng.logistic(size=(400, 1500))
    test = brant_test(
        Predictors(x, weights), indicators(np.digitize(latent, [-1, 0, 1]), 4), weights
    )
    # The mean of 400 such statistics has an SE of sqrt(12 / 400).
    assert test.df == 6
    assert test.statistics.mean() == pytest.approx(6, abs=3 * np.sqrt(12 / 400))


def test_weighted_gee_solves_its_estimating_equations():
    rng = np.random.default_rng(2)
    n, x = 150, rng.normal(size=(300, 1))
    shared = np.tile(rng.normal(0, 2, n), 2)
    y = (x[:, 0] + shared + rng.logistic(size=2 * n) > 0).astype(int)
    weights = rng.exponential(size=n)
    predictors = Predictors(x, np.tile(weights, 2))
    start = fit_ordinal(predictors, indicators(y, 2)[:, None] * np.tile(weights, 2))
    design = np.column_stack([-np.ones(2 * n), x]).reshape(2, n, 2)

    def equations(theta):
        p = expit(design @ theta)
        sd = np.sqrt(p * (1 - p))
        residual = (y.reshape(2, n) - p) / sd
        variance = np.average(residual**2, axis=1, weights=weights).mean() * 2 * n / (2 * n - 2)
        rho = np.average(residual.prod(axis=0), weights=weights) * n / (n - 2) / variance
        return np.einsum("n,mn,mnp->p", weights, sd * (residual - rho * residual[::-1]), design)

    found = fit_exchangeable(
        predictors, y, weights[None], np.ones((2, len(weights)), bool), start
    ).estimates[0]
    assert_allclose(found, fsolve(equations, start.estimates[0]), atol=1e-6)
    assert np.abs(found - start.estimates[0]).max() > 1e-3
