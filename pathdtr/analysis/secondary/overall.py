"""Is there evidence that any treatment matters? A score test of all blips at all stages.

If no treatment matters, no pseudo-utility is needed: at every stage the observed outcome can be
fitted without its blips. A Wald test would instead rest on each blip's own estimate and variance,
which in sparse data makes it reject far too often.

The null hypothesis is that every blip coefficient of every stage is 0. Each stage is fitted under
the survey weights w, on its treatment-free terms and m(x) = sum over a of pi_a D_a(x), where D_a(x)
is the blip's columns under configuration a. The score of its blips is

    T = sum of w_i r_i X_i,    r_i = P(U < u_i) - P(U > u_i)

Here r_i is the derivative of row i's log-likelihood in its linear predictor. X_i is what is left of
the blip's columns, as received, after regression on the fitted columns with weights w kappa.

All stages' scores stand side by side. Their covariance is the design's for a total, once each
residual is divided by sqrt(1 - leverage) and the variance is drawn toward the model's (see
`_toward_model_variance`). The adjusted Wald F tests all of T, and also its projection on the
effects that members and stages share. Simes's rule combines the two p-values.
docs/inference.md has every step, as equations I8 to I13.

The test is causal if no stage has unmeasured confounding. It keeps its level in large samples if
the treatment-free model is right, and approximately if only the propensity models are. It can miss
an effect that averages to 0 along every term of the blips. The step toward the model's variance was
tuned by simulation, and has no theorem behind it.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis, ImputationFit, PenaltyStep
from pathdtr.analysis.inference.rule_learning import sampling
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.setup.setup import Setup
from pathdtr.basics.arrays import Floats, Integers
from pathdtr.basics.multiplicity import simes
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.kernels.ordinal import fisher_information, tails
from pathdtr.estimation.kernels.predictors import Predictors
from pathdtr.estimation.methods.orthogonal import centred
from pathdtr.estimation.methods.term_groups import shared_directions
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.weighting import Weighting
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.estimation.stages.terms import Terms
from pathdtr.results.stored import OverallTest
from pathdtr.survey.estimated import Estimated, rubin
from pathdtr.survey.replicates import Replicates

# A row that the model fits exactly has no residual to scale up, so its correction is capped.
_LARGEST_LEVERAGE = 0.75


def overall_test(analysis: Analysis, penalty_step: PenaltyStep) -> OverallTest:
    total_scores = partial(_total_scores, analysis.setup, penalty_step)
    scores = rubin(analysis.in_each("Testing", total_scores))
    problem = analysis.first.problem
    shared = shared_directions(problem.stages, problem.term_groups, analysis.weights)
    p_every_term = _p_value(scores)
    p_shared = _p_value(scores.times(shared.T))
    return OverallTest(
        terms=len(scores.estimate),
        p_every_term=p_every_term,
        p_shared=p_shared,
        p_value=simes([p_every_term, p_shared]),
    )


def _p_value(scores: Estimated) -> float:
    """NaN if no score can vary, or if there are too many for the design's degrees of freedom."""
    distinct = scores.distinct()
    if not 0 < len(distinct.estimate) < distinct.design_df:
        return np.nan
    _, p_value = distinct.test()
    return p_value


def _total_scores(
    setup: Setup, penalty_step: PenaltyStep, imputation: ImputationFit, runner: Runner
) -> Estimated:
    problem = penalty_step(imputation.problem)
    with runner.full_sample():
        full = imputation.weighting_for(problem)
        stages = [_scores(problem, stage, full) for stage in problem.stages]
    total = np.hstack([stage.fitted for stage in stages]).sum(axis=0)
    by_row = np.hstack([stage.leverage_corrected for stage in stages])
    clusters = problem.columns.clusters
    by_cluster = clusters.totals(by_row)
    rescaled = _toward_model_variance(
        observed=by_cluster, modelled=np.hstack([stage.modelled for stage in stages])
    )
    if clusters.repeats:  # A replicate reweights rows, so they share their cluster's change.
        rescaled = by_row + clusters.shared_out(rescaled - by_cluster, full.weights[0] > 0)
    design = sampling(setup)
    covariance = _covariance_of_total(rescaled, design, problem.complete)
    return Estimated.of(total, covariance, design.variance.df)


def _covariance_of_total(scores: Floats, design: Replicates, complete: Integers) -> Floats:
    """The covariance (B, B) of the sum of the `complete` rows' weighted `scores` (n, B).

    No model is refitted: a replicate only reweights the scores.
    """
    if not len(design):
        clusters = design.clusters.take(complete)
        independent = clusters.totals_among(scores, design.base[complete] > 0)
        deviations = independent - independent.mean(axis=0)
        return np.asarray(deviations.T @ deviations)
    base = np.where(design.base > 0, design.base, 1)
    totals = [(design.block(span) / base)[:, complete] @ scores for span in design.spans()]
    return design.variance.covariance(np.vstack([scores.sum(axis=0), *totals]))


def _toward_model_variance(observed: Floats, modelled: Floats) -> Floats:
    """Rescale the `observed` scores (n, B), to draw their variance toward the `modelled`'s (I10).

    In each principal direction, let the observed variance be lambda times the model's. It becomes
    1 + k (lambda - 1) times the model's, where k is the share kept of a shortfall or of an excess.

    A small group in which no one has a rare outcome shows too little variance. One in which a few
    do has too little by the model. Either alone would reject too often.
    """
    # 1. Change to coordinates in which the model's covariance is the identity.
    model_sd = np.linalg.norm(modelled, axis=0)
    unit = np.where(model_sd > 0, model_sd, 1.0)
    _, lengths, axes = np.linalg.svd(modelled / unit, full_matrices=False)
    varies = lengths > 1e-7
    lengths, axes = lengths[varies], axes[varies]
    whitened = observed / unit @ axes.T / lengths

    # 2. Move each principal variance toward 1.
    patterns, sd_ratios, directions = np.linalg.svd(whitened, full_matrices=False)
    kept = np.where(sd_ratios < 1, THRESHOLDS.kept_of_shortfall, THRESHOLDS.kept_of_excess)
    variance_ratios = 1 + kept * (sd_ratios**2 - 1)
    rescaled = (patterns * np.sqrt(variance_ratios)) @ directions

    # 3. Change back.
    return np.asarray(rescaled * lengths @ axes * model_sd)


class _Scores(NamedTuple):
    """Each household's scores for one stage's blips, (n, B)."""

    fitted: Floats  # w r X
    leverage_corrected: Floats  # w r X / sqrt(1 - leverage), since a fit shrinks its residuals.
    modelled: Floats  # w sqrt(kappa) X, with the model's SD of a residual in the residual's place.


def _scores(problem: Problem, stage: StageData, full: Weighting) -> _Scores:
    """Fit a stage without its blips, and see what their columns could still explain."""
    w = stage.weigh(full.weights)[0]
    propensity = full.joint_propensity(stage)
    assert propensity is not None
    # With no blips, kappa is the same in every configuration, so m(x) needs the propensities alone.
    stage = centred(stage, propensity[:, 0], w)
    null_model = _without_blips(stage, w)
    coefficients = null_model.fit(problem.observed * w).estimates
    cuts = len(problem.levels) - 1
    thresholds = coefficients[:, :cuts]
    linear_predictor = coefficients[:, cuts:] @ null_model.predictors.x.T

    residuals = _residuals(thresholds, linear_predictor, problem.categories)
    kappa = fisher_information(thresholds, linear_predictor)[0]
    blip_columns = stage.tailoring.design(stage.received)
    unexplained, leverage = _unexplained(blip_columns, null_model.predictors, w * kappa)
    scores = (w * residuals)[:, None] * unexplained
    modelled = (w * np.sqrt(kappa))[:, None] * unexplained
    if stage.clusters.repeats:  # As far as a cluster's rows are alike, they count as one.
        clusters = stage.clusters
        rho = clusters.correlation(residuals, among=w > 0)
        leverage = (1 - rho) * leverage + rho * clusters.totals(leverage)[clusters.numbers]
        modelled = clusters.correlated(modelled, rho, among=w > 0)
    return _Scores(
        fitted=scores,
        leverage_corrected=scores / np.sqrt(1 - np.minimum(leverage, _LARGEST_LEVERAGE))[:, None],
        modelled=modelled,
    )


def _without_blips(stage: StageData, weights: Floats) -> Terms:
    """Shrunk columns are left out too. m(x) guards against what they would have explained."""
    model = stage.outcome
    kept = np.flatnonzero(stage.groups[: stage.free.shape[1]] < 0)
    return replace(
        model,
        names=[model.names[column] for column in kept.tolist()],
        predictors=Predictors(stage.free[:, kept], weights),
        ridge=None if model.ridge is None else model.ridge[kept],
    )


def _residuals(thresholds: Floats, linear_predictor: Floats, categories: Integers) -> Floats:
    """P(U < u) - P(U > u) at each row's observed category u, (n,)."""
    rows = np.arange(len(categories))
    at_most, _ = tails(thresholds, linear_predictor)
    cumulative = np.vstack([np.zeros(len(rows)), at_most[:, 0], np.ones(len(rows))])
    return np.asarray(cumulative[categories, rows] + cumulative[categories + 1, rows] - 1)


def _unexplained(columns: Floats, fitted: Predictors, weights: Floats) -> tuple[Floats, Floats]:
    """Regress `columns` (n, B) on the `fitted` ones, for the residuals and each row's leverage."""
    root_weights = np.sqrt(weights)[:, None]
    x = np.column_stack([np.ones(len(weights)), (fitted.x - fitted.mean) / fitted.scale])
    basis, lengths, axes = np.linalg.svd(root_weights * x, full_matrices=False)
    rank = (lengths > 1e-9 * lengths[0]).sum()
    basis, lengths, axes = basis[:, :rank], lengths[:rank], axes[:rank]
    residuals = columns - x @ (axes.T / lengths) @ (basis.T @ (root_weights * columns))
    # What is left of an aliased column is rounding error.
    size_before = np.linalg.norm(root_weights * columns, axis=0)
    size_after = np.linalg.norm(root_weights * residuals, axis=0)
    residuals[:, size_after < 1e-7 * size_before] = 0
    return residuals, (basis**2).sum(axis=1)
