"""Decide which counts and estimates may be published, across all tables at once.

Every published count comes from `Audit.count`, which is given the rows that are counted. It
refuses a count that, alone or with those released before, would give that of a few rows. So the
order of asking is the order of importance, and no table has to foresee what it could reveal.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pathdtr.basics.arrays import Flags, Integers
from pathdtr.results.disclosure.span import Span

_SAME = 1e-3  # A model's estimate this near the count is the crude share itself.


class Share(NamedTuple):
    """What an estimate is, in effect: the share of the rows `among` that are `cases`.

    A crude or weighted share, or a figure made from one, needs no more. A model's estimate gives
    its value as `modelled`, since it may or may not be near that share.
    """

    cases: Flags
    among: Flags
    modelled: float | None = None


class Audit:
    """Of a table of which only the rows that are `present` (n,) count.

    Where one person has several rows, `owners` (n,) numbers whose each row is. A set of rows is
    then small if it belongs to fewer than `minimum` people.
    """

    def __init__(self, minimum: int, present: Flags, owners: Integers | None = None) -> None:
        self.minimum, self._present = minimum, present
        owners = np.arange(len(present)) if owners is None else owners
        people, self._owners = np.unique(owners[present], return_inverse=True)
        self._rows = Span(minimum, self._owners)
        self._people = Span(minimum, np.arange(len(people)))
        self._person_count = len(people)
        self._decided: dict[bytes, bool] = {}
        # Has anything been refused?
        self.hidden = False

    def size(self, rows: Flags) -> int:
        """The true count, which is not for publishing."""
        return int(rows[self._present].sum())

    def is_small(self, rows: Flags) -> bool:
        return self._rows.is_small(rows[self._present])

    def count(self, rows: Flags) -> int | None:
        """Release the number of these rows, or give None. Asking again gives the same answer."""
        counted = rows[self._present]
        key = np.packbits(counted).tobytes()
        if key not in self._decided:
            self._decided[key] = self.minimum < 2 or self._rows.admit(counted)
            self.hidden |= not self._decided[key]
        return int(counted.sum()) if self._decided[key] else None

    def release(self, cells: Iterable[Flags]) -> None:
        """Decide cells that matter equally, largest first, so that the smallest are hidden."""
        largest_first = sorted(cells, key=self.size, reverse=True)
        for cell in filter(self.is_small, largest_first):
            self._rows.keep_secret(cell[self._present])
        for cell in largest_first:
            self.count(cell)

    def people(self, rows: Flags) -> int | None:
        """Release the number of distinct people who have any of these rows, or give None."""
        positions = np.flatnonzero(rows & self._present)
        owners, first = np.unique(self._owners[rows[self._present]], return_index=True)
        # Their first rows set it against the counts of rows, and they against those of people.
        first_rows = np.isin(np.arange(len(rows)), positions[first])
        people = np.isin(np.arange(self._person_count), owners)
        if self.count(first_rows) is not None and (self.minimum < 2 or self._people.admit(people)):
            return len(owners)
        self.hidden = True
        return None

    def allows(self, share: Share) -> bool:
        """May an estimate be published? If so, the counts that it implies are taken as released.

        A model's estimate implies a count only if, times its base, it comes within 1 of it. If
        that count must stay hidden and the base is not yet known, the base is hidden instead.
        """
        cases = share.cases & share.among
        if share.modelled is not None:
            gap = abs(share.modelled * self.size(share.among) - self.size(cases))
            if not gap < 1:
                return True
            if gap > _SAME:
                if self.count(cases) is not None:
                    return True
                if self._rows.holds(share.among[self._present]):
                    return False
                self._rows.keep_secret(share.among[self._present])
                return True
        return self.count(share.among) is not None and self.count(cases) is not None
