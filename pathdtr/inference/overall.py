"""Is there evidence that any treatment matters? A score test of all blips at all stages.

If no treatment matters, no pseudo-utility is needed: at every stage the observed outcome can be
fitted without its blips. A Wald test would instead rest on each blip's own estimate and variance,
which in thin data makes it reject far too often.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.basics.validation import Number, Record
from pathdtr.inference.analysis import Adapt, Analysis, Part
from pathdtr.inference.evaluator import full_weighting
from pathdtr.inference.learning import sampling
from pathdtr.inference.runner import Runner
from pathdtr.inference.setup import Setup
from pathdtr.models.ordinal import index_information, tails
from pathdtr.models.predictors import Predictors
from pathdtr.regime.orthogonal import centred
from pathdtr.regime.problem import Problem
from pathdtr.regime.sharing import shared_directions
from pathdtr.regime.stage_data import StageData
from pathdtr.regime.weighting import Weighting
from pathdtr.survey.estimated import Estimated, rubin

# The shares that are kept of the gap between the variance seen and the model's. These held the
# test's level in simulations with 1 to 18 terms and rare outcomes.
_KEPT_OF_SHORTFALL, _KEPT_OF_EXCESS = 1 / 3, 1 / 2


class OverallTest(Record):
    """`p_value` combines, by Simes's rule, a test of every term and one of the shared effects."""

    terms: int
    p_every_term: Number
    p_shared: Number
    p_value: Number


def overall_test(analysis: Analysis, adapt: Adapt) -> OverallTest:
    scores = rubin(analysis.in_each("Testing", partial(_total_scores, analysis.setup, adapt)))
    shared = scores.times(shared_directions(analysis.problem, analysis.weights).T)
    every_term, p_shared = _p_value(scores), _p_value(shared)
    return OverallTest(
        terms=len(scores.estimate),
        p_every_term=every_term,
        p_shared=p_shared,
        p_value=simes([every_term, p_shared]),
    )


def simes(p_values: Sequence[float]) -> float:
    """One p-value for all of the hypotheses that could be tested."""
    known = np.sort([p for p in p_values if not np.isnan(p)])
    return (known * len(known) / np.arange(1, len(known) + 1)).min() if len(known) else np.nan


def _p_value(scores: Estimated) -> float:
    own = scores.distinct()
    return own.test()[1] if 0 < len(own.estimate) < own.design_df else np.nan


def _total_scores(setup: Setup, adapt: Adapt, part: Part, runner: Runner) -> Estimated:
    problem = adapt(part.problem)
    with runner.full_sample():
        full = full_weighting(setup, part, problem)
        scores, seen, expected = np.concatenate(
            [_scores(problem, stage, full) for stage in problem.stages], axis=2
        )
    design, complete, spread_out = sampling(setup), problem.complete, _steadied(seen, expected)
    if len(design):
        base = np.where(design.base > 0, design.base, 1)
        totals = [(design.block(span) / base)[:, complete] @ spread_out for span in design.spans()]
        covariance = design.spread.covariance(np.vstack([spread_out.sum(axis=0), *totals]))
    else:
        rows = spread_out[part.weights > 0]
        covariance = (rows - rows.mean(axis=0)).T @ (rows - rows.mean(axis=0))
    return Estimated.of(scores.sum(axis=0), covariance, design.spread.df)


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
    variances = 1 + (ratios**2 - 1) * np.where(ratios < 1, _KEPT_OF_SHORTFALL, _KEPT_OF_EXCESS)
    return np.asarray((patterns * np.sqrt(variances)) @ turn * lengths @ axes * size)


def _scores(problem: Problem, stage: StageData, full: Weighting) -> Floats:
    """Each household's scores for the blips (3, n, width): as they are, as they would be without
    the fit, and with the SD that the model gives its residual in place of that residual."""
    weights, cells = full.weights, full.cells(stage)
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

    root = np.sqrt(weights * index_information(thresholds, index))[0][:, None]
    known = np.column_stack([np.ones(len(x)), (x - null.predictors.mean) / null.predictors.scale])
    basis, lengths, axes = np.linalg.svd(root * known, full_matrices=False)
    rank, blip = (lengths > 1e-9 * lengths[0]).sum(), stage.tailoring.design(stage.received)
    left = blip - known @ (axes[:rank].T / lengths[:rank]) @ (basis[:, :rank].T @ (root * blip))
    left[:, np.linalg.norm(root * left, axis=0) < 1e-7 * np.linalg.norm(root * blip, axis=0)] = 0
    scores = (weights[0] * residual)[:, None] * left
    # A fitted model shrinks each residual by its leverage.
    leverage = np.minimum((basis[:, :rank] ** 2).sum(axis=1, keepdims=True), 0.75)
    return np.stack([scores, scores / np.sqrt(1 - leverage), np.sqrt(weights.T) * root * left])
