"""Checked access to the columns of a household table."""

from collections.abc import Iterable, Mapping
from functools import partial, reduce
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.arrays import Flags, Floats, Integers, as_floats
from pathdtr.basics.clusters import Clusters
from pathdtr.basics.errors import PathdtrError, SettingsError, listing, suggestion
from pathdtr.basics.members import PAIR, Members
from pathdtr.estimation.formulas.levels import as_numbers, spelled_like

Values: TypeAlias = Floats | pd.Categorical
# In a propensity formula this is 0 for s and 1 for r, unless the table has such a column.
MEMBER = "member"


class Columns:
    """Named columns of one length: float arrays, or Categoricals for text."""

    def __init__(
        self,
        values: dict[str, Values],
        length: int,
        members: Members = PAIR,
        clusters: Clusters | None = None,
    ) -> None:
        self.values, self._length, self.members = values, length, members
        self.clusters = clusters or Clusters.single_rows(length)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    @classmethod
    def read(
        cls,
        table: pd.DataFrame,
        names: Iterable[str],
        members: Members = PAIR,
        fitting: bool = True,
    ) -> "Columns":
        """Copy the named columns. An absent `x_h` is the sum of `x_s` and `x_r`."""
        names = list(dict.fromkeys(names))
        absent = [name for name in names if not available(table, name, members)]
        if absent:
            total = absent[0] + members.total
            message = (
                f"The table has no column {listing(absent)}.{suggestion(absent[0], table.columns)} "
                "Correct the name in the model, or add the column."
            )
            if available(table, total, members):
                message += f" For the members' sum, write {total}."
            raise SettingsError(message)
        most = limits.FACTOR_LEVELS
        if fitting:
            # Nearly unique text is probably an identifier, which a fit would show as levels' names.
            most = min(most, max(5, len(table) // 3))
        return cls({name: _read(table, name, most, members) for name in names}, len(table), members)

    def blanks(self, names: Iterable[str] | None = None) -> dict[str, Flags]:
        """The blank rows of each column that has any."""
        is_blank = {name: np.asarray(pd.isna(self[name])) for name in names or self.values}
        return {name: rows for name, rows in is_blank.items() if rows.any()}

    def incomplete(self, names: Iterable[str] | None = None) -> Flags:
        """The rows with any blank."""
        return np.any([np.zeros(len(self), bool), *self.blanks(names).values()], axis=0)

    def refuse_blanks(self, remedy: str, names: Iterable[str] | None = None) -> None:
        if blanks := self.blanks(names):
            counts = (
                f"{name} ({rows.sum()} {'rows' if rows.sum() > 1 else 'row'})"
                for name, rows in blanks.items()
            )
            raise PathdtrError(
                f"The table has blanks in {listing(counts)}. No row is dropped silently. {remedy}"
            )

    def take(self, rows: Integers) -> "Columns":
        taken = {name: values[rows] for name, values in self.values.items()}
        return Columns(taken, len(rows), self.members, self.clusters.take(rows))

    def among(self, rows: Flags) -> "Columns":
        """These `rows`, without the levels of text that only the others have."""
        taken = self.take(np.flatnonzero(rows))
        for name, values in taken.values.items():
            if isinstance(values, pd.Categorical):
                taken.values[name] = values.remove_unused_categories()
        return taken

    def replaced(self, values: Mapping[str, Values]) -> "Columns":
        """With these columns added, or in place of those with their names."""
        return Columns({**self.values, **values}, len(self), self.members, self.clusters)

    def in_clusters(self, clusters: Clusters) -> "Columns":
        return Columns(self.values, len(self), self.members, clusters)

    def filled(self, cells: Mapping[str, Flags]) -> "Columns":
        """With a known value standing in for each of these `cells`. Nothing may rest on it."""
        changed = {}
        for name, rows in cells.items():
            known = self[name][~(pd.isna(self[name]) | rows)]
            changed[name] = self[name].copy() if len(known) else np.zeros(len(self))
            changed[name][rows] = known[0] if len(known) else 0
        return self.replaced(changed)

    def only(self, rows: Flags) -> "Columns":
        """The same length, with a copy of the first of these `rows` in place of every other row.

        The other rows get no weight, and may hold values that a formula must not meet.
        """
        if rows.all():
            return self
        return self.take(np.where(rows, np.arange(len(rows)), rows.argmax()))

    def swapped(self) -> "Columns":
        """The same households with s and r exchanged."""
        return self.replaced({name: self[self.members.mirror(name)] for name in self.values})

    def stack(self, other: "Columns") -> "Columns":
        joined = {name: _join(name, values, other[name]) for name, values in self.values.items()}
        return Columns(joined, len(self) + len(other), self.members)

    def by_member(self, names: Iterable[str]) -> "Columns":
        """All members s and then all members r. A bare `x` is the member's own `x_s` or `x_r`."""
        joined, count = {}, len(self.members)
        for name in names:
            personal = self.members.columns(name)
            if all(column in self for column in personal):
                joined[name] = reduce(partial(_join, name), (self[column] for column in personal))
            elif name == MEMBER and name not in self:
                joined[name] = np.repeat(np.arange(count, dtype=float), len(self))
            else:
                joined[name] = self[name][np.tile(np.arange(len(self)), count)]
        return Columns(joined, count * len(self), self.members)


def check_table(table: object) -> None:
    if not isinstance(table, pd.DataFrame):
        raise PathdtrError(f"The data must be a pandas DataFrame, not a {type(table).__name__}.")
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()]
        raise PathdtrError(f"The table has two columns named {listing(repeated)}. Rename one.")
    if not len(table):
        raise PathdtrError("The table has no rows. Check the steps that made it.")


def available(table: pd.DataFrame, name: str, members: Members) -> bool:
    return name in table or members.is_sum_of(name, table)


def stale_sums(table: pd.DataFrame, columns: Columns) -> list[str]:
    """The `x_h` in use that differ from x_s + x_r, as after an edit to one of the three."""
    stale = []
    for name in columns.values:
        if name in table and columns.members.is_sum_of(name, table):
            # The table's own cells, since `columns` has stand-ins for those that nothing uses.
            total, *parts = (
                _numbers_in(table[column]) for column in (name, *columns.members.summed(name))
            )
            if (np.abs(total - sum(parts)) > 1e-4 * (1 + np.abs(total))).any():
                stale.append(name)
    return stale


def _numbers_in(column: pd.Series) -> Floats:
    """With NaN for any text."""
    is_numeric = column.dtype.kind in "biuf"
    return as_floats(column if is_numeric else pd.to_numeric(column, errors="coerce"))


def _read(table: pd.DataFrame, name: str, most_levels: int, members: Members) -> Values:
    if name not in table:
        parts = [_read(table, part, most_levels, members) for part in members.summed(name)]
        if all(isinstance(part, np.ndarray) for part in parts):
            return np.sum(parts, axis=0)
        raise PathdtrError(f"'{name}' can't be a sum, as its members' columns are text. Add it.")
    if name in ("household", *PAIR.columns("id"), *members.columns("id")):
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


def binary(columns: Columns, name: str, role: str, rows: Flags | slice = slice(None)) -> Integers:
    values = np.asarray(columns[name])[rows]
    if values.dtype.kind != "f" and (numbers := as_numbers(values)) is not None:
        values = numbers
    other = values[~np.isin(values, (0, 1))]
    if len(other):
        distinct = np.unique(other)
        shown = listing(f"{v:g}" if isinstance(v, float) else v for v in distinct)
        remedy = "Recode it."
        if role == "treatment":
            remedy += " If it is ordered, name its `levels`, in the stage or in the codebook."
        raise PathdtrError(
            f"The {role} '{name}' must be binary, 0 or 1, but {len(other)} rows have "
            f"{shown if len(distinct) <= 8 else 'other values'}. {remedy}"
        )
    return values.astype(np.intp)


def level_codes(columns: Columns, name: str, rows: Flags | slice = slice(None)) -> Integers:
    """A treatment's codes, from 0 for none. Text is read as the levels' names, or else as codes."""
    levels = columns.members.levels
    if not levels:
        return binary(columns, name, "treatment", rows)
    values = np.asarray(columns[name])[rows]
    if values.dtype.kind != "f":
        by_name = pd.Index(levels).get_indexer(values)
        numbers = as_numbers(values)
        if numbers is None or (by_name >= 0).all():
            numbers = by_name
    else:
        numbers = values
    is_level = np.isin(numbers, range(len(levels)))
    if not is_level.all():
        distinct = np.unique(values[~is_level])
        shown = listing(f"{v:g}" if isinstance(v, float) else v for v in distinct)
        codes = ", ".join(f"{code} for {level}" for code, level in enumerate(levels))
        raise PathdtrError(
            f"The treatment '{name}' must hold its levels' names or their codes ({codes}), but "
            f"{(~is_level).sum()} rows have {shown if len(distinct) <= 8 else 'other values'}. "
            "Recode it, or correct `levels`."
        )
    return numbers.astype(np.intp)


def configurations(columns: Columns, treatment: str, eligible: Flags) -> Integers:
    """Each row's configuration (n,). Anyone who is not `eligible` (M, n) counts as untreated."""
    treated = np.zeros(eligible.shape, dtype=np.intp)
    for k, name in enumerate(columns.members.columns(treatment)):
        treated[k, eligible[k]] = level_codes(columns, name, eligible[k])
    return columns.members.configuration_of(treated.T)
