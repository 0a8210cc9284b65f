"""Pieces shared by the generators. They use none of the estimator's code, so they can test it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import expit

from pathdtr.basics.arrays import Floats, Integers

Generator = np.random.Generator


def draw_treatments(rng: Generator, log_odds: Floats, log_odds_ratio: Floats) -> Integers:
    """Draw both members' treatments (2, n), given their log odds (2, n) and their association."""
    p, q = expit(log_odds)
    ratio = np.exp(log_odds_ratio)
    b = 1 + (ratio - 1) * (p + q)
    both = 2 * ratio * p * q / (b + np.sqrt(np.maximum(b**2 - 4 * ratio * (ratio - 1) * p * q, 0)))
    u = rng.random(len(p))
    # On one uniform, s takes [0, p) and r takes a stretch of length q that overlaps it by `both`.
    return np.stack([u < p, (p - both <= u) & (u < p - both + q)]).astype(np.intp)


def draw_utility(rng: Generator, index: Floats, thresholds: tuple[float, ...]) -> Integers:
    """One latent error for each household, shared by all rows of `index` (..., n)."""
    return np.asarray(1 + np.searchsorted(thresholds, index + rng.logistic(size=index.shape[-1])))


def four_blips(s: Floats, r: Floats, both: Floats) -> Floats:
    """The blips (4, n) of (0,0), (1,0), (0,1) and (1,1)."""
    return np.stack(np.broadcast_arrays(0 * s, s, r, s + r + both))


def pick(blips: Floats, treatments: Integers) -> Floats:
    """The blip of the treatments (2, n) that were given."""
    return np.asarray(blips[treatments[0] + 2 * treatments[1], np.arange(blips.shape[1])])


def household_table(members: Mapping[str, np.ndarray], **households: np.ndarray) -> pd.DataFrame:
    """`members` holds arrays (2, n), each of which becomes x_s, x_r and x_h."""
    columns = {
        f"{name}_{end}": row
        for name, both in members.items()
        for end, row in zip("srh", (both[0], both[1], both[0] + both[1]), strict=True)
    }
    return pd.DataFrame(columns | households)
