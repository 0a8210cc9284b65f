"""What each policy would change, in the whole sample and in subgroups."""

from collections.abc import Iterator

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.analysis.values.contrast import Contrast
from pathdtr.analysis.values.policy_values import PolicyValues, contrast_of
from pathdtr.analysis.values.subgroups import SubgroupValues, subgroup_values
from pathdtr.basics.arrays import Flags
from pathdtr.basics.names import PRACTICE
from pathdtr.basics.notes import Note
from pathdtr.estimation.policies.policy import (
    TREAT_NO_ONE,
    Comparison,
    between_levels,
    treating_policies,
)
from pathdtr.estimation.problem.policies import subgroups_of
from pathdtr.results.disclosure.audit import Share
from pathdtr.results.disclosure.risks import policy_shares
from pathdtr.results.disclosure.rows import AuditedRow, RestsOn
from pathdtr.results.risk_intervals import difference_between_groups
from pathdtr.results.stored import ALL, Row
from pathdtr.results.tables.computed import ComputedTable
from pathdtr.results.tables.risk_cells import for_members, risk_cells, risk_keys


def _keys(comparison: Comparison, subgroup: str) -> Row:
    against = comparison.reference.name if comparison.reference else PRACTICE
    return {"policy": comparison.policy.name, "against": against, "subgroup": subgroup}


def _contrasts(analysis: Analysis, secondary: SecondaryAnalyses) -> Iterator[AuditedRow | Note]:
    problem = analysis.first.problem
    by_subgroup: SubgroupValues = CONTRASTS.fitted(secondary) or {}
    comparisons = [
        Comparison(policy, reference)
        for policy in treating_policies(problem)
        for reference in (TREAT_NO_ONE, None)
    ]
    comparisons += [*between_levels(problem.members), Comparison(TREAT_NO_ONE, None)]
    every_row = np.ones(len(problem.categories), dtype=bool)
    for comparison in comparisons:
        if secondary.policies:
            yield _row(analysis, comparison, ALL, secondary.policies, every_row)
        for variable, groups in by_subgroup.items():
            yield from _subgroup_rows(analysis, comparison, variable, groups)

    for variable, groups in by_subgroup.items():
        if len(_nameable_groups(analysis, variable)) < len(groups):
            yield Note.of("small subgroup", column=variable, table="contrasts")


def _nameable_groups(analysis: Analysis, variable: str) -> dict[str, Flags]:
    """A small group gets no row: its name may be one person's answer, and its zeros theirs too."""
    groups = subgroups_of(variable, analysis.first.problem.columns)
    return {
        name: rows
        for name, rows in groups.items()
        if analysis.count(rows) >= analysis.options.min_count
    }


def _subgroup_rows(
    analysis: Analysis, comparison: Comparison, variable: str, groups: dict[str, PolicyValues]
) -> Iterator[AuditedRow]:
    """A row for each group, and then one for each later group's difference from the first."""
    rows_in = _nameable_groups(analysis, variable)
    for name, rows in rows_in.items():
        yield _row(analysis, comparison, name, groups[name], rows)
    names = list(rows_in)
    for name in names[1:]:
        pair = (names[0], name)
        first, later = (contrast_of(comparison, groups[each]) for each in pair)
        cells = {
            **_keys(comparison, f"{name} minus {names[0]}"),
            **_gap_cells(analysis, first, later),
            "between_groups": True,
            "floored": False,
        }
        rests_on = [
            RestsOn(policy_shares(analysis, groups[g], comparison.policies, rows_in[g]))
            for g in pair
        ]
        yield AuditedRow(cells, rests_on)


def _gap_cells(analysis: Analysis, first: Contrast, second: Contrast) -> Row:
    gap = difference_between_groups(analysis, first, second)
    cells = dict(gap) | dict.fromkeys(risk_keys(analysis))
    if first.members and second.members:
        gap = difference_between_groups(analysis, first.members, second.members)
        cells |= for_members(dict(gap)) | dict.fromkeys(risk_keys(analysis, of_members=True))
    return cells


def _row(
    analysis: Analysis, comparison: Comparison, subgroup: str, values: PolicyValues, group: Flags
) -> AuditedRow:
    problem, contrast = analysis.first.problem, contrast_of(comparison, values)
    best = Share(problem.categories == len(problem.levels) - 1, group)
    rests_on = [RestsOn([best], cells=risk_keys(analysis))]
    if contrast.members:
        just_one = Share(problem.categories == 1, group)
        rests_on.append(RestsOn([best, just_one], cells=risk_keys(analysis, of_members=True)))
    rests_on.append(RestsOn(policy_shares(analysis, values, comparison.policies, group)))
    cells = {
        **_keys(comparison, subgroup),
        **risk_cells(analysis, contrast),
        "between_groups": False,
        "floored": contrast.bounded or bool(contrast.members and contrast.members.bounded),
    }
    return AuditedRow(cells, rests_on)


CONTRASTS: ComputedTable[SubgroupValues] = ComputedTable(
    "contrasts", _contrasts, fits=subgroup_values
)
