"""Whose each row is, where one person or pair may have several, as in stacked trials."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from pathdtr.basics.arrays import Flags, Floats, Integers, effective_size


@dataclass(frozen=True, eq=False)
class Clusters:
    """Rows (n,) with the same number are one cluster. The numbers run from 0, with none unused.

    A cluster is what is independent, resampled and counted. In most tables each row is its own.
    """

    numbers: Integers

    @classmethod
    def of(cls, labels: np.ndarray) -> "Clusters":
        """Numbered in the order of their `labels`, or as the rows are if no label is repeated."""
        distinct, numbers = np.unique(labels, return_inverse=True)
        return cls(numbers) if len(distinct) < len(labels) else cls.single_rows(len(labels))

    @classmethod
    def single_rows(cls, rows: int) -> "Clusters":
        return cls(np.arange(rows))

    @cached_property
    def total(self) -> int:
        """How many clusters there are."""
        return int(self.numbers.max(initial=-1)) + 1

    @property
    def repeats(self) -> bool:
        """Has any cluster several rows?"""
        return self.total < len(self.numbers)

    def take(self, rows: Integers | Flags) -> "Clusters":
        taken = self.numbers[rows]
        return Clusters.of(taken) if self.repeats else Clusters.single_rows(len(taken))

    def twice(self) -> "Clusters":
        """Of the table set above a copy of itself."""
        if not self.repeats:
            return Clusters.single_rows(2 * self.total)
        return Clusters(np.tile(self.numbers, 2))

    def have(self, rows: Flags) -> Flags:
        """Which clusters have any of these `rows`?"""
        return np.bincount(self.numbers[rows], minlength=self.total) > 0

    def count(self, rows: Flags) -> int:
        """How many clusters have any of these `rows`?"""
        return int(self.have(rows).sum())

    def rows_for(self, clusters: int) -> int:
        """The fewest rows that are sure to belong to this many `clusters`."""
        largest_first = np.sort(np.bincount(self.numbers))[::-1]
        return int(largest_first[: clusters - 1].sum()) + 1 if clusters > 1 else clusters

    def totals(self, values: Floats) -> Floats:
        """Each cluster's sum of its rows' `values`, which are (n,) or (n, Q)."""
        return np.asarray(self._membership @ values) if self.repeats else values

    def totals_among(self, values: Floats, rows: Flags) -> Floats:
        """The same, for only those clusters that have any of these `rows`."""
        return np.asarray(self.totals(values)[self.have(rows)])

    def effective_size(self, weights: Floats) -> float:
        """Kish's effective number of clusters, each with the sum of its rows' `weights`."""
        return effective_size(self.totals(weights))

    def shared_out(self, of_clusters: Floats, among: Flags) -> Floats:
        """Divide each cluster's values (clusters, Q) equally `among` those of its rows, (n, Q)."""
        return np.asarray(of_clusters[self.numbers] * (among / self._sizes(among))[:, None])

    def correlation(self, residuals: Floats, among: Flags) -> float:
        """Rho, from 0 to 1, between the `residuals` (n,) of two rows in one cluster."""
        residuals = residuals * among
        products = (self.totals(residuals) ** 2).sum() - residuals @ residuals
        if_identical = (self._sizes(among) - 1) @ residuals**2
        return float(np.clip(products / if_identical, 0, 1)) if if_identical > 0 else 0.0

    def correlated(self, errors: Floats, rho: float, among: Flags) -> Floats:
        """Rows (n, Q) whose crossproduct is e'Ce, where C has `rho` between a cluster's rows."""
        of_row = np.sqrt(1 - rho)
        of_mean = np.sqrt(1 - rho + rho * self._sizes(among)) - of_row
        means = self.shared_out(self.totals(errors), among)
        return np.asarray(of_row * errors + of_mean[:, None] * means)

    def _sizes(self, among: Flags) -> Floats:
        """For each row, how many of its cluster's rows are `among` these, but at least 1."""
        return np.asarray(np.maximum(self.totals(among.astype(float)), 1)[self.numbers])

    @cached_property
    def _membership(self) -> csr_array:
        rows = len(self.numbers)
        return csr_array((np.ones(rows), (self.numbers, np.arange(rows))), (self.total, rows))
