"""Tell the same data in another format from an older or edited copy."""

import numpy as np
import pandas as pd

from pathdtr.basics.identifiers import spell_identifiers
from pathdtr.data.panel.codes import distinct_codes, is_blank


def hold_the_same_data(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Both have the same columns, the person's first. Formats differ in precision and blanks."""
    if len(first) != len(second):
        return False
    people = [spell_identifiers(table.iloc[:, 0], "") for table in (first, second)]
    orders = [np.argsort(identifiers, kind="stable") for identifiers in people]
    if (people[0][orders[0]] != people[1][orders[1]]).any():
        return False
    for name in first.columns[1:]:
        one, other = _spelled(first[name])[orders[0]], _spelled(second[name])[orders[1]]
        if ((one != other) & (one != "") & (other != "")).any():
            return False
    return True


def _spelled(column: pd.Series) -> np.ndarray:
    codes, positions = distinct_codes(column)
    texts = [
        "" if is_blank(code) else code if isinstance(code, str) else _rounded(code)
        for code in codes
    ]
    return np.array(texts, dtype=object)[positions]


def _rounded(number: float) -> str:
    return str(number if number.is_integer() else np.float32(number))
