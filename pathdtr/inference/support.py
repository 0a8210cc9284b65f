"""How many households does an estimate really rest on, and how sure can that few make it?

A design-based variance is made of residuals. A handful of households leave almost none, because
the model fits them, so that variance can be near 0 however little is known. The model's own
variance has no such fault, and serves as a floor.
"""

import numpy as np
from scipy.linalg import eigh

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.models.ordinal import index_information
from pathdtr.regime.backward import StageFit
from pathdtr.regime.rules import as_received

# The floor applies if a configuration has fewer households than this, or a term less support.
THIN_CONFIGURATION, THIN_SUPPORT = 50, 7
# It applies to a regime's gain with less support than this. Above, it would be far too cautious.
THIN_GAIN = 20
# With less support than this, a blip gets no interval.
LEAST_SUPPORT = 2.5
# An outcome is rare if less than this share is off its commonest level. Those are its cases.
_RARE, _FEWEST_CASES = 1 / 3, 5


def model_errors(
    fit: StageFit, weights: Floats, size: float, slopes: Integers | None = None
) -> Floats:
    """The SD of what each household, and then each term's prior, adds to the `slopes`' errors.

    By default those are the blips.
    """
    stage, terms = fit.stage, fit.stage.outcome
    thresholds, indices = stage.indices(fit.coefficients)
    information = stage.expand(index_information(thresholds, as_received(stage, indices)))[0]
    share = weights * fit.fits[-1].balance
    share /= share.sum()
    x = terms.predictors.x / terms.predictors.scale
    x -= np.average(x, axis=0, weights=share * information)
    ridge = np.zeros(x.shape[1]) if terms.ridge is None else terms.ridge / terms.predictors.scale**2
    inverse = np.linalg.inv((x.T * (share * information)) @ x + np.diag(ridge))
    wanted = stage.source[stage.free.shape[1] :] if slopes is None else slopes
    inverse = (inverse / terms.predictors.scale)[:, wanted]
    scores = np.vstack(
        [x * (share * np.sqrt(information))[:, None], np.diag(np.sqrt(ridge / size))]
    )
    return np.asarray(scores @ inverse)


def support(errors: Floats) -> Floats:
    """For each column, the number of equal contributions that would be as evenly spread."""
    squares = errors**2
    with np.errstate(invalid="ignore"):
        return np.asarray(squares.sum(axis=0) ** 2 / (squares**2).sum(axis=0))


def has_few_cases(fit: StageFit, weights: Floats, errors: Floats) -> Flags:
    """For each column of `errors`: does it rest on few cases of a rare outcome?

    A group with no case has no residuals to speak of, however large it is.
    """
    shares = np.average(fit.outcome[:, 0], axis=1, weights=weights)
    cases, squares = 1 - fit.outcome[shares.argmax(), 0], errors**2
    with np.errstate(invalid="ignore"):
        count = support(errors) * (cases @ squares[: len(cases)]) / squares.sum(axis=0)
    return np.asarray((count < _FEWEST_CASES) & (1 - shares.max() < _RARE))


def floor(
    fit: StageFit, covariance: Floats, weights: Floats, size: float, slopes: Integers | None = None
) -> tuple[Floats, Flags]:
    """What thin data add to the slopes' `covariance`, and which have too little support."""
    errors, stage = model_errors(fit, weights, size, slopes), fit.stage
    smallest = np.bincount(stage.received[weights > 0])[stage.occurring].min()
    needed = THIN_CONFIGURATION if smallest < THIN_CONFIGURATION else THIN_SUPPORT
    found = support(errors)
    thin = (found < needed) | has_few_cases(fit, weights, errors)
    return _shortfall(covariance, errors, thin), found < LEAST_SUPPORT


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
