"""Work once on rows that repeat. With categorical covariates, most rows do."""

import numpy as np

from pathdtr.basics.arrays import Floats, Integers

# For so few, a matrix product is quicker than counting.
_FEW_GROUPS = 12
# Shorter rows are counted all in one call, whose bins would take too much memory for these.
_LONG_ROWS = 5000


class Repeats:
    """Groups the identical rows of `x` (n, p), if they are common enough to pay."""

    def __init__(self, x: Floats) -> None:
        fingerprint = (x * np.sqrt(np.arange(2, x.shape[1] + 2) + np.pi)).sum(axis=1)
        _, first, group = np.unique(fingerprint, return_index=True, return_inverse=True)
        self._merged = len(first) < 0.7 * len(x) and np.array_equal(x[first][group], x)
        self.distinct: Integers | slice = first if self._merged else slice(None)
        self._group, self._groups = group, len(first)
        self._bins: Integers = np.empty(0, dtype=np.intp)

    def merge(self, amounts: Floats) -> Floats:
        """Add up `amounts` (..., n) within groups."""
        if not self._merged:
            return amounts
        if self._groups <= _FEW_GROUPS:
            return np.asarray(
                amounts @ (self._group[:, None] == np.arange(self._groups)).astype(float)
            )
        if len(self._group) > _LONG_ROWS:
            each = [np.bincount(self._group, row) for row in amounts.reshape(-1, len(self._group))]
            return np.array(each, dtype=float).reshape(*amounts.shape[:-1], -1)
        rows = amounts.size // len(self._group)
        if len(bins := self._bins) < amounts.size:
            self._bins = bins = (self._groups * np.arange(rows)[:, None] + self._group).ravel()
        sums = np.bincount(bins[: amounts.size], amounts.ravel(), rows * self._groups)
        return np.asarray(sums, dtype=float).reshape(*amounts.shape[:-1], -1)

    def expand(self, values: Floats) -> Floats:
        """Give each row its group's value, from `values` (..., groups)."""
        return values.take(self._group, axis=-1) if self._merged else values

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_bins": self._bins[:0]}
