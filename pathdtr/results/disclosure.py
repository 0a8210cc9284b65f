"""Decide which counts may be published, across all tables at once.

A count is a set of households. A hidden count can be worked out exactly when its set is a
linear combination of the published ones, in whichever tables they stand. So counts are released
in order of importance, and one is held back if it would complete such a combination.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from pathdtr.basics.arrays import Flags, Floats
from pathdtr.results.stored import Row

# Under this key a row names what it loses with a suppressed count.
WITHHELD = "_withheld"
_ROUNDING = 1e-6
_CHUNK = 4096


class Audit:
    """Collect cells with `offer` and `protect`, then read `counts`.

    A cell marks which atoms it counts. An atom is a household, or `sizes` of them.
    """

    def __init__(self, minimum: int, sizes: np.ndarray) -> None:
        self.minimum, self._sizes = minimum, sizes
        self._offered: dict[Hashable, tuple[int, int, Flags]] = {}
        self._protected: list[Flags] = []

    def count(self, cell: Flags) -> int:
        return int(self._sizes[cell].sum())

    @property
    def hidden(self) -> bool:
        """Is any cell suppressed?"""
        return None in self.counts.values()

    def is_small(self, cell: Flags) -> bool:
        return 0 < self.count(cell) < self.minimum

    def offer(self, key: Hashable, cell: Flags, rank: int) -> None:
        """Ask to publish a cell. Lower ranks go first, and within a rank, larger counts."""
        self._offered[key] = (rank, -self.count(cell), cell)
        self.protect([cell])

    def protect(self, cells: Iterable[Flags]) -> None:
        """Keep the small ones among cells that add to a total, and their sum too if it is small."""
        small = [cell for cell in cells if self.is_small(cell)]
        self._protected += small
        if len(small) > 1 and self.is_small(union := np.any(small, axis=0)):
            self._protected.append(union)

    def offer_rows(self, table: str, rows: Sequence[Row]) -> None:
        """Offer the cells of a declared table, after those of Table 1 and in the rows' order."""
        for k, row in enumerate(rows):
            for key, cell in row.items():
                if isinstance(cell, np.ndarray):
                    self.offer((table, k, key), cell, 10 + k)
                    self.protect([~cell])

    def published(self, table: str, rows: Sequence[Row]) -> Iterator[Row]:
        """Those rows with their counts. One with a suppressed count loses its other numbers too."""
        for k, row in enumerate(rows):
            own = {key: self.counts[table, k, key] for key in row if (table, k, key) in self.counts}
            if None in own.values():
                numbers = [key for key, cell in row.items() if isinstance(cell, float)]
                own |= dict.fromkeys(row[WITHHELD] or numbers)
            yield {
                key: cell.item() if isinstance(cell, np.generic) else cell
                for key, cell in (row | own).items()
                if key[0] != "_"
            }

    @cached_property
    def counts(self) -> dict[Hashable, int | None]:
        """Each offered cell's count, or None if it is suppressed."""
        keys = sorted(self._offered, key=lambda key: self._offered[key][:2])
        cells = [self._offered[key][2] for key in keys]
        protected = list({cell.tobytes(): cell for cell in self._protected}.values())
        allowed = self._release(cells, protected) if protected else [True] * len(keys)
        return {
            key: self.count(cell) if shown else None
            for key, cell, shown in zip(keys, cells, allowed, strict=True)
        }

    def _release(self, cells: list[Flags], protected: list[Flags]) -> list[bool]:
        """Gram-Schmidt: `hidden` is how far each cell lies from the span of those released."""
        gram = _overlaps(np.array([*cells, *protected])[:, self._sizes > 0])
        hidden = np.diag(gram).copy()
        basis = np.zeros((len(cells), len(gram)))
        rank, allowed = 0, []
        for k in range(len(cells)):
            if hidden[k] < _ROUNDING:
                allowed.append(True)
                continue
            direction = (gram[k] - basis[:rank, k] @ basis[:rank]) / np.sqrt(hidden[k])
            after = hidden - direction**2
            allowed.append(bool((after[len(cells) :] > _ROUNDING).all()))
            if allowed[-1]:
                basis[rank], hidden, rank = direction, after, rank + 1
        return allowed


def _overlaps(cells: Flags) -> Floats:
    gram = np.zeros((len(cells), len(cells)))
    for start in range(0, cells.shape[1], _CHUNK):
        chunk = cells[:, start : start + _CHUNK].astype(np.float32)
        gram += chunk @ chunk.T
    return gram


def smoothed_quantiles(
    values: Floats, weights: Floats, shares: Iterable[float], minimum: int
) -> list[float]:
    """Each quantile as the mean of `minimum` neighbours, so that none is one household's value."""
    order = np.argsort(values[weights > 0], kind="stable")
    values, reached = values[weights > 0][order], np.cumsum(weights[weights > 0][order])
    width = min(max(minimum, 1), len(values))
    middles = np.searchsorted(reached, np.array(list(shares)) * reached[-1])
    starts = np.clip(middles - width // 2, 0, len(values) - width)
    return [float(values[start : start + width].mean()) for start in starts]


def coarse_share(share: float, households: int, minimum: int) -> float:
    """Round to whole percentage points, or more coarsely if a point is under `minimum`."""
    steps = max(1, min(100, households // max(minimum, 1)))
    steps = next(choice for choice in (100, 50, 20, 10, 4, 2, 1) if choice <= steps)
    return round(share * steps) / steps
