"""How a table whose rows are stored in results.json is declared."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import Fits, SecondaryAnalyses
from pathdtr.basics.notes import Note
from pathdtr.results.disclosure.audit import Audit
from pathdtr.results.disclosure.rows import AuditedRow, published
from pathdtr.results.stored import Row

Fitted = TypeVar("Fitted")


@dataclass(frozen=True)
class ComputedTable(Generic[Fitted]):
    """`rows` gives the rows, and any notes, from the analysis and its secondary analyses.

    `fits` makes any further fits that the table needs. In place of a count, a row holds a flag for
    each household that is counted. A row whose estimates imply further counts is an `AuditedRow`.
    """

    name: str
    rows: Callable[[Analysis, SecondaryAnalyses], Iterable[Row | AuditedRow | Note]]
    fits: Fits[Fitted] | None = None
    # The only keys that may hold whole numbers.
    not_counts: tuple[str, ...] = ("stage",)

    def fitted(self, secondary: SecondaryAnalyses) -> Fitted | None:
        """What its `fits` gave, or None if they failed."""
        fitted: Fitted | None = secondary.tables[self.name]
        return fitted

    def audited(
        self, analysis: Analysis, secondary: SecondaryAnalyses, audit: Audit
    ) -> Iterator[Row | Note]:
        for item in self.rows(analysis, secondary):
            if isinstance(item, Note):
                yield item
                continue
            row = item if isinstance(item, AuditedRow) else AuditedRow(item)
            for key, cell in row.cells.items():
                is_whole = isinstance(cell, int | np.integer) and not isinstance(cell, bool)
                if is_whole and key not in self.not_counts:
                    raise TypeError(
                        f"The table {self.name} gives `{key}` as a whole number. Give a count as "
                        "flags, to be audited, and name anything else in `not_counts`."
                    )
            yield published(row, audit)
