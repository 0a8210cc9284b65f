"""Figures that are made too coarse to be one household's value, or to give a count."""

from collections.abc import Iterable

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.basics.losses import share_steps


def smoothed_quantiles(
    values: Floats, weights: Floats, shares: Iterable[float], minimum: int
) -> list[float]:
    """Each quantile as the mean of `minimum` neighbours, so that none is one household's value."""
    order = np.argsort(values[weights > 0], kind="stable")
    values, reached = values[weights > 0][order], np.cumsum(weights[weights > 0][order])
    width = min(max(minimum, 1), len(values))
    middles = np.searchsorted(reached, np.array(list(shares)) * reached[-1])
    starts = np.clip(middles - width // 2, 0, len(values) - width)
    return [float(values[start : start + width].mean()) for start in starts]


def coarse_share(share: float, households: int, minimum: int) -> float:
    """Round to whole percentage points, or more coarsely if a point is under `minimum`."""
    steps = share_steps(households, minimum)
    return round(share * steps) / steps
