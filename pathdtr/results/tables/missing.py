"""How many households had an answer imputed."""

from collections.abc import Iterator

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.follow_up import FollowUp
from pathdtr.results.stored import Row
from pathdtr.results.tables.computed import ComputedTable


def _rows(analysis: Analysis, _: FollowUp) -> Iterator[Row]:
    """The households with any blank, and then with each column's. Sums repeat their members."""
    missing, members = analysis.setup.missing, analysis.problem.members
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
