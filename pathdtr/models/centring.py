"""The orthogonal fit's covariate m(x): a household's expected blip columns."""

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.models.ordinal import index_information

# A part of m(x) this small, beside m(x) itself, is rounding error.
_ALIASED = 1e-6


def informed_chances(cells: Floats, thresholds: Floats, indices: Floats) -> Floats:
    """q (4, n): the propensities `cells` (4, 1, n), weighted by the information at `indices`."""
    shares = cells * np.stack([index_information(thresholds, index) for index in indices])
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
