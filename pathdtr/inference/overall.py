"""Is there evidence that any treatment matters? A score test of all blips at all stages.

If no treatment matters, no pseudo-utility is needed: at every stage the observed outcome can be
fitted without its blips. A Wald test would instead rest on each blip's own estimate and variance,
which in thin data makes it reject far too often.
"""

from dataclasses import replace

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.basics.validation import Number, Record
from pathdtr.inference.analysis import Analysis
from pathdtr.inference.learning import sampling
from pathdtr.inference.values import full_weighting
from pathdtr.models.ordinal import index_information, tails
from pathdtr.models.predictors import Predictors
from pathdtr.regime.orthogonal import centred
from pathdtr.regime.problem import Problem
from pathdtr.regime.sharing import shared_directions
from pathdtr.regime.stage_data import StageData
from pathdtr.regime.weighting import Weighting
from pathdtr.survey.variance import wald_test


class OverallTest(Record):
    """`p_value` combines, by Simes's rule, a test of every term and one of the shared effects."""

    terms: int
    p_every_term: Number
    p_shared: Number
    p_value: Number


def overall_test(analysis: Analysis, problem: Problem) -> OverallTest:
    with analysis.runner.full_sample():
        full = full_weighting(analysis, problem)
        scores, spread_out = np.concatenate(
            [_scores(problem, s, full) for s in problem.stages], axis=2
        )
    design, complete = sampling(analysis.setup), problem.complete
    if len(design):
        base = np.where(design.base > 0, design.base, 1)
        totals = [(design.block(span) / base)[:, complete] @ spread_out for span in design.spans()]
        covariance = design.spread.covariance(np.vstack([spread_out.sum(axis=0), *totals]))
    else:
        centred_scores = spread_out - spread_out.sum(axis=0) / analysis.households
        covariance = (rows := centred_scores[analysis.weights > 0]).T @ rows
    total, df = scores.sum(axis=0), design.spread.df
    shared = shared_directions(problem, analysis.weights)
    found = [
        _p_value(total, covariance, df),
        _p_value(total @ shared, shared.T @ covariance @ shared, df),
    ]
    known = np.sort([p for p in found if not np.isnan(p)])
    simes = (known * len(known) / np.arange(1, len(known) + 1)).min() if len(known) else np.nan
    return OverallTest(terms=len(total), p_every_term=found[0], p_shared=found[1], p_value=simes)


def _p_value(total: Floats, covariance: Floats, df: float) -> float:
    """Tied and empty terms add nothing to the test."""
    size = np.sqrt(np.diag(covariance))
    size[size == 0] = 1
    variances, axes = np.linalg.eigh(covariance / np.outer(size, size))
    kept = variances > 1e-9
    if not kept.any() or kept.sum() >= df:
        return np.nan
    return wald_test((total / size) @ axes[:, kept], np.diag(variances[kept]), df)[1]


def _scores(problem: Problem, stage: StageData, full: Weighting) -> Floats:
    """Each household's scores for the blips (2, n, width): as they are, and for their variance."""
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
    return np.stack([scores, scores / np.sqrt(1 - leverage)])
