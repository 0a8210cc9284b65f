"""Pseudo-utilities: the outcome that an earlier stage is fitted to."""

from collections.abc import Callable, Iterator

import numpy as np

from pathdtr.basics.arrays import Floats, indicators
from pathdtr.estimation.kernels.ordinal import category_widths, tails


def draw(shares: Floats, uniforms: Floats) -> Floats:
    """Turn category probabilities (C, R, n) into one-hot draws, by `uniforms` (n,) or (R, n)."""
    categories = (uniforms > np.cumsum(shares[:-1], axis=0)).sum(axis=0)
    return indicators(categories, len(shares))


def shift(
    shares: Floats,
    thresholds: Floats,
    linear_predictor: Floats,
    change: Floats,
    expand: Callable[[Floats], Floats] = np.asarray,
) -> Floats:
    """Move `shares` (C, 1 or R, n) as if each linear predictor, eta, rose by `change`.

    A row keeps its latent error, which given category u is logistic, truncated to
    (zeta_(u-1) - eta, zeta_u - eta). With F_c = expit(zeta_c - eta), and G_c the same after the
    change:

        P(moved outcome <= c | u) = (G_c - F_(u-1)) / (F_u - F_(u-1)), clipped to [0, 1]

    That depends on the covariates alone. So eta and its `change` may be given for the distinct rows
    (R, d), with the function that will `expand` them to all n.
    """
    weightings = max(len(linear_predictor), len(change))
    moved = np.zeros((len(shares), weightings, shares.shape[2]))
    at_most = moved[:-1]
    for share, given_level in zip(
        shares, _at_most_given_level(thresholds, linear_predictor, change), strict=True
    ):
        at_most += share * expand(given_level)
    # From cumulative probabilities back to each category's.
    moved[-1] = shares.sum(axis=0)
    for level in range(len(shares) - 1, 0, -1):
        moved[level] -= moved[level - 1]
    return np.maximum(moved, 0, out=moved)


def _at_most_given_level(
    thresholds: Floats, linear_predictor: Floats, change: Floats
) -> Iterator[Floats]:
    """For each level u in turn, P(moved outcome <= c | u), as (C - 1, R, d)."""
    cuts = np.arange(thresholds.shape[1])
    shape = len(cuts), *np.broadcast_shapes(linear_predictor.shape, change.shape)
    # About half don't move: they had no decision, or had what the rule gives.
    moving = np.flatnonzero(change.any(axis=0))
    eta = linear_predictor.take(moving, axis=1)
    below, above = tails(thresholds, eta)
    new_below, new_above = tails(thresholds, eta + change.take(moving, axis=1))
    for level, width in enumerate(category_widths(thresholds, below, above)):
        numerator = new_below
        if level > 0:  # G_c - F_(u-1), in a form that is exact when both are near 1.
            numerator = new_below * above[level - 1] - new_above * below[level - 1]
        at_most = np.empty(shape)
        at_most[:] = (level <= cuts)[:, None, None]
        at_most[..., moving] = np.clip(numerator / width, 0, 1)
        yield at_most
