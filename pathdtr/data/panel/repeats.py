"""Find from a table's values whether it has several rows for each person."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.arrays import Integers
from pathdtr.basics.identifiers import IMPUTATION_NUMBERS
from pathdtr.data.panel.codes import is_blank
from pathdtr.data.panel.delivery import Table
from pathdtr.data.panel.times import are_calendar_times, in_time_order, time_of
from pathdtr.data.panel.usual_names import HOUSEHOLD, PERSON, TIME, named_like

# Identifiers and times stand at the start of a file, or were added at its end.
_FIRST_COLUMNS, _LAST_COLUMNS = 50, 10
# Two columns are a key only if chance would have made them repeat in this many pairs of rows.
_EXPECTED_CLASHES = 12
# The share of those that may occur all the same, since real files have a few duplicates.
_STRAY_CLASHES = 0.01
# With fewer values, a column is more likely a set of categories than an identifier.
_FEWEST_GROUPS = 10
_FEWEST_ROWS_EACH = 1.1
_SAMPLED_PAIRS = 2_000
# How many columns are tried as the first part of an identifier of two parts.
_MOST_COMPOSITES = 5


@dataclass(frozen=True)
class Repeats:
    """The rows of each `unit` are told apart by `index`.

    That is how a long file holds people and waves, but also how households hold their members.
    It `is_time` if the index's name or values, or a column that rises like age, shows the first.
    """

    unit: tuple[str, ...]
    index: str
    is_time: bool


class Structure:
    """Which of a table's columns identify, group and order its rows. It quotes no value."""

    def __init__(self, table: Table, also: Sequence[str] = ()) -> None:
        self.header = table.header
        self.homes = named_like(HOUSEHOLD, self.header)
        self.people = [n for n in named_like(PERSON, self.header) if n not in self.homes]
        self.times = named_like(TIME, self.header)
        names = list(self.header.names)
        likely = [*self.people, *self.homes, *self.times]
        self.rows = table.glance([*also, *likely, *names[:_FIRST_COLUMNS], *names[-_LAST_COLUMNS:]])
        # Each row's value as a number from 0, or -1 for a blank.
        self.codes = {str(name): _numbered(column) for name, column in self.rows.items()}
        self._pairs_by_unit: dict[tuple[str, ...], int] = {}
        self.levels = {name: int(codes.max(initial=-1)) + 1 for name, codes in self.codes.items()}

    def key(self, names: Sequence[str]) -> Integers:
        """Each row's combination of these columns, as a number from 0."""
        combined = np.zeros(len(self.rows), dtype=np.intp)
        for name in names:
            combined = pd.factorize(combined * (self.levels[name] + 1) + self.codes[name] + 1)[0]
        return combined

    def clashes(self, names: Sequence[str]) -> int:
        """The number of pairs of rows that are alike in all of these columns."""
        sizes = np.bincount(self.key(names))
        return int((sizes * (sizes - 1) // 2).sum())

    def is_constant_within(self, name: str, unit: Sequence[str]) -> bool:
        return self.clashes([*unit, name]) == self.clashes(unit)

    def group_alike(self, first: str, second: str) -> bool:
        return self.is_constant_within(first, [second]) and self.is_constant_within(second, [first])

    @cached_property
    def labels(self) -> list[str]:
        """The columns that could be identifiers: whole numbers or text, and hardly ever blank."""
        return [
            name
            for name, column in self.rows.items()
            if isinstance(name, str)
            and self.levels[name] > 1
            and (self.codes[name] < 0).mean() < 0.05
            and column.dtype.kind not in "bmM"
            and (name in (*self.people, *self.homes) or not _has_fractions(column))
        ]

    @cached_property
    def unique(self) -> list[str]:
        """The columns that differ in every row."""
        return [name for name in self.labels if self.levels[name] == len(self.rows)]

    def identifiers_at_each(self, wave: str = "") -> list[str]:
        """The columns that differ in every row of a wave, but for a few duplicates."""
        within, strays = [wave] if wave else [], _STRAY_CLASHES * len(self.rows)
        return [name for name in self.labels if self.clashes([name, *within]) <= strays]

    def repeated_identifiers(self, groups: Collection[str] = ()) -> list[str]:
        """The columns that are named as a person's identifier, and yet repeat."""
        homes = [name for name in (*groups, *self.homes) if name in self.codes]
        return [
            name
            for name in self.people
            if name in self.labels
            and name not in groups
            and _FEWEST_GROUPS <= self.levels[name] < (self.codes[name] >= 0).sum()
            # People may be numbered within their households.
            and all(self.clashes([home, name]) for home in homes)
        ]

    def is_household(self, key: Repeats, groups: Collection[str] = ()) -> bool:
        """Is the unit known to hold several people, by its name or because it is in `groups`?"""
        return not key.is_time and set(key.unit) <= {*groups, *self.homes}

    def may_be_reversed(self, key: Repeats) -> bool:
        """Might the index be the person? A few people may each have many rows."""
        if key.unit[-1] in self.people:
            return False
        # A column of words, or of large numbers, may hold identifiers. One that counts does not.
        index = self.rows[key.index]
        counts = index.dtype.kind in "iuf" and index.max() <= limits.WAVES
        has_few_units = bool(self.key(key.unit).max() < limits.WAVES)
        return has_few_units or (self.levels[key.index] >= _FEWEST_GROUPS and not counts)

    def repeats(
        self, person: Sequence[str] = (), wave: str = "", measured: Collection[str] = ()
    ) -> list[Repeats]:
        """The likeliest unit, with each index that it has. `measured` columns are neither."""
        indexes = [
            name
            for name in ([wave] if wave else self.codes)
            if 1 < self.levels[name] <= limits.WAVES
            and (name == wave or (self.codes[name] < 0).mean() < 0.05)
            and name not in (*measured, *IMPUTATION_NUMBERS)
        ]
        indexes.sort(key=self.levels.__getitem__)
        for units in [[tuple(person)]] if person else self._units(measured):
            keys = [
                Repeats(unit, index, index == wave or self._is_time(unit, index))
                for unit in units
                for index in self._seldom_alike(unit, indexes)
                if index not in unit and self._is_key(unit, index, bool(person or wave))
            ]
            if keys:
                best = min(keys, key=self._unlikeliness)
                return [key for key in keys if key.unit == best.unit]
        return []

    def groupings(self, measured: Collection[str] = (), wave: str = "") -> list[str]:
        """Columns that gather a wave's rows into small groups which have a trait in common."""
        within = [wave] if wave else []
        return [
            name
            for name in self.labels
            if name not in (*measured, wave)
            and self.levels[name] >= limits.HOUSEHOLD_MEMBERS
            and self.is_grouping(name, within)
            and any(self._is_shared(trait, name) for trait in self.codes if trait != name)
        ]

    def is_grouping(self, name: str, within: Sequence[str] = ()) -> bool:
        """Do several rows share each value, but no more than might share a home?"""
        sizes = np.bincount(self.key([name, *within])[self.codes[name] >= 0], minlength=1)
        return bool(sizes.any() and 1 < sizes[sizes > 0].mean() <= limits.HOUSEHOLD_MEMBERS)

    def _units(self, measured: Collection[str]) -> Iterator[list[tuple[str, ...]]]:
        """Single columns, and then those with a second that may number the people in each."""
        most = len(self.rows) / _FEWEST_ROWS_EACH
        names = [name for name in self.labels if name not in (*measured, *self.times)]
        repeating = [name for name in names if self.levels[name] <= most]
        yield [(name,) for name in repeating]
        repeating.sort(key=lambda name: (name not in self.homes, -self.levels[name]))
        lines = [name for name in names if self.levels[name] <= limits.HOUSEHOLD_MEMBERS]
        yield [
            (home, line)
            for home in repeating[:_MOST_COMPOSITES]
            for line in lines
            if line != home and self.levels[home] >= _FEWEST_GROUPS
        ]

    def _seldom_alike(self, unit: tuple[str, ...], indexes: list[str]) -> list[str]:
        """A quick sieve: the indexes that mostly differ in a sample of rows that share a unit."""
        units = self.key(unit)
        order = np.argsort(units, kind="stable")
        neighbours = np.flatnonzero(np.diff(units[order]) == 0)
        sample = neighbours[:: max(1, len(neighbours) // _SAMPLED_PAIRS)]
        rows, next_rows = order[sample], order[sample + 1]
        return [
            index
            for index in indexes
            if (self.codes[index][rows] == self.codes[index][next_rows]).sum()
            <= 1 + len(sample) / self.levels[index] / 4
        ]

    def _is_key(self, unit: tuple[str, ...], index: str, is_given: bool) -> bool:
        pairs = self._pairs(unit)
        shares = np.bincount(self.codes[index] + 1) / len(self.rows)
        expected = pairs * (shares**2).sum()
        is_named = is_given or (unit[-1] in self.people and index in self.times)
        if pairs < (_FEWEST_ROWS_EACH - 1) * len(self.rows) or (
            expected < _EXPECTED_CLASHES and not is_named
        ):
            return False
        is_few = len(unit) == 1 and self.levels[unit[0]] < _FEWEST_GROUPS
        if is_few and not (is_named or index in self.times):
            return False
        return bool(self.clashes([*unit, index]) <= _STRAY_CLASHES * expected)

    def _pairs(self, unit: tuple[str, ...]) -> int:
        if unit not in self._pairs_by_unit:
            self._pairs_by_unit[unit] = self.clashes(unit)
        return self._pairs_by_unit[unit]

    def _unlikeliness(self, key: Repeats) -> tuple[bool, bool, bool, int]:
        """A trait that few people share is nearly a key too, but has fewer values."""
        units = int(self.key(key.unit).max())
        is_exact = self.clashes([*key.unit, key.index]) == 0
        return not key.is_time, not is_exact, key.unit[-1] not in self.people, -units

    def _is_time(self, unit: tuple[str, ...], index: str) -> bool:
        if index in self.times:
            return True
        cells = self.rows[index].dropna()
        order = in_time_order(map(time_of, cells.unique()))
        # A couple's years of birth, or their ages, differ too, but take many more values.
        few = self.levels[index] <= 2 * np.bincount(self.key(unit)).max()
        if order is None or not few or index in (*self.people, *self.homes):
            return False
        position = {cell: order.index(time_of(cell)) for cell in cells.unique()}
        when = self.rows[index].astype(object).map(position).to_numpy(dtype=float)
        others = (name for name in self.codes if name != index)
        return (are_calendar_times(order) and self.levels[index] < self.key(unit).max()) or any(
            self._rises_like_age(name, unit, when) for name in others
        )

    def _rises_like_age(self, name: str, unit: tuple[str, ...], when: np.ndarray) -> bool:
        """Does it differ widely between units, and rise by about the same in each?"""
        if self.rows[name].dtype.kind not in "iuf" or self.levels[name] < 2 * _FEWEST_GROUPS:
            return False
        units = self.key(unit)
        order = np.lexsort((when, units))
        values = self.rows[name].to_numpy(dtype=float, na_value=np.nan)[order]
        is_step = (np.diff(units[order]) == 0) & (np.diff(when[order]) == 1)
        rises = np.diff(values)[is_step]
        rises = rises[np.isfinite(rises)]
        # Row numbers rise by one too, but never repeat. Nor do they in households.
        if len(rises) < _FEWEST_GROUPS or self.levels[name] > len(self.rows) / 2:
            return False
        is_steady = rises.std() < 0.15 * np.nanstd(values)
        return bool((rises >= 0).mean() > 0.98 and (rises > 0).mean() > 0.5 and is_steady)

    def _is_shared(self, trait: str, name: str) -> bool:
        """Is it the same throughout each group, and not merely a banding of the group's number?"""
        shares = np.bincount(self.codes[trait] + 1) / len(self.rows)
        differing = self._pairs((name,)) * (1 - (shares**2).sum())
        if differing < _EXPECTED_CLASHES or self.levels[trait] > self.levels[name] / 2:
            return False
        if not self.is_constant_within(trait, [name]):
            return False
        _, first_rows = np.unique(self.codes[name], return_index=True)
        in_order = self.codes[trait][first_rows]
        return bool(np.count_nonzero(np.diff(in_order)) > 2 * self.levels[trait])


def _numbered(column: pd.Series) -> Integers:
    """In the order of the values, where they have one."""
    if column.dtype.kind not in "biufmM":
        text = column.astype(object).where(column.notna(), "").astype(str).str.strip()
        blanks = [value for value in text.unique() if is_blank(value.casefold())]
        column = text.mask(text.isin(blanks))
    return np.asarray(pd.factorize(column, sort=True)[0])


def _has_fractions(column: pd.Series) -> bool:
    if column.dtype.kind != "f":
        return False
    values = column.dropna().to_numpy(dtype=float)
    return bool((values != np.round(values)).any())
