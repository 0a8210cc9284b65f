"""How many households had each sequence of treatments."""

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.basics.arrays import Flags, Integers
from pathdtr.estimation.problem.problem import Problem
from pathdtr.results.disclosure.audit import Audit
from pathdtr.results.stored import Sequence
from pathdtr.results.tables.table_one import means_among, percent

_MOST_SEQUENCES = 500


def _histories(problem: Problem) -> Integers:
    return np.column_stack([stage.received for stage in problem.stages])


def sequences(analysis: Analysis, audit: Audit) -> list[Sequence]:
    """The sequences that can be shown, commonest first, and then all others together."""
    if len(analysis.first.problem.stages) < 2:
        return []
    distinct, which, sizes = np.unique(
        _histories(analysis.first.problem), axis=0, return_inverse=True, return_counts=True
    )
    commonest = np.argsort(-sizes, kind="stable")[:_MOST_SEQUENCES]
    shown = [tuple(distinct[k].tolist()) for k in commonest if audit.count(which.ravel() == k)]

    def cells(problem: Problem) -> list[Flags]:
        histories = _histories(problem)
        listed = [(histories == sequence).all(axis=1) for sequence in shown]
        return [*listed, ~np.any([np.zeros(len(histories), bool), *listed], axis=0)]

    shares = means_among(analysis, lambda problem: problem.categories >= 0, cells)
    return [
        Sequence(
            configurations=sequence, cell=percent(audit.count(rows), analysis.households, share)
        )
        for sequence, rows, share in zip(
            [*shown, ()], cells(analysis.first.problem), shares, strict=True
        )
        if audit.size(rows)
    ]
