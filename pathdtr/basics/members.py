"""Who is in a row of the table, how their columns are named, and how they can be treated."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import permutations, product
from typing import Literal

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers

Unit = Literal["household", "person"]


@dataclass(frozen=True)
class Members:
    """No other file knows how many members a row has, or spells the endings of their columns."""

    names: tuple[str, ...]
    # x_s is member s's own x, and x_h is the sum over the members.
    endings: tuple[str, ...]
    total: str
    # Each part of the blip, with the members who must all be treated for it to apply.
    parts: dict[str, tuple[int, ...]]
    # In words: one row and several, each configuration, and each part of the blip.
    unit: Unit
    units: str
    titles: tuple[str, ...]
    part_titles: dict[str, str]
    # The treatment's levels, from none upward, if they have names.
    levels: tuple[str, ...] = ()
    # The one level at which a part of an ordered treatment's blip applies. Others apply at any.
    part_levels: dict[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.names)

    def columns(self, stem: str) -> tuple[str, ...]:
        """Each member's own column of a variable."""
        return tuple(stem + ending for ending in self.endings)

    def spellings(self, stem: str) -> tuple[str, ...]:
        """Every name under which a variable can enter a formula."""
        return (stem, *self.columns(stem), stem + self.total)

    def owner(self, column: str) -> int | None:
        """The member whose own column this is. None if it is the whole row's."""
        for member, ending in enumerate(self.endings):
            if column.endswith(ending):
                return member
        return None

    def summed(self, column: str) -> tuple[str, ...]:
        """The members' columns that this one is named as the sum of, if it is."""
        is_sum = self.total and column.endswith(self.total)
        return self.columns(self.stem(column)) if is_sum else ()

    def is_sum_of(self, column: str, others: Collection[str]) -> bool:
        """Is the `column` named as a sum, with every member's column among the `others`?"""
        summands = self.summed(column)
        return bool(summands) and all(summand in others for summand in summands)

    def stem(self, column: str) -> str:
        """The variable, whoever's it is."""
        ending = next((end for end in (*self.endings, self.total) if column.endswith(end)), "")
        return column.removesuffix(ending)

    def mirror(self, column: str) -> str:
        """The other member's column. A column of the whole row is its own mirror."""
        owner = self.owner(column)
        return column if owner is None else self.stem(column) + self.endings[-1 - owner]

    def whose(self, column: str) -> str:
        """As in "s" or "s + r". Empty for a column with no ending."""
        if self.stem(column) == column:
            return ""
        owner = self.owner(column)
        return " + ".join(self.names) if owner is None else self.names[owner]

    @property
    def is_ordered(self) -> bool:
        """Has the treatment more levels than no and yes?"""
        return len(self.levels) > 2

    @property
    def treated_levels(self) -> range:
        """The codes of all levels but none."""
        return range(1, max(len(self.levels), 2))

    def with_levels(self, levels: tuple[str, ...]) -> "Members":
        """Beyond two levels, each member's blip has a part for each level, against none."""
        members = replace(self, levels=levels)
        if not members.is_ordered:
            return members
        is_pair = len(self) > 1
        parts: dict[str, tuple[int, ...]] = {}
        part_levels, part_titles = {}, {}
        for member, name in enumerate(self.names):
            for code in members.treated_levels:
                part = f"{name}: {levels[code]}" if is_pair else levels[code]
                parts[part], part_levels[part] = (member,), code
                part_titles[part] = f"Treating {part}" if is_pair else part
        if is_pair:
            parts["both"], part_titles["both"] = self.parts["both"], self.part_titles["both"]
        titles = [
            f"s: {levels[codes[0]]}, r: {levels[codes[1]]}" if is_pair else levels[codes[0]]
            for codes in members.configurations
        ]
        return replace(
            members,
            parts=parts,
            part_levels=part_levels,
            part_titles=part_titles,
            titles=tuple(titles),
        )

    @cached_property
    def configurations(self) -> Integers:
        """The ways to treat the members, as each one's level (K, M). A tie goes to the earliest."""
        return np.array(list(product((0, *self.treated_levels), repeat=len(self))))[:, ::-1]

    @cached_property
    def any_use(self) -> Integers:
        """Each configuration's number (K,), if all levels but none are taken as one."""
        return np.asarray((self.configurations > 0) @ 2 ** np.arange(len(self)))

    @property
    def each(self) -> range:
        """The configurations' numbers."""
        return range(len(self.configurations))

    @cached_property
    def applies(self) -> Floats:
        """1 where a part of the blip applies in a configuration, (K, parts)."""
        columns = []
        for part, who in self.parts.items():
            codes, level = self.configurations[:, who], self.part_levels.get(part)
            columns.append((codes > 0 if level is None else codes == level).all(axis=1))
        return np.column_stack(columns).astype(float)

    def blip_key(self, part: str) -> str:
        """The argument of a stage that holds a part's formula."""
        if len(self) == 1:
            return "blip"
        first, *others = self.parts[part]
        return "blip_both" if others else f"blip_{self.names[first]}"

    def possible(self, eligible: Flags) -> Flags:
        """The configurations (K, n) that treat only members who are `eligible` (M, n)."""
        ineligible_treated = self.configurations @ ~eligible
        return np.asarray(ineligible_treated == 0)

    def label(self, configuration: int) -> str:
        """As in (1,0), or (Daily,None)."""
        codes = self.configurations[configuration]
        names = [self.levels[code] if self.is_ordered else str(code) for code in codes]
        return f"({','.join(names)})"

    @property
    def blip_columns(self) -> list[str]:
        """The names of the configurations' blips in a table of results, as in blip_10."""
        return [f"blip_{''.join(map(str, treated))}" for treated in self.configurations]

    def configuration_of(self, treatments: Integers) -> Integers:
        """Each row's configuration (n,), from its members' `treatments` (n, M).

        The treatments are the digits of the configuration's number, lowest first, in base L.
        """
        return np.asarray(treatments @ self.treated_levels.stop ** np.arange(len(self)))

    def stacked_treatments(self, received: Integers) -> Integers:
        """The treatments of all first members and then all second, (M x n,)."""
        return self.configurations[received].T.ravel()


PAIR = Members(
    names=("s", "r"),
    endings=("_s", "_r"),
    total="_h",
    parts={"s": (0,), "r": (1,), "both": (0, 1)},
    unit="household",
    units="households",
    titles=("Neither (0,0)", "Only s (1,0)", "Only r (0,1)", "Both (1,1)"),
    part_titles={"s": "Treating s", "r": "Treating r", "both": "Treating both (extra)"},
)


PERSON = Members(
    names=("own",),
    endings=("",),
    total="",
    parts={"own": (0,)},
    unit="person",
    units="people",
    titles=("Not treated", "Treated"),
    part_titles={"own": "Treatment"},
)
# The endings by which a draft knows a table of couples.
USUAL_ENDINGS = (PAIR.endings, ("_w", "_h"), ("_f", "_m"), ("_wife", "_husband"))


def pair_with(endings: tuple[str, ...] | None) -> Members:
    """A pair whose table has its own endings. The sum's gives way to them: _h may be a husband."""
    if endings is None or endings == PAIR.endings:
        return PAIR
    free = (end for end in (PAIR.total, "_sum", "_total") if are_distinct(end, *endings))
    return replace(PAIR, endings=endings, total=next(free))


def are_distinct(*endings: str) -> bool:
    """No column's name could have two of these endings, in any letter case."""
    return not any(a.casefold().endswith(b.casefold()) for a, b in permutations(endings, 2))
