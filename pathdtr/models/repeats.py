"""Work once on rows that repeat. With categorical covariates, most rows do."""

import numpy as np
from scipy.sparse import csc_array

from pathdtr.basics.arrays import Floats, Integers


class Repeats:
    """Groups the identical rows of `x` (n, p), if they are common enough to pay."""

    def __init__(self, x: Floats) -> None:
        fingerprint = (x * np.sqrt(np.arange(2, x.shape[1] + 2) + np.pi)).sum(axis=1)
        self.distinct: Integers | slice = slice(None)
        self._members: csc_array | None = None
        if len(np.unique(fingerprint)) >= 0.7 * len(x):
            return
        _, first, group = np.unique(fingerprint, return_index=True, return_inverse=True)
        if np.array_equal(x[first[group]], x):
            self.distinct, self._group = first, group
            self._members = csc_array((np.ones(len(x)), group, np.arange(len(x) + 1)))

    def merge(self, amounts: Floats) -> Floats:
        """Add up `amounts` (..., n) within groups."""
        if self._members is None:
            return amounts
        sums = self._members @ amounts.reshape(-1, len(self._group)).T
        return np.ascontiguousarray(sums.T).reshape(*amounts.shape[:-1], -1)

    def expand(self, values: Floats) -> Floats:
        """Give each row its group's value, from `values` (..., groups)."""
        return values if self._members is None else values.take(self._group, axis=-1)
