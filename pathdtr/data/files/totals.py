"""Notice a row of totals below a sheet's data, which would pass for a respondent."""

import re

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, as_floats
from pathdtr.basics.errors import PathdtrError

_TITLE = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
# Means or counts may follow the totals.
_LAST_ROWS = 3
_FIRST_ROWS = 200
# A value may equal the sum of a few others by chance.
_FEWEST_ADDED = 20


def refuse_totals(table: pd.DataFrame, source: str) -> None:
    if table.attrs:  # pandas would copy them for each column.
        table = pd.DataFrame(table, copy=False)
    for position in np.flatnonzero(~_surely_no_total(table)):
        column = table.iloc[:, position]
        if _ends_in_a_total(column):
            raise PathdtrError(
                f"{source} seems to end in a row of totals: see the foot of the column "
                f"{column.name}. Delete everything below the data."
            )


def _surely_no_total(table: pd.DataFrame) -> Flags:
    """A total exceeds all that is above it, so the first rows alone clear most numeric columns."""
    is_clear = np.array([dtype.kind in "iuf" for dtype in table.dtypes], dtype=bool)
    numeric = table.iloc[:, is_clear]
    first, last = (
        np.nan_to_num(as_floats(numeric.iloc[rows]), posinf=0).max(axis=0, initial=0)
        for rows in (slice(min(_FIRST_ROWS, len(table)) - _LAST_ROWS), slice(-_LAST_ROWS, None))
    )
    is_clear[is_clear] = last <= first
    return is_clear


def _ends_in_a_total(column: pd.Series) -> bool:
    if column.dtype.kind not in "iuf":
        titles = [cell for cell in column.iloc[-_LAST_ROWS:] if _TITLE.fullmatch(str(cell).strip())]
        return any((column == title).sum() == 1 for title in titles)
    numbers = as_floats(column)
    if numbers[-_LAST_ROWS:].max(initial=0) <= numbers[:-_LAST_ROWS].max(initial=0) < np.inf:
        return False
    numbers = np.nan_to_num(numbers, posinf=0)
    for row in range(len(numbers))[-_LAST_ROWS:]:
        above = numbers[:row][numbers[:row] > 0]
        if len(above) >= _FEWEST_ADDED and abs(numbers[row] / above.sum() - 1) < 1e-9:
            return True
    return False
