"""The outcomes that were observed in those who followed each policy throughout."""

from collections.abc import Iterator

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.analysis.values.member_share import counts_members
from pathdtr.estimation.policies.policy import TREAT_NO_ONE, treating_policies
from pathdtr.results.disclosure.audit import Share
from pathdtr.results.disclosure.rows import AuditedRow, RestsOn
from pathdtr.results.tables.computed import ComputedTable
from pathdtr.results.tables.risk_cells import has_adverse_event


def _rows(analysis: Analysis, _: SecondaryAnalyses) -> Iterator[AuditedRow]:
    """The count at the best level, or of an adverse event. Of three levels, the middle one too."""
    problem = analysis.first.problem
    best = len(problem.levels) - 1
    categories = [best, 1] if best == 2 else [best]
    if has_adverse_event(analysis, counts_members(analysis.setup)):
        categories[0] = 0
    for policy in [TREAT_NO_ONE, *treating_policies(problem)]:
        followed = policy.followers(problem)[-1]
        weight = analysis.weights[followed].sum()
        for category in categories:
            cases = followed & (problem.categories == category)
            cells = {
                "policy": policy.name,
                "level": problem.levels[category],
                "count": cases,
                "share": analysis.weights[cases].sum() / weight if weight else np.nan,
            }
            yield AuditedRow(cells, [RestsOn([Share(cases, followed)])])


FOLLOWER_OUTCOMES: ComputedTable[None] = ComputedTable("follower_outcomes", _rows)
