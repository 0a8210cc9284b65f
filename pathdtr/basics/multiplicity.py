"""One test from several."""

from collections.abc import Sequence

import numpy as np


def simes(p_values: Sequence[float]) -> float:
    """Simes's (1986) p-value for the hypothesis that every null is true: min_k m p_(k) / k.

    p_(k) is the kth smallest of the m p-values that are not NaN. With none, the result is NaN.
    It holds its level for tests that are independent or positively dependent.
    """
    known = np.sort([p for p in p_values if not np.isnan(p)])
    return float(min(known * len(known) / np.arange(1, len(known) + 1), default=np.nan))
