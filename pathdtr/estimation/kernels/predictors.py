"""A design matrix, prepared once for every replicate's fit. Rows that repeat are merged."""

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from pathdtr.basics.arrays import Floats, Integers, moments
from pathdtr.estimation.kernels.newton import NoSolution

# Longer rows are quicker to add up one at a time than to transpose for a sparse product.
_LONG_ROW = 3000


class Repeats:
    """Groups the identical rows of `x` (n, p), if they are common enough to pay."""

    def __init__(self, x: Floats) -> None:
        # Irrational multipliers give unequal rows unequal sums, which is checked below.
        fingerprint = (x * np.sqrt(np.arange(2, x.shape[1] + 2) + np.pi)).sum(axis=1)
        self.distinct: Integers | slice = slice(None)
        self._members: csc_array | None = None
        _, first, group = np.unique(fingerprint, return_index=True, return_inverse=True)
        if len(first) < 0.7 * len(x) and np.array_equal(x[first[group]], x):
            self.distinct, self._group = first, group
            self._members = csc_array((np.ones(len(x)), group, np.arange(len(x) + 1)))

    def merge(self, amounts: Floats) -> Floats:
        """Add up `amounts` (..., n) within groups."""
        if self._members is None:
            return amounts
        by_row = amounts.reshape(-1, len(self._group))
        if len(self._group) < _LONG_ROW:
            sums = np.ascontiguousarray((self._members @ by_row.T).T)
        else:
            sums = np.array([np.bincount(self._group, row) for row in by_row])
        return sums.reshape(*amounts.shape[:-1], -1)

    def expand(self, values: Floats) -> Floats:
        """Give each row its group's value, from `values` (..., groups)."""
        return values if self._members is None else values.take(self._group, axis=-1)


_MOST_STORED_PRODUCTS = 4_000_000
_TILE_CELLS, _SHORTEST_TILE = 24_000, 1000
# The weak penalty is a normal prior with this SD on each effect, on the log-odds scale.
WEAK_PRIOR_SD = 2.5


def tiles(rows: int, width: int) -> list[slice]:
    """Runs of rows short enough for their working to stay in the processor's cache."""
    length = max(_TILE_CELLS // max(width, 1), _SHORTEST_TILE)
    return [slice(start, start + length) for start in range(0, rows, length)]


class Predictors:
    """Columns `x` (n, p), standardised so that the solver's tolerances mean the same for all.

    With `intercept`, the model has its own intercept or thresholds, so columns are centred.
    `z` holds one row for each group of `repeats`, which by default groups equal rows of `x`.
    """

    def __init__(
        self, x: Floats, weights: Floats, intercept: bool = True, repeats: Repeats | None = None
    ) -> None:
        self.x, self.intercept, self.weights = x, intercept, weights
        self.repeats = repeats or Repeats(x)
        distinct = x[self.repeats.distinct]
        mean, self._sd = moments(distinct, self.repeats.merge(weights))
        self.mean = mean if intercept else np.zeros_like(mean)
        size = self._sd if intercept else np.hypot(mean, self._sd)
        self.scale = np.where(size > 1e-12 * np.abs(mean), size, 1.0)
        self.with_ones = np.ones((len(distinct), 1 + x.shape[1]), order="F")
        np.divide(distinct - self.mean, self.scale, out=self.z)

    @property
    def z(self) -> Floats:
        return self.with_ones[:, 1:]

    @cached_property
    def _products(self) -> Floats:
        z, start = self.z.T, 0
        products = np.empty((len(z) * (len(z) + 1) // 2, z.shape[1]))
        for column in range(len(z)):
            end = start + len(z) - column
            np.multiply(z[column], z[column:], out=products[start:end])
            start = end
        return products.T

    @cached_property
    def _places(self) -> np.ndarray:
        """Where each entry of a symmetric matrix stands among the pairwise products."""
        first, second = np.triu_indices(self.z.shape[1])
        places = np.empty((self.z.shape[1],) * 2, dtype=np.intp)
        places[first, second] = places[second, first] = np.arange(len(first))
        return places

    def __getstate__(self) -> dict[str, object]:
        """A worker can make the products faster than they can be sent."""
        return {name: value for name, value in vars(self).items() if name != "_products"}

    def tiles(self, replicates: int) -> list[slice]:
        return tiles(len(self.z), max(replicates, self.z.shape[1]))

    def gram(self, weights: Floats, tile: slice = slice(None)) -> Floats:
        """Z' diag(w) Z over a `tile` of rows, for each row w of `weights`, as (R, p, p)."""
        z, columns = self.z[tile], self.z.shape[1]
        if len(weights) < 3:
            return np.array([(z.T * row) @ z for row in weights])
        # The columns' pairwise products serve every fit and step, if there is room to keep them.
        if len(self.z) * columns**2 / 2 <= _MOST_STORED_PRODUCTS:
            upper = weights @ self._products[tile]
        else:
            upper = np.hstack([(weights * z[:, k]) @ z[:, k:] for k in range(columns)])
        return np.asarray(upper.take(self._places, axis=1))

    def aliased(self, weights: Floats) -> list[int]:
        """The columns in an exact linear relation, among the rows of `z` with any weight."""
        z = self.z[weights > 0]
        if self.intercept:
            z = z - z.mean(axis=0)
        values, vectors = np.linalg.eigh(z.T @ z / len(z))
        null = vectors[:, values < 1e-11 * values.max(initial=1.0)]
        return np.flatnonzero((null**2).sum(axis=1) > 1e-8).tolist()

    def blame(self, row: int, weights: Floats, loadings: Floats, flat: bool) -> NoSolution:
        """Explain a failed fit from the columns' `loadings` on its flattest direction."""
        if aliased := self.aliased(weights):
            return NoSolution(row, "aliased", aliased)
        culprits = np.flatnonzero(loadings >= 0.2 * loadings.max(initial=0.0)).tolist()
        return NoSolution(row, "separated" if flat else "stalled", culprits)

    def weak_precision(self) -> Floats:
        """Prior precisions (p,). An effect is a binary column's gap, or else two SDs."""
        x = np.asfortranarray(self.x[self.weights > 0])  # Quicker to scan by column.
        low, high = x.min(axis=0), x.max(axis=0)
        binary = ((x == low) | (x == high)).all(axis=0)
        unit = np.where(low == high, 1.0, np.where(binary, high - low, 2 * self._sd))
        return (unit / WEAK_PRIOR_SD) ** 2
