"""Does a design keep together the rows of one person or pair?"""

import numpy as np

from pathdtr.basics.arrays import Integers
from pathdtr.basics.clusters import Clusters
from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.notes import Note
from pathdtr.survey.replicates import Replicates

_PAIRS_EXAMINED = 2000
# Rows of one half-sample move with a correlation near 1, and those of unrelated ones near 0.
_LEAST_CORRELATION = 0.5
# People do move between PSUs, but not this many.
_MOST_APART = 0.1


def refuse_split_clusters(unit_of_row: Integers, clusters: Clusters) -> None:
    """For replicates that are built from each row's PSU."""
    unit_of_cluster = np.zeros(clusters.total, dtype=np.intp)
    unit_of_cluster[clusters.numbers] = unit_of_row
    if split := clusters.count(unit_of_row != unit_of_cluster[clusters.numbers]):
        raise PathdtrError(
            f"The rows of {split} people or pairs, as `cluster` tells them, are in different PSUs, "
            "so replicates can't keep them together. Give every row the stratum and PSU in which "
            "its person was first sampled."
        )


def split_by_replicates(replicates: Replicates) -> list[Note]:
    """Supplied replicates should raise and lower a cluster's rows together.

    They don't if each wave's were made from other half-samples, or are numbered in another order.
    """
    weighted = np.flatnonzero(replicates.base > 0)
    rows = weighted[np.argsort(replicates.clusters.numbers[weighted], kind="stable")]
    neighbours = np.flatnonzero(np.diff(replicates.clusters.numbers[rows]) == 0)
    if not len(neighbours):
        return []
    neighbours = neighbours[:: 1 + len(neighbours) // _PAIRS_EXAMINED]
    pairs = np.array([rows[neighbours], rows[neighbours + 1]])
    ratios = np.array([replicates.weights(k)[pairs] for k in range(len(replicates))])
    first, second = np.moveaxis(ratios / replicates.base[pairs] - 1, 1, 0)
    lengths = np.linalg.norm(first, axis=0) * np.linalg.norm(second, axis=0)
    apart = (first * second).sum(axis=0) < _LEAST_CORRELATION * lengths
    return [Note.of("replicates split people")] if apart.mean() > _MOST_APART else []
