"""Round spline knots. They are saved with the results, and a raw one is a household's value."""

import numpy as np

from pathdtr.arrays import Floats


def round_knots(knots: Floats, inner: bool = True) -> Floats:
    """Move the two ends outward to round numbers, and round the `inner` knots more finely."""
    low, high = knots[0], knots[-1]
    if low == high:
        return knots
    digits = -int(np.floor(np.log10((high - low) / 5)))
    unit = 10.0**-digits
    rounded = knots.copy()
    if inner:
        # Finer than the gaps between knots, so that a skewed variable keeps them apart.
        gap = np.diff(np.unique(knots)).min()
        rounded = np.round(knots, max(digits + 1, -int(np.floor(np.log10(gap / 5)))))
    rounded[knots == low] = min(low, np.round(np.floor(low / unit) * unit, digits))
    rounded[knots == high] = max(high, np.round(np.ceil(high / unit) * unit, digits))
    return rounded
