"""Is there evidence that any treatment matters? A score test of all blips at all stages.

If no treatment matters, no pseudo-utility is needed: at every stage the observed outcome can be
fitted without its blips. A Wald test would instead rest on each blip's own estimate and variance,
which in thin data makes it reject far too often.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis, ImputationFit, PenaltyStep
from pathdtr.analysis.inference.rule_learning import sampling
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.setup.setup import Setup
from pathdtr.basics.arrays import Floats
from pathdtr.basics.multiplicity import simes
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.kernels.ordinal import fisher_information, tails
from pathdtr.estimation.kernels.predictors import Predictors
from pathdtr.estimation.methods.orthogonal import centred
from pathdtr.estimation.methods.term_groups import shared_directions
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.weighting import Weighting
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results.stored import OverallTest
from pathdtr.survey.estimated import Estimated, rubin


def overall_test(analysis: Analysis, penalty_step: PenaltyStep) -> OverallTest:
    scores = rubin(
        analysis.in_each("Testing", partial(_total_scores, analysis.setup, penalty_step))
    )
    problem = analysis.first.problem
    shared = scores.times(
        shared_directions(problem.stages, problem.term_groups, analysis.weights).T
    )
    every_term, p_shared = _p_value(scores), _p_value(shared)
    return OverallTest(
        terms=len(scores.estimate),
        p_every_term=every_term,
        p_shared=p_shared,
        p_value=simes([every_term, p_shared]),
    )


def _p_value(scores: Estimated) -> float:
    own = scores.distinct()
    return own.test()[1] if 0 < len(own.estimate) < own.design_df else np.nan


def _total_scores(
    setup: Setup, penalty_step: PenaltyStep, imputation: ImputationFit, runner: Runner
) -> Estimated:
    problem = penalty_step(imputation.problem)
    with runner.full_sample():
        full = imputation.weighting_with_propensities(problem, setup)
        stages = [_scores(problem, stage, full) for stage in problem.stages]
    scores = _Scores(*map(np.hstack, zip(*stages, strict=True)))
    design, complete = sampling(setup), problem.complete
    spread_out = _steadied(scores.unshrunk, scores.expected)
    if len(design):
        base = np.where(design.base > 0, design.base, 1)
        totals = [(design.block(span) / base)[:, complete] @ spread_out for span in design.spans()]
        covariance = design.variance.covariance(np.vstack([spread_out.sum(axis=0), *totals]))
    else:
        rows = spread_out[imputation.weights > 0]
        covariance = (rows - rows.mean(axis=0)).T @ (rows - rows.mean(axis=0))
    return Estimated.of(scores.fitted.sum(axis=0), covariance, design.variance.df)


def _steadied(seen: Floats, expected: Floats) -> Floats:
    """Rescale the scores `seen` (n, K), to bring their variance nearer to the `expected`'s.

    A small group in which no one has a rare outcome shows too little variance. One in which a few
    do has too little by the model. Either alone would reject too often.
    """
    size = np.linalg.norm(expected, axis=0)
    unit = np.where(size > 0, size, 1.0)
    _, lengths, axes = np.linalg.svd(expected / unit, full_matrices=False)
    lengths, axes = lengths[lengths > 1e-7], axes[lengths > 1e-7]
    patterns, ratios, turn = np.linalg.svd(seen / unit @ axes.T / lengths, full_matrices=False)
    kept = np.where(ratios < 1, THRESHOLDS.kept_of_shortfall, THRESHOLDS.kept_of_excess)
    variances = 1 + (ratios**2 - 1) * kept
    return np.asarray((patterns * np.sqrt(variances)) @ turn * lengths @ axes * size)


class _Scores(NamedTuple):
    """Each household's scores for the blips, (n, width)."""

    fitted: Floats
    unshrunk: Floats  # As they would be if the fit had not shrunk their residuals.
    expected: Floats  # With the SD that the model gives a residual, in place of that residual.


def _scores(problem: Problem, stage: StageData, full: Weighting) -> _Scores:
    """Fit a stage without its blips, and see what their columns could still explain."""
    weights, cells = stage.weigh(full.weights), full.joint_propensity(stage)
    assert cells is not None
    stage = centred(stage, cells[:, 0], weights[0])
    # Shrunk columns are left out. m(x) guards against what they would have explained.
    kept = np.flatnonzero(stage.groups[: stage.free.shape[1]] < 0)
    x, terms = stage.free[:, kept], stage.outcome
    null = replace(
        terms,
        names=[terms.names[k] for k in kept.tolist()],
        predictors=Predictors(x, weights[0]),
        ridge=None if terms.ridge is None else terms.ridge[kept],
    )
    fitted, cuts = null.fit(problem.observed * weights).estimates, len(problem.levels) - 1
    thresholds, index = fitted[:, :cuts], fitted[:, cuts:] @ x.T
    below = np.pad(
        tails(thresholds, index)[0][:, 0], ((1, 1), (0, 0)), constant_values=((0, 1), (0, 0))
    )
    each = np.arange(len(x))
    residual = below[problem.categories, each] + below[problem.categories + 1, each] - 1

    root = np.sqrt(weights * fisher_information(thresholds, index))[0][:, None]
    known = np.column_stack([np.ones(len(x)), (x - null.predictors.mean) / null.predictors.scale])
    basis, lengths, axes = np.linalg.svd(root * known, full_matrices=False)
    rank, blip = (lengths > 1e-9 * lengths[0]).sum(), stage.tailoring.design(stage.received)
    left = blip - known @ (axes[:rank].T / lengths[:rank]) @ (basis[:, :rank].T @ (root * blip))
    left[:, np.linalg.norm(root * left, axis=0) < 1e-7 * np.linalg.norm(root * blip, axis=0)] = 0
    scores = (weights[0] * residual)[:, None] * left
    # A fitted model shrinks each residual by its leverage.
    leverage = np.minimum((basis[:, :rank] ** 2).sum(axis=1, keepdims=True), 0.75)
    return _Scores(scores, scores / np.sqrt(1 - leverage), np.sqrt(weights.T) * root * left)
