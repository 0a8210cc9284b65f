"""Pseudo-utilities: the outcome that an earlier stage is fitted to."""

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.models.ordinal import indicators, probabilities, tails


def draw(shares: Floats, uniforms: Floats) -> Floats:
    """Turn category probabilities (C, R, n) into one-hot draws, by `uniforms` (n,) or (R, n)."""
    categories = (uniforms > np.cumsum(shares[:-1], axis=0)).sum(axis=0)
    return indicators(categories, len(shares))


def shift(shares: Floats, thresholds: Floats, index: Floats, gain: Floats) -> Floats:
    """Move `shares` (C, 1 or R, n) as if each index rose by `gain`, keeping its latent error.

    Given category u, the error is logistic, truncated to (zeta_(u-1), zeta_u) less the index.
    The result is at most c if the error is below zeta_c - index - gain.
    """
    below, above = tails(thresholds, index)
    new_below, new_above = tails(thresholds, index + gain)
    width = probabilities(thresholds, index)
    at_most = np.zeros_like(new_below)
    for level, share in enumerate(shares):
        if level == 0:
            reach = new_below
        else:
            # Equal to new_below - below, but exact when both are near 1.
            reach = new_below * above[level - 1] - new_above * below[level - 1]
        at_most += share * np.clip(reach / width[level], 0, 1)
    edges = np.concatenate([np.zeros_like(at_most[:1]), at_most, np.ones_like(at_most[:1])])
    return np.maximum(np.diff(edges, axis=0), 0)
