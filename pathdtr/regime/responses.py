"""Read the treatments and the outcome, and check that they are what the method needs."""

import numpy as np
import pandas as pd

from pathdtr import limits
from pathdtr.arrays import Integers
from pathdtr.errors import PathdtrError, listing
from pathdtr.regime.table import Columns, member_columns


def binary(columns: Columns, name: str, role: str) -> Integers:
    values = np.asarray(columns[name])
    if values.dtype.kind != "f" and set(values) <= {"0", "1"}:
        values = values.astype(float)
    other = values[~np.isin(values, (0, 1))]
    if len(other):
        distinct = np.unique(other)
        shown = listing(f"{v:g}" if isinstance(v, float) else v for v in distinct)
        raise PathdtrError(
            f"The {role} '{name}' must be binary, 0 or 1, but {len(other)} rows have "
            f"{shown if len(distinct) <= 8 else 'other values'}. Recode it."
        )
    return values.astype(np.intp)


def configurations(columns: Columns, treatment: str) -> Integers:
    """Number each household's configuration: 0 for (0,0), then (1,0), (0,1) and (1,1)."""
    s, r = (binary(columns, name, "treatment") for name in member_columns(treatment))
    return s + 2 * r


def outcome_levels(
    columns: Columns, name: str, original: pd.Series | None
) -> tuple[Integers, tuple[str, ...]]:
    """Each row's category, from 0, and the categories' names from worst to best.

    Whole numbers run from the lowest seen to the highest, so one skipped is an empty level.
    """
    values = columns[name]
    if isinstance(values, np.ndarray):
        if (values != values.round()).any():
            raise PathdtrError(
                f"The outcome '{name}' must be whole numbers, such as 1, 2 and 3, or an ordered "
                "Categorical. Group its values into ordered categories."
            )
        lowest, highest = int(values.min()), int(values.max())
        limits.within(
            f"levels of the outcome '{name}'", highest - lowest + 1, limits.OUTCOME_LEVELS
        )
        levels = tuple(str(level) for level in range(lowest, highest + 1))
        categories = (values - lowest).astype(np.intp)
    elif original is not None and getattr(original.dtype, "ordered", False):
        levels = tuple(str(level).strip() for level in original.cat.categories)
        limits.within(f"levels of the outcome '{name}'", len(levels), limits.OUTCOME_LEVELS)
        categories = values.set_categories(levels).codes.astype(np.intp)
    else:
        raise PathdtrError(
            f"The outcome '{name}' is text with no order. Use whole numbers, with the best "
            "highest, or an ordered Categorical."
        )
    if len(levels) < 2:
        raise PathdtrError(f"The outcome '{name}' is the same in every row. Check its coding.")
    return categories, levels
