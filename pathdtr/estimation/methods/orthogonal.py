"""The orthogonal fit: balance with a covariate, m(x), instead of a weight."""

from dataclasses import replace

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.estimation.kernels.ordinal import fisher_information
from pathdtr.estimation.kernels.predictors import Predictors, Repeats
from pathdtr.estimation.stages.stage_data import Centred, StageData

_ROUNDS = 2


def orthogonalised(stage: StageData, outcome: Floats, weights: Floats, cells: Floats) -> StageData:
    """Add m(x) to the stage's columns. Its kappas come from a fit without it, then one with it."""
    tuned = stage
    for _ in range(_ROUNDS):
        coefficients = tuned.untie(tuned.outcome.fit(outcome * weights).estimates)
        thresholds, indices = tuned.linear_predictors(coefficients)
        chances = centring_probabilities(cells, thresholds, tuned.expand(indices))
        earlier = tuned.centred.earlier if tuned.centred else ()
        tuned = centred(stage, chances, weights[0], (*earlier, tuned.split(coefficients[0])))
    return tuned


def centred(
    stage: StageData,
    chances: Floats,
    weights: Floats,
    earlier: tuple[tuple[Floats, Floats], ...] = (),
) -> StageData:
    """The stage with the part of m(x) that its unshrunk treatment-free columns don't hold."""
    terms, width = stage.outcome, stage.free.shape[1]
    expected = stage.tailoring.expected(chances)
    tie = np.eye(len(terms.names))[stage.source][width:, width:]
    known, unshrunk = np.column_stack([np.ones(len(weights)), stage.free]), stage.groups[:width] < 0
    kept = np.append(True, unshrunk)
    found = outside_span(known[:, kept], expected @ tie, weights)
    on_known = np.zeros((width + 1, found.shape[1]))
    on_known[kept] = found[: kept.sum()]
    loadings = np.vstack([on_known, tie @ found[kept.sum() :]])

    count, x = found.shape[1], terms.predictors.x
    repeats = Repeats(np.column_stack([x, *stage.tailoring.parts, chances.T, stage.received]))
    # Equal households must get exactly equal columns, which a matrix product doesn't promise.
    added = repeats.expand((np.hstack([known, expected])[repeats.distinct] @ loadings).T).T
    predictors = Predictors(
        np.hstack([x[:, :width], added, x[:, width:]]), weights, repeats=repeats
    )
    names = [*terms.names[:width], *["the centring m(x)"] * count, *terms.names[width:]]
    ridge = terms.ridge
    if ridge is not None:
        ridge = np.insert(ridge, width, np.full(count, terms.unit_ridge))
    return replace(
        stage,
        free=np.hstack([stage.free, added]),
        outcome=replace(terms, names=names, predictors=predictors, ridge=ridge),
        source=np.append(np.arange(width + count), stage.source[width:] + count),
        centred=Centred(loadings, earlier),
    )


# A part of m(x) this small, beside m(x) itself, is rounding error.
_ALIASED = 1e-6


def centring_probabilities(cells: Floats, thresholds: Floats, indices: Floats) -> Floats:
    """q (K, n): the propensities `cells` (K, 1, n), weighted by the information at `indices`."""
    shares = cells * np.stack([fisher_information(thresholds, index) for index in indices])
    return np.asarray(shares / shares.sum(axis=0))[:, 0]


def outside_span(known: Floats, added: Floats, weights: Floats) -> Floats:
    """Loadings (p + q, k) on [known, added] that give the part of `added` outside `known`'s span.

    The k columns that they give are uncorrelated, with a mean square of 1. Nothing aliased is
    among them, so k may be 0.
    """
    root = np.sqrt(weights / weights.sum())[:, None]
    sizes = [np.linalg.norm(root * x, axis=0) for x in (known, added)]
    known_size, added_size = (np.where(size > 0, size, 1.0) for size in sizes)
    known, added = root * known / known_size, root * added / added_size
    slopes = np.linalg.lstsq(known, added, rcond=1e-11)[0]
    _, lengths, directions = np.linalg.svd(added - known @ slopes, full_matrices=False)
    kept = directions[lengths > _ALIASED].T / lengths[lengths > _ALIASED]
    return np.vstack([-slopes @ kept / known_size[:, None], kept / added_size[:, None]])
