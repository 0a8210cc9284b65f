"""Pseudo-utilities: the outcome that an earlier stage is fitted to."""

import numpy as np

from pathdtr.basics.arrays import Floats, indicators
from pathdtr.estimation.kernels.ordinal import category_widths, tails
from pathdtr.estimation.kernels.predictors import tiles


def draw(shares: Floats, uniforms: Floats) -> Floats:
    """Turn category probabilities (C, R, n) into one-hot draws, by `uniforms` (n,) or (R, n)."""
    categories = (uniforms > np.cumsum(shares[:-1], axis=0)).sum(axis=0)
    return indicators(categories, len(shares))


def shift(shares: Floats, thresholds: Floats, index: Floats, gain: Floats) -> Floats:
    """Move `shares` (C, 1 or R, n) as if each index rose by `gain`, keeping its latent error.

    Given category u, the error is logistic, truncated to (zeta_(u-1), zeta_u) less the index.
    The result is at most c if the error is below zeta_c - index - gain.
    """
    moved = np.empty((len(shares), *np.broadcast_shapes(index.shape, gain.shape)))
    moved[:] = shares
    # About half have no gain: they had no decision, or had what the rule gives.
    moving = np.flatnonzero(gain.any(axis=0))
    for tile in tiles(len(moving), moved.shape[1]):
        rows = moving[tile]
        own_index, own_gain = index.take(rows, axis=1), gain.take(rows, axis=1)
        moved[..., rows] = _shift(shares.take(rows, axis=2), thresholds, own_index, own_gain)
    return moved


def _shift(shares: Floats, thresholds: Floats, index: Floats, gain: Floats) -> Floats:
    below, above = tails(thresholds, index)
    new_below, new_above = tails(thresholds, index + gain)
    widths = category_widths(thresholds, below, above)
    at_most, reach = np.zeros_like(new_below), new_below.copy()
    for level, (share, width) in enumerate(zip(shares, widths, strict=True)):
        if level:  # Equal to new_below - below, but exact when both are near 1.
            np.multiply(new_below, above[level - 1], out=reach)
            reach -= new_above * below[level - 1]
        at_most += np.multiply(np.clip(reach, 0, width, out=reach), share / width, out=reach)
    moved = np.concatenate([at_most, 1 - at_most[-1:]])
    moved[1:-1] -= at_most[:-1]
    return np.maximum(moved, 0, out=moved)
