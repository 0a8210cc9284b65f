"""Notice a row of totals below a sheet's data, which would pass for a respondent."""

import re

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import as_floats
from pathdtr.basics.errors import PathdtrError

_TITLE = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
# Means or counts may follow the totals.
_LAST_ROWS = 3
# A value may equal the sum of a few others by chance.
_FEWEST_ADDED = 20


def refuse_totals(table: pd.DataFrame, source: str) -> None:
    # Without its attrs, which pandas would copy for each column.
    for name, column in pd.DataFrame(table, copy=False).items():
        if _ends_in_a_total(column):
            raise PathdtrError(
                f"{source} seems to end in a row of totals: see the foot of the column "
                f"{name}. Delete everything below the data."
            )


def _ends_in_a_total(column: pd.Series) -> bool:
    if column.dtype.kind not in "iuf":
        titles = [cell for cell in column.iloc[-_LAST_ROWS:] if _TITLE.fullmatch(str(cell).strip())]
        return any((column == title).sum() == 1 for title in titles)
    numbers = as_floats(column)
    # A total exceeds all that is above it, so most columns need no adding up.
    if numbers[-_LAST_ROWS:].max(initial=0) <= numbers[:-_LAST_ROWS].max(initial=0) < np.inf:
        return False
    numbers = np.nan_to_num(numbers, posinf=0)
    for row in range(len(numbers))[-_LAST_ROWS:]:
        above = numbers[:row][numbers[:row] > 0]
        if len(above) >= _FEWEST_ADDED and abs(numbers[row] / above.sum() - 1) < 1e-9:
            return True
    return False
