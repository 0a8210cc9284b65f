"""The orthogonal fit: balance with a covariate, m(x), instead of a weight.

The estimand is the stage's blip coefficients. If D_a(x) is a household's blip columns under
configuration a, pi_a its joint propensity score and kappa_a its Fisher information:

    m(x) = sum over a of q_a D_a(x),    where q_a is proportional to pi_a kappa_a

The outcome is fitted on the treatment-free terms, m(x) and the blip, with survey weights alone.
The blips then rest on D_a(x) - m(x), which under the weights kappa has mean 0 given x. So if the
blip and propensity models are right, an error in the treatment-free model biases the blips only to
second order. If the whole outcome model is right, m(x) has coefficients of 0 and does no harm.

m(x) is worked out in the full sample, and every replicate takes it as fixed.
"""

from dataclasses import replace

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.estimation.kernels.ordinal import fisher_information
from pathdtr.estimation.kernels.predictors import Predictors, Repeats
from pathdtr.estimation.stages.stage_data import Centred, StageData

_ROUNDS = 2
# A part of m(x) this small, beside m(x) itself, is rounding error.
_ALIASED = 1e-6


def orthogonalised(
    stage: StageData, outcome: Floats, weights: Floats, propensity: Floats
) -> StageData:
    """Add m(x) to the stage's columns. Its kappas come from a fit without it, then one with it."""
    tuned = stage
    earlier_fits: tuple[tuple[Floats, Floats], ...] = ()
    for _ in range(_ROUNDS):
        coefficients = tuned.untie(tuned.outcome.fit(outcome * weights).estimates)
        thresholds, linear_predictors = tuned.linear_predictors(coefficients)
        q = centring_probabilities(propensity, thresholds, tuned.expand(linear_predictors))
        earlier_fits = (*earlier_fits, tuned.split(coefficients[0]))
        tuned = centred(stage, q, weights[0], earlier_fits)
    return tuned


def centring_probabilities(
    propensity: Floats, thresholds: Floats, linear_predictors: Floats
) -> Floats:
    """q (K, n): the joint `propensity` (K, 1, n) times kappa, scaled to sum to 1 in each row."""
    kappas = np.stack([fisher_information(thresholds, eta) for eta in linear_predictors])
    products = propensity * kappas
    return np.asarray(products / products.sum(axis=0))[:, 0]


def centred(
    stage: StageData, q: Floats, weights: Floats, earlier: tuple[tuple[Floats, Floats], ...] = ()
) -> StageData:
    """The stage with the part of m(x) that its unshrunk treatment-free columns don't hold.

    The new columns stand after the treatment-free ones and before the blip's.
    """
    model, x = stage.outcome, stage.outcome.predictors.x
    free_with_ones = np.column_stack([np.ones(len(weights)), stage.free])
    m = stage.tailoring.expected(q)

    # Equal households must get exactly equal columns, which a matrix product doesn't promise.
    repeats = Repeats(np.column_stack([x, *stage.tailoring.parts, q.T, stage.received]))
    free_with_ones, m = free_with_ones[repeats.distinct], m[repeats.distinct]
    loadings = _loadings(stage, free_with_ones, m, repeats.merge(weights))
    added = repeats.expand((np.hstack([free_with_ones, m]) @ loadings).T).T

    at, count = stage.free.shape[1], added.shape[1]
    predictors = Predictors(np.hstack([x[:, :at], added, x[:, at:]]), weights, repeats=repeats)
    names = [*model.names[:at], *("the centring m(x)" for _ in range(count)), *model.names[at:]]
    ridge = model.ridge
    if ridge is not None:
        ridge = np.insert(ridge, at, np.full(count, model.unit_ridge))
    return replace(
        stage,
        free=np.hstack([stage.free, added]),
        outcome=replace(model, names=names, predictors=predictors, ridge=ridge),
        source=np.append(np.arange(at + count), stage.source[at:] + count),
        centred=Centred(loadings, earlier),
    )


def _loadings(stage: StageData, free_with_ones: Floats, m: Floats, weights: Floats) -> Floats:
    """The matrix that turns [1, treatment-free, m(x)] into the columns to add."""
    free_width = stage.free.shape[1]
    # In a symmetric model, the columns of m(x) are added together as the blip's are.
    add_tied = np.eye(len(stage.outcome.names))[stage.source][free_width:, free_width:]
    is_unshrunk = np.append(True, stage.groups[:free_width] < 0)
    loadings = outside_span(free_with_ones[:, is_unshrunk], m @ add_tied, weights)
    on_unshrunk, on_m = np.split(loadings, [is_unshrunk.sum()])
    on_free = np.zeros((1 + free_width, loadings.shape[1]))
    on_free[is_unshrunk] = on_unshrunk
    return np.vstack([on_free, add_tied @ on_m])


def outside_span(present: Floats, added: Floats, weights: Floats) -> Floats:
    """Loadings on [present, added] that give the part of `added` outside the span of `present`.

    The columns that they give are uncorrelated, with a mean square of 1. Nothing aliased is among
    them, so there may be none.
    """
    root_weights = np.sqrt(weights / weights.sum())[:, None]

    def with_unit_length(x: Floats) -> tuple[Floats, Floats]:
        size = np.linalg.norm(root_weights * x, axis=0)
        size = np.where(size > 0, size, 1.0)
        return root_weights * x / size, size

    present, present_size = with_unit_length(present)
    added, added_size = with_unit_length(added)
    slopes = np.linalg.lstsq(present, added, rcond=1e-11)[0]
    _, lengths, directions = np.linalg.svd(added - present @ slopes, full_matrices=False)
    kept = directions[lengths > _ALIASED].T / lengths[lengths > _ALIASED]
    return np.vstack([-slopes @ kept / present_size[:, None], kept / added_size[:, None]])
