"""Array types and small array helpers shared by every layer.

A docstring gives an array's shape in these letters. Each has one meaning throughout the package.

    n   rows of the table: households, or single people
    d   distinct rows, once those with the same covariates and treatments are merged
    M   members in a row: two for a pair, and one for a person
    L   levels of the treatment, counting none: two, unless it is ordered
    K   treatment configurations, L^M: with two levels, four for a pair and two for a person
    C   levels of the outcome, which has C - 1 cut-points
    J   stages
    R   sets of weights that are fitted at once: replicates, or 1 for the full sample
    p   columns of a design matrix, without its intercept
    P   coefficients of one model: its thresholds, and then its slopes
    B   blip coefficients, of one stage or of all stages side by side
    Q   estimates of any other kind
    D   random draws of a pseudo-utility
    m   imputations

An axis of length 1 + R holds the full sample first, and then the replicates.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
# What pandas.read_sas gives for each zero of a transport file.
SAS_ZERO = 16.0**-65


def effective_size(weights: Floats) -> float:
    """Kish's effective sample size: (sum of w)^2 / (sum of w^2)."""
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
    sas_zeros = floats == SAS_ZERO
    return np.where(sas_zeros, 0.0, floats) if sas_zeros.any() else floats


def indicators(categories: Integers, levels: int) -> Floats:
    """The 0/1 indicators (levels, ...) of `categories`, which are numbered from 0."""
    return np.equal.outer(np.arange(levels), categories).astype(float)


def at_received(by_configuration: Floats, received: Integers) -> Floats:
    """Each row's value (R, n) in the configuration that it `received`, from values (K, R, n)."""
    is_received = indicators(received, len(by_configuration))
    return np.asarray(np.einsum("krn,kn->rn", by_configuration, is_received))
