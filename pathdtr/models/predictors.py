"""A design matrix, prepared once and shared by every replicate's fit."""

from functools import cached_property

import numpy as np

from pathdtr.arrays import Floats, moments
from pathdtr.models.newton import NoSolution
from pathdtr.models.repeats import Repeats

_MOST_STORED_PRODUCTS = 12_000_000
# The weak penalty is a normal prior with this SD on each effect, on the log-odds scale.
WEAK_PRIOR_SD = 2.5


class Predictors:
    """Columns `x` (n, p), standardised so that the solver's tolerances mean the same for all.

    With `intercept`, the model has its own intercept or thresholds, so columns are centred.
    `z` holds one row for each group of `repeats`, which by default groups equal rows of `x`.
    """

    def __init__(
        self, x: Floats, weights: Floats, intercept: bool = True, repeats: Repeats | None = None
    ) -> None:
        self.x, self.intercept = x, intercept
        mean, self._sd = moments(x, weights)
        self.mean = mean if intercept else np.zeros_like(mean)
        spread = self._sd if intercept else np.hypot(mean, self._sd)
        self.scale = np.where(spread > 1e-12 * np.abs(mean), spread, 1.0)
        self._weights = weights
        self.repeats = repeats or Repeats(x)
        self.z = (x[self.repeats.distinct] - self.mean) / self.scale

    @cached_property
    def with_ones(self) -> Floats:
        return np.column_stack([np.ones(len(self.z)), self.z])

    @cached_property
    def _products(self) -> tuple[Floats, np.ndarray]:
        first, second = np.triu_indices(self.z.shape[1])
        place = np.empty((self.z.shape[1],) * 2, dtype=np.intp)
        place[first, second] = place[second, first] = np.arange(len(first))
        return self.z[:, first] * self.z[:, second], place

    def gram(self, weights: Floats) -> Floats:
        """Z' diag(w) Z for each row w of `weights` (R, rows of z), as (R, p, p)."""
        rows, columns = self.z.shape
        if len(weights) < 3 or rows * columns**2 / 2 > _MOST_STORED_PRODUCTS:
            return np.array([(self.z.T * row) @ self.z for row in weights])
        products, place = self._products
        return np.asarray((weights @ products).take(place, axis=1))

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
        x = self.x[self._weights > 0]
        low, high = x.min(axis=0), x.max(axis=0)
        binary = ((x == low) | (x == high)).all(axis=0)
        unit = np.where(low == high, 1.0, np.where(binary, high - low, 2 * self._sd))
        return (unit / WEAK_PRIOR_SD) ** 2
