"""How many households had an answer imputed."""

from collections.abc import Iterator

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.results.stored import Row
from pathdtr.results.tables.computed import ComputedTable


def _rows(analysis: Analysis, _: SecondaryAnalyses) -> Iterator[Row]:
    """The households with any blank, and then with each column's. Sums repeat their members."""
    missing, members = analysis.setup.missing, analysis.members
    blanks = {
        column: rows
        for column, rows in missing.items()
        if not missing.keys() & members.summed(column)
    }
    if blanks:
        yield {"column": "", "count": np.any(list(blanks.values()), axis=0)}
    for column, rows in blanks.items():
        yield {"column": column, "count": rows}


MISSING: ComputedTable[None] = ComputedTable("missing", _rows)
