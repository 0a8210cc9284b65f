"""How a table whose rows are stored in results.json is declared."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import Fits, SecondaryAnalyses
from pathdtr.basics.notes import Note
from pathdtr.results.disclosure import WITHHELD
from pathdtr.results.stored import Row

Fitted = TypeVar("Fitted")


@dataclass(frozen=True)
class ComputedTable(Generic[Fitted]):
    """`rows` gives the rows, and any notes, from the analysis and its secondary analyses.

    `fits` makes any further fits that the table needs. In place of a count, a row holds a flag for
    each household that is counted. One whose key begins with _ is not published, but takes its
    row's numbers with it if it would be suppressed.
    """

    name: str
    rows: Callable[[Analysis, SecondaryAnalyses], Iterable[Row | Note]]
    fits: Fits[Fitted] | None = None
    # What a row loses with a suppressed count, if not all of its numbers.
    withheld: tuple[str, ...] = ()

    def fitted(self, secondary: SecondaryAnalyses) -> Fitted | None:
        """What its `fits` gave, or None if they failed."""
        fitted: Fitted | None = secondary.tables[self.name]
        return fitted

    def measured(self, analysis: Analysis, secondary: SecondaryAnalyses) -> Iterator[Row | Note]:
        for row in self.rows(analysis, secondary):
            yield row | {WITHHELD: self.withheld} if isinstance(row, dict) else row
