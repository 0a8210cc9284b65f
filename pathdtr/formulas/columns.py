"""Checked access to the columns of a household table."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.arrays import Flags, Floats, Integers, as_floats
from pathdtr.basics.errors import PathdtrError, listing, suggestion
from pathdtr.formulas.levels import spelled_like

Values: TypeAlias = Floats | pd.Categorical
# In a propensity formula this is 0 for s and 1 for r, unless the table has such a column.
MEMBER = "member"
_IDENTIFIERS = ("household", "id_s", "id_r")


class Columns:
    """Named columns of one length: float arrays, or Categoricals for text."""

    def __init__(self, values: dict[str, Values], length: int) -> None:
        self.values, self._length = values, length

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    @classmethod
    def read(cls, table: pd.DataFrame, names: Iterable[str], fitting: bool = True) -> "Columns":
        """Copy the named columns. An absent `x_h` is the sum of `x_s` and `x_r`."""
        names = list(dict.fromkeys(names))
        absent = [name for name in names if not available(table, name)]
        if absent:
            raise PathdtrError(
                f"The table has no column {listing(absent)}.{suggestion(absent[0], table.columns)} "
                "Correct the name in the model, or add the column."
            )
        # Nearly unique text is probably an identifier, which a fit would show as levels' names.
        most = (
            min(limits.FACTOR_LEVELS, max(5, len(table) // 3)) if fitting else limits.FACTOR_LEVELS
        )
        return cls({name: _read(table, name, most) for name in names}, len(table))

    def blanks(self, names: Iterable[str] | None = None) -> dict[str, Flags]:
        """The blank rows of each column that has any."""
        found = {name: np.asarray(pd.isna(self[name])) for name in names or self.values}
        return {name: rows for name, rows in found.items() if rows.any()}

    def refuse_blanks(self, remedy: str, names: Iterable[str] | None = None) -> None:
        if blanks := self.blanks(names):
            counts = (f"{name} ({rows.sum()} rows)" for name, rows in blanks.items())
            raise PathdtrError(
                f"The table has blanks in {listing(counts)}. No row is dropped silently. {remedy}"
            )

    def take(self, rows: Integers) -> "Columns":
        return Columns({name: values[rows] for name, values in self.values.items()}, len(rows))

    def swapped(self) -> "Columns":
        """The same households with s and r exchanged."""
        return Columns({name: self.values[mirror(name)] for name in self.values}, len(self))

    def stack(self, other: "Columns") -> "Columns":
        joined = {name: _join(name, values, other[name]) for name, values in self.values.items()}
        return Columns(joined, len(self) + len(other))

    def members(self, names: Iterable[str]) -> "Columns":
        """All members s and then all members r. A bare `x` is the member's own `x_s` or `x_r`."""
        joined = {}
        for name in names:
            if name == MEMBER and not ({name, f"{name}_s"} & self.values.keys()):
                joined[name] = np.repeat([0.0, 1.0], len(self))
                continue
            s, r = (
                (f"{name}_s", f"{name}_r")
                if f"{name}_s" in self and f"{name}_r" in self
                else (name, name)
            )
            joined[name] = _join(name, self[s], self[r])
        return Columns(joined, 2 * len(self))


def mirror(name: str) -> str:
    """The other member's column; a household's column is its own mirror."""
    other = {"_s": "_r", "_r": "_s"}.get(name[-2:])
    return name[:-2] + other if other else name


def member_columns(name: str) -> tuple[str, str]:
    return f"{name}_s", f"{name}_r"


def check_table(table: object) -> None:
    if not isinstance(table, pd.DataFrame):
        raise PathdtrError(f"The data must be a pandas DataFrame, not a {type(table).__name__}.")
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()]
        raise PathdtrError(f"The table has two columns named {listing(repeated)}. Rename one.")
    if not len(table):
        raise PathdtrError("The table has no rows. Check the steps that made it.")


def available(table: pd.DataFrame, name: str) -> bool:
    return name in table or (name.endswith("_h") and has_members(table, name[:-2]))


def has_members(table: pd.DataFrame, name: str) -> bool:
    return all(column in table for column in member_columns(name))


def stale_sums(table: pd.DataFrame, columns: Columns) -> list[str]:
    """The `x_h` in use that differ from x_s + x_r, as after an edit to one of the three."""
    stale = []
    for name, values in columns.values.items():
        if name.endswith("_h") and isinstance(values, np.ndarray) and has_members(table, name[:-2]):
            s, r = (
                np.asarray(columns[part] if part in columns else table[part])
                for part in member_columns(name[:-2])
            )
            numeric = s.dtype.kind in "biuf" and r.dtype.kind in "biuf"
            if numeric and (np.abs(values - s - r) > 1e-4 * (1 + np.abs(values))).any():
                stale.append(name)
    return stale


def _read(table: pd.DataFrame, name: str, most_levels: int) -> Values:
    if name not in table:
        s, r = (_read(table, column, most_levels) for column in member_columns(name[:-2]))
        if isinstance(s, np.ndarray) and isinstance(r, np.ndarray):
            return s + r
        raise PathdtrError(f"'{name}' can't be a sum, as its members' columns are text. Add it.")
    if name in _IDENTIFIERS:
        raise PathdtrError(f"'{name}' is an identifier, not a covariate. Take it out of the model.")
    column = table[name]
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
        column = column.convert_dtypes()
    if column.dtype.kind in "biuf":
        numbers = as_floats(column).copy()
        if np.isinf(numbers).any():
            raise PathdtrError(f"The column '{name}' has infinite values. Correct them.")
        return numbers
    if column.dtype.kind in "mMc":
        raise PathdtrError(f"The column '{name}' holds dates or times. Convert it to numbers.")
    if isinstance(column.dtype, pd.CategoricalDtype):  # Or a blank would turn the level 1 into 1.0.
        words = np.array([*map(str, column.cat.categories), ""], dtype=object)[column.cat.codes]
    else:
        words = column.astype(str).where(column.notna(), "").to_numpy(dtype=object)
    text = pd.Series(words, dtype=object).str.strip()
    text = text.where(text != "")
    levels = sorted(text.dropna().unique())
    if isinstance(column.dtype, pd.CategoricalDtype):
        order = [str(level).strip() for level in column.cat.categories]
        levels = sorted(levels, key=order.index)
    if len(levels) > most_levels:
        raise PathdtrError(
            f"The column '{name}' is text with {len(levels):,} different values, too many for a "
            "factor. If it should be numbers, convert it; otherwise merge its levels."
        )
    return pd.Categorical(text, categories=levels)


def _join(name: str, first: Values, second: Values) -> Values:
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return np.concatenate([first, second])
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        raise PathdtrError(f"'{name}' is text for one member only. Give both the same type.")
    # One member's Categorical of numbers may be of floats, and the other's of whole numbers.
    levels = spelled_like(second.categories, list(first.categories))
    if len(set(levels)) == len(levels):
        second = second.rename_categories(levels)
    return pd.api.types.union_categoricals([first, second])
