"""Pseudo-utilities: the outcome that an earlier stage is fitted to."""

import numpy as np

from pathdtr.basics.arrays import Floats, indicators
from pathdtr.estimation.kernels.ordinal import category_widths, tails
from pathdtr.estimation.kernels.predictors import tiles


def draw(shares: Floats, uniforms: Floats) -> Floats:
    """Turn category probabilities (C, R, n) into one-hot draws, by `uniforms` (n,) or (R, n)."""
    categories = (uniforms > np.cumsum(shares[:-1], axis=0)).sum(axis=0)
    return indicators(categories, len(shares))


def shift(shares: Floats, thresholds: Floats, linear_predictor: Floats, change: Floats) -> Floats:
    """Move `shares` (C, 1 or R, n) as if each linear predictor, eta, rose by `change`.

    A row keeps its latent error, which given category u is logistic, truncated to
    (zeta_(u-1) - eta, zeta_u - eta). With F_c = expit(zeta_c - eta), and G_c the same after the
    change:

        P(moved outcome <= c | u) = (G_c - F_(u-1)) / (F_u - F_(u-1)), clipped to [0, 1]
    """
    moved = np.empty((len(shares), *np.broadcast_shapes(linear_predictor.shape, change.shape)))
    moved[:] = shares
    # About half don't move: they had no decision, or had what the rule gives.
    moving = np.flatnonzero(change.any(axis=0))
    for tile in tiles(len(moving), moved.shape[1]):
        rows = moving[tile]
        moved[..., rows] = _shift(
            shares.take(rows, axis=2),
            thresholds,
            linear_predictor.take(rows, axis=1),
            change.take(rows, axis=1),
        )
    return moved


def _shift(shares: Floats, thresholds: Floats, linear_predictor: Floats, change: Floats) -> Floats:
    below, above = tails(thresholds, linear_predictor)
    new_below, new_above = tails(thresholds, linear_predictor + change)
    widths = category_widths(thresholds, below, above)
    at_most = np.zeros_like(new_below)
    numerator = new_below.copy()
    for level, (share, width) in enumerate(zip(shares, widths, strict=True)):
        if level > 0:  # G_c - F_(u-1), in a form that is exact when both are near 1.
            np.multiply(new_below, above[level - 1], out=numerator)
            numerator -= new_above * below[level - 1]
        np.clip(numerator, 0, width, out=numerator)
        numerator *= share / width
        at_most += numerator
    # From cumulative probabilities back to each category's.
    moved = np.concatenate([at_most, 1 - at_most[-1:]])
    moved[1:-1] -= at_most[:-1]
    return np.maximum(moved, 0, out=moved)
