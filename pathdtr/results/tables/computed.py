"""How a table whose rows are stored in results.json is declared."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.follow_up import Fits, FollowUp
from pathdtr.basics.notes import Note
from pathdtr.results.disclosure import WITHHELD
from pathdtr.results.stored import Row


@dataclass(frozen=True)
class ComputedTable:
    """`rows` gives the rows, and any notes, from the analysis and its secondary analyses.

    `fits` makes any further fits that the table needs.
    """

    name: str
    rows: Callable[[Analysis, FollowUp], Iterable[Row | Note]]
    fits: Fits[Any] | None = None
    # What a row loses with a suppressed count, if not all of its numbers.
    withheld: tuple[str, ...] = ()

    def measured(self, analysis: Analysis, secondary: FollowUp) -> Iterator[Row | Note]:
        for row in self.rows(analysis, secondary):
            yield row | {WITHHELD: self.withheld} if isinstance(row, dict) else row
