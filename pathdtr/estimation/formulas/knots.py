"""Round spline knots. They are saved with the results, and a raw one is a household's value."""

from collections.abc import Container

import numpy as np

from pathdtr.basics.arrays import Floats


def round_knots(knots: Floats, given: Container[str] = ()) -> Floats:
    """Move the ends outward to round numbers, and round the inner knots more finely.

    Whichever of "knots", "lower_bound" and "upper_bound" the user has `given` stay as they are.
    """
    low, high = knots[0], knots[-1]
    if low == high:
        return knots
    # The ends go to multiples of a unit: 1, 2, 5 or 10 times a power of ten, and the least of those
    # that spans the range in five steps.
    digits = -int(np.floor(np.log10((high - low) / 5)))
    unit = next(k * 10.0**-digits for k in (1, 2, 5, 10) if 5.001 * k * 10.0**-digits >= high - low)
    rounded = knots.copy()
    if "knots" not in given:
        # Finer than the gaps between knots, so that a skewed variable keeps them apart.
        gap = np.diff(np.unique(knots)).min()
        rounded = np.round(knots, max(digits + 1, -int(np.floor(np.log10(gap / 5)))))
    below, above = np.round([np.floor(low / unit) * unit, np.ceil(high / unit) * unit], digits)
    rounded[knots == low] = low if "lower_bound" in given else min(low, below)
    rounded[knots == high] = high if "upper_bound" in given else max(high, above)
    return rounded
