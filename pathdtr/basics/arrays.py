"""Array types and small array helpers shared by every layer."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
# What pandas.read_sas gives for each zero of a transport file.
SAS_ZERO = 16.0**-65


def effective_size(weights: Floats) -> float:
    """Kish's effective sample size."""
    largest = weights.max(initial=0.0)
    if largest == 0:
        return 0.0
    relative = weights / largest
    return float(relative.sum() ** 2 / (relative @ relative))


def moments(x: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Weighted means and standard deviations of the columns of `x` (n, p)."""
    share = weights / weights.sum()
    mean = share @ x
    return mean, np.sqrt(share @ (x - mean) ** 2)


def as_floats(numbers: pd.Series | pd.DataFrame) -> Floats:
    """The values as floats. A blank in one of pandas's nullable types becomes NaN."""
    plain = numbers.to_numpy()
    floats = np.asarray(numbers.astype(float) if plain.dtype == object else plain, dtype=float)
    return np.where(zeros, 0.0, floats) if (zeros := floats == SAS_ZERO).any() else floats


def indicators(categories: Integers, levels: int) -> Floats:
    """One-hot shares (C, ...) of categories that are numbered from 0."""
    return np.equal.outer(np.arange(levels), categories).astype(float)


def at_received(by_configuration: Floats, received: Integers) -> Floats:
    """Pick each household's own configuration from (K, R, n), giving (R, n)."""
    own = indicators(received, len(by_configuration))
    return np.asarray(np.einsum("krn,kn->rn", by_configuration, own))
