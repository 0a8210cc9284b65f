"""Korn and Graubard's interval for a survey proportion, and NCHS's rule for its reliability."""

import numpy as np
from scipy.special import betaincinv

from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.survey.variance import critical_value

_NARROW, _WIDE, _WIDE_FOR_ITS_SIZE = 0.05, 0.30, 1.3


def _effective_size(share: float, se: float, count: int) -> float:
    """The size of a simple random sample that would give this standard error."""
    varies = 1e-12 < share < 1 - 1e-12 and se > 0
    return share * (1 - share) / se**2 if varies else count


def korn_graubard(share: float, se: float, count: int, df: float) -> tuple[float, float]:
    """The 95% limits of a `share` of `count` households.

    They are Clopper and Pearson's, at the effective sample size. That size is reduced for the
    design's degrees of freedom, and is never more than the count.
    """
    if np.isnan(share + se):
        return np.nan, np.nan
    share, size = min(max(share, 0), 1), float(count)
    if 1e-12 < share < 1 - 1e-12:
        few_df = (critical_value(count - 1) / critical_value(df)) ** 2
        size = min(size, _effective_size(share, se, count) * few_df)
    hits, misses = size * share, size * (1 - share)
    lower = betaincinv(hits, misses + 1, 0.025) if share > 1e-12 else 0.0
    upper = betaincinv(hits + 1, misses, 0.975) if share < 1 - 1e-12 else 1.0
    return float(lower), float(upper)


def is_unreliable(share: float, se: float, count: int, width: float) -> bool:
    """NCHS's rule: too small a sample, or too great a `width` of Korn and Graubard's interval."""
    if min(count, _effective_size(share, se, count)) < THRESHOLDS.fewest_effective:
        return True
    return bool(width > _NARROW and (width >= _WIDE or width > _WIDE_FOR_ITS_SIZE * share))
