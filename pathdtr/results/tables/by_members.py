"""Pairs at time zero, by whether neither, one or both were treated.

The baseline table takes the last two together. This one is audited after every other table, so
that its smaller cells can hide none of theirs.
"""

from collections.abc import Iterator

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.analysis.values.member_share import counts_members
from pathdtr.basics.arrays import Flags
from pathdtr.estimation.formulas.columns import binary
from pathdtr.estimation.problem.problem import Problem
from pathdtr.results.disclosure.audit import Share
from pathdtr.results.disclosure.rows import AuditedRow, RestsOn
from pathdtr.results.stored import Row
from pathdtr.results.tables.baseline import Groups, first_stage, group_rows
from pathdtr.results.tables.computed import ComputedTable


def _is_treated(problem: Problem) -> Flags:
    """Each member, at the first stage, as (2, n)."""
    return np.asarray(problem.members.configurations[problem.stages[0].received].T > 0)


def _rows(analysis: Analysis, _: SecondaryAnalyses) -> Iterator[Row | AuditedRow]:
    if len(analysis.members) == 1:
        return
    stage = first_stage(analysis)

    def groups(problem: Problem) -> Groups:
        described, treated = stage.groups(problem)[0], _is_treated(problem).sum(axis=0)
        by_number: Groups = {number: described & (treated == number) for number in range(3)}
        return {None: described} | by_number

    # The audit favours what it is asked first, and the outcomes matter most.
    outcomes_first = sorted(stage.features, key=lambda feature: not feature.is_outcome)
    yield from group_rows(analysis, outcomes_first, groups)
    if counts_members(analysis.setup):
        alone = [groups(imputation.problem)[1] for imputation in analysis.imputations]
        yield from (_member_row(analysis, alone, treated) for treated in (True, False))


def _member_row(analysis: Analysis, alone: list[Flags], treated: bool) -> AuditedRow:
    """How often the outcome was 1 in the member who alone was treated, or else in their partner.

    `alone` has those pairs in each completed table. The count is the first's, and the weighted
    share is the mean over them all.
    """
    names = analysis.members.columns(str(analysis.setup.member_outcome))
    cases, shares = [], []
    for imputation, pairs in zip(analysis.imputations, alone, strict=True):
        problem, weights = imputation.problem, imputation.weights
        outcomes = np.array([binary(problem.columns, name, "outcome") == 1 for name in names])
        cases.append(pairs & (outcomes & (_is_treated(problem) == treated)).any(axis=0))
        base = weights[pairs].sum()
        shares.append(weights[cases[-1]].sum() / base if base else np.nan)
    cells = {"kind": "member", "group": 1, "treated": treated, "count": cases[0]}
    return AuditedRow(
        cells | {"mean": float(np.mean(shares))}, [RestsOn([Share(cases[0], alone[0])])]
    )


BY_MEMBERS: ComputedTable[None] = ComputedTable("by_members", _rows, not_counts=("group",))
