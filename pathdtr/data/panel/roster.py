"""Who is in a wave's rows. A plan's variants and trials all link the same people."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Integers


@dataclass(eq=False)
class Roster:
    """The people's identifiers, one for each row and all different."""

    ids: pd.Index
    _rows: dict["Roster", Integers] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.ids)

    def rows_of(self, other: "Roster") -> Integers:
        """The row here of each of the `other` roster's people, or -1."""
        if other not in self._rows:
            self._rows[other] = self.ids.get_indexer(other.ids)
        return np.array(self._rows[other])
