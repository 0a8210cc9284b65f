"""How many households does an estimate really rest on, and how sure can that few make it?

A design-based variance is made of residuals. A handful of households leave almost none, because
the model fits them, so that variance can be near 0 however little is known. The model's own
variance has no such fault, and serves as a floor.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.kernels.ordinal import fisher_information
from pathdtr.estimation.methods.rules import as_received
from pathdtr.estimation.regime.backward import StageFit


def model_errors(fit: StageFit, weights: Floats, slopes: Integers | None = None) -> Floats:
    """Where the model says that the errors of some `slopes`, by default the blips, come from.

    The rows are the SDs of what each household, and then each term's prior, adds to them.
    """
    stage, terms = fit.stage, fit.stage.outcome
    thresholds, indices = stage.linear_predictors(fit.coefficients)
    information = stage.expand(fisher_information(thresholds, as_received(stage, indices)))[0]
    share = weights * fit.fits[-1].balance
    share /= share.sum()
    x = terms.predictors.x / terms.predictors.scale
    x -= np.average(x, axis=0, weights=share * information)
    ridge = np.zeros(x.shape[1]) if terms.ridge is None else terms.ridge / terms.predictors.scale**2
    inverse = np.linalg.inv((x.T * (share * information)) @ x + np.diag(ridge))
    wanted = stage.source[stage.free.shape[1] :] if slopes is None else slopes
    inverse = (inverse / terms.predictors.scale)[:, wanted]
    scores = np.vstack(
        [x * (share * np.sqrt(information))[:, None], np.diag(np.sqrt(ridge / stage.size))]
    )
    return np.asarray(scores @ inverse)


def effective_sample_size(errors: Floats) -> Floats:
    """How many households each estimate rests on: as many equal ones would be as evenly spread."""
    squares = errors**2
    with np.errstate(invalid="ignore"):
        return np.asarray(squares.sum(axis=0) ** 2 / (squares**2).sum(axis=0))


def has_few_cases(fit: StageFit, weights: Floats, errors: Floats) -> Flags:
    """Does each estimate, a column of `errors`, rest on few cases of a rare outcome?

    A group with no case has no residuals to speak of, however large it is.
    """
    shares = np.average(fit.outcome[:, 0], axis=1, weights=fit.stage.weigh(weights))
    cases, squares = 1 - fit.outcome[shares.argmax(), 0], errors**2
    with np.errstate(invalid="ignore"):
        count = (
            effective_sample_size(errors) * (cases @ squares[: len(cases)]) / squares.sum(axis=0)
        )
    return np.asarray(
        (count < THRESHOLDS.fewest_cases) & (1 - shares.max() < THRESHOLDS.rare_outcome)
    )


class Floor(NamedTuple):
    added: Floats
    unsupported: Flags


def variance_bound(
    fit: StageFit, covariance: Floats, weights: Floats, slopes: Integers | None = None
) -> Floor:
    """What thin data add to the slopes' `covariance`, and which have too little support."""
    errors, stage = model_errors(fit, weights, slopes), fit.stage
    smallest = np.bincount(stage.received[stage.weigh(weights) > 0])[stage.occurring].min()
    few = THRESHOLDS.thin_configuration
    needed = few if smallest < few else THRESHOLDS.thin_blip
    found = effective_sample_size(errors)
    thin = (found < needed) | has_few_cases(fit, weights, errors)
    return Floor(_shortfall(covariance, errors, thin), found < THRESHOLDS.least_for_blip)


def _shortfall(covariance: Floats, errors: Floats, thin: Flags) -> Floats:
    """What raises the `thin` terms' `covariance`, in every direction, to at least the model's."""
    added = np.zeros_like(covariance)
    if thin.any() and np.isfinite(covariance).all():
        block, size = np.ix_(thin, thin), np.linalg.norm(errors[:, thin], axis=0)
        # Tied terms make the model's covariance singular, so work in its own directions.
        _, lengths, axes = np.linalg.svd(errors[:, thin] / size, full_matrices=False)
        root = (axes.T * lengths)[:, lengths > 1e-7] * size[:, None]
        whiten = np.linalg.pinv(root)
        ratios, directions = eigh(whiten @ covariance[block] @ whiten.T)
        short = root @ directions * np.sqrt(np.maximum(1 - ratios, 0))
        added[block] = short @ short.T
    return added
