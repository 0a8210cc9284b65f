"""The orthogonal fit: balance with a covariate, m(x), instead of a weight."""

from dataclasses import replace

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.models.centring import informed_chances, outside_span
from pathdtr.models.predictors import Predictors
from pathdtr.models.repeats import Repeats
from pathdtr.regime.stage_data import Centred, StageData

_ROUNDS = 2


def orthogonalised(stage: StageData, outcome: Floats, weights: Floats, cells: Floats) -> StageData:
    """Add m(x) to the stage's columns. Its kappas come from a fit without it, then one with it."""
    tuned = stage
    for _ in range(_ROUNDS):
        coefficients = tuned.untie(tuned.outcome.fit(outcome * weights).estimates)
        thresholds, indices = tuned.indices(coefficients)
        chances = informed_chances(cells, thresholds, tuned.expand(indices))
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
    parts = stage.tailoring
    repeats = Repeats(np.column_stack([x, parts.s, parts.r, parts.both, chances.T, stage.received]))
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
