"""Sparse data: an estimate's effective sample size, and a model-based lower bound on its variance.

A design-based variance is made of residuals. A handful of households leave almost none, because
the model fits them, so that variance can be near 0 however little is known. The variance that the
outcome model implies has no such fault, so in sparse data it serves as a lower bound.

Let v_i be a row's share of the fit's weights (survey times balancing), kappa_i its Fisher
information, and z_i its columns, centred at their mean under v kappa. With L the diagonal matrix of
the penalty, if there is one, and `size` the stage's effective sample size:

    H = sum of v_i kappa_i z_i z_i' + L
    e_i = v_i sqrt(kappa_i) H^-1 z_i
    V_model = sum of e_i e_i' + H^-1 L H^-1 / size

One estimate's effective sample size is (sum of e_i^2)^2 / (sum of e_i^4), where each term's prior
counts as one more row. These are equations I3 to I6 of docs/inference.md.

Where a cluster has several rows, they are taken to have one correlation, rho, which is estimated
from all clusters' residuals. A cluster then adds (1 - rho) sum of e_i e_i' + rho (sum of e_i)(sum
of e_i)' to V_model, and counts once in the effective sample size. So copies of a row add nothing.

V_model supposes that the outcome model is right and the clusters independent, and takes the weights
and any pseudo-utility as fixed. It is a safeguard with thresholds chosen by simulation, and no
theorem says that the true variance is above it.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.kernels.ordinal import fisher_information, tails
from pathdtr.estimation.methods.rules import as_received
from pathdtr.estimation.regime.backward import StageFit


def model_errors(fit: StageFit, weights: Floats, slopes: Integers | None = None) -> Floats:
    """The e_i of some `slopes`, by default the blips, as (n + p, Q). Their crossproduct is V_model.

    The first n rows are the households', and the rest are those of each term's prior.
    """
    stage, model = fit.stage, fit.stage.outcome
    scale = model.predictors.scale
    thresholds, linear_predictors = stage.linear_predictors(fit.coefficients)
    kappa = stage.expand(fisher_information(thresholds, as_received(stage, linear_predictors)))[0]
    v = weights * fit.fits[-1].balance
    v /= v.sum()

    # Standardised columns keep H well conditioned. Centring them stands in for the thresholds.
    z = model.predictors.x / scale
    z -= (v * kappa) @ z / (v @ kappa)
    penalty = np.zeros(z.shape[1]) if model.ridge is None else model.ridge / scale**2
    inverse = np.linalg.inv((z.T * (v * kappa)) @ z + np.diag(penalty))

    if slopes is None:
        slopes = stage.source[stage.free.shape[1] :]
    row_score_sds = z * (v * np.sqrt(kappa))[:, None]
    if stage.clusters.repeats:
        rho = stage.clusters.correlation(_residuals(fit), among=v > 0)
        row_score_sds = stage.clusters.correlated(row_score_sds, rho, among=v > 0)
    prior_score_sds = np.diag(np.sqrt(penalty / stage.size))
    return np.asarray(np.vstack([row_score_sds, prior_score_sds]) @ (inverse / scale)[:, slopes])


def _residuals(fit: StageFit) -> Floats:
    """P(U < u) - P(U > u) at each row's outcome u, or its mean over a pseudo-utility's, (n,)."""
    stage = fit.stage
    thresholds, linear_predictors = stage.linear_predictors(fit.coefficients)
    at_most = stage.expand(tails(thresholds, as_received(stage, linear_predictors))[0][:, 0])
    cumulative = np.pad(at_most, [(1, 1), (0, 0)], constant_values=[(0, 1), (0, 0)])
    return np.asarray((fit.outcome[:, 0] * (cumulative[:-1] + cumulative[1:] - 1)).sum(axis=0))


def by_cluster(fit: StageFit, errors: Floats) -> Floats:
    """The `model_errors`, with each cluster's rows made one that has their sum of squares."""
    clusters = fit.stage.clusters
    if not clusters.repeats:
        return errors
    of_rows, of_priors = np.split(errors, [len(clusters.numbers)])
    return np.concatenate([np.sqrt(clusters.totals(of_rows**2)), of_priors])


def effective_sample_size(errors: Floats) -> Floats:
    """How many clusters each estimate rests on: Kish's formula, with e_i^2 as the weights.

    The `errors` are those of `by_cluster`.
    """
    variances = errors**2
    with np.errstate(invalid="ignore"):
        return np.asarray(variances.sum(axis=0) ** 2 / (variances**2).sum(axis=0))


def has_few_cases(fit: StageFit, weights: Floats, errors: Floats) -> Flags:
    """Does each estimate, a column of `errors`, rest on few cases of a rare outcome?

    A case is any outcome but the commonest. A group with no case has no residuals to speak of,
    however large it is.
    """
    outcome, weights = fit.outcome[:, 0], fit.stage.weigh(weights)
    level_shares = outcome @ weights / weights.sum()
    is_rare = 1 - level_shares.max() < THRESHOLDS.rare_outcome
    is_case = 1 - outcome[level_shares.argmax()]
    variances = errors**2
    sizes = effective_sample_size(by_cluster(fit, errors))
    from_cases = is_case @ variances[: len(is_case)]
    with np.errstate(invalid="ignore"):
        effective_cases = sizes * from_cases / variances.sum(axis=0)
    return np.asarray((effective_cases < THRESHOLDS.fewest_cases) & is_rare)


class VarianceBound(NamedTuple):
    """What the bound adds to a covariance (Q, Q), and the estimates too sparse for an interval."""

    added: Floats
    too_sparse: Flags


def variance_bound(
    fit: StageFit, covariance: Floats, weights: Floats, slopes: Integers | None = None
) -> VarianceBound:
    """Bound the design-based `covariance` of those `slopes` that rest on sparse data."""
    stage, errors = fit.stage, model_errors(fit, weights, slopes)
    if stage.configuration_counts(weights).min() < THRESHOLDS.thin_configuration:
        size_needed: float = THRESHOLDS.thin_configuration
    else:
        size_needed = THRESHOLDS.thin_blip
    sizes = effective_sample_size(by_cluster(fit, errors))
    is_sparse = (sizes < size_needed) | has_few_cases(fit, weights, errors)
    return VarianceBound(
        added=_shortfall(covariance, errors, is_sparse),
        too_sparse=sizes < THRESHOLDS.least_for_blip,
    )


def _shortfall(covariance: Floats, errors: Floats, is_sparse: Flags) -> Floats:
    """What raises the sparse terms' `covariance` V to at least V_model in every direction.

    Write V_model = S S', and let S^-1 V S^-1' have eigenvalues r and eigenvectors U. The shortfall
    is S U diag(max(1 - r, 0)) U' S'. For one term, that is max(V_model - V, 0).
    """
    added = np.zeros_like(covariance)
    if not is_sparse.any() or not np.isfinite(covariance).all():
        return added
    block = np.ix_(is_sparse, is_sparse)
    model_se = np.linalg.norm(errors[:, is_sparse], axis=0)
    # Tied terms make V_model singular, so S keeps only the directions in which it varies.
    _, singular_values, axes = np.linalg.svd(errors[:, is_sparse] / model_se, full_matrices=False)
    root = (axes.T * singular_values)[:, singular_values > 1e-7] * model_se[:, None]
    inverse_root = np.linalg.pinv(root)
    ratios, directions = eigh(inverse_root @ covariance[block] @ inverse_root.T)
    shortfall_root = root @ directions * np.sqrt(np.maximum(1 - ratios, 0))
    added[block] = shortfall_root @ shortfall_root.T
    return added
