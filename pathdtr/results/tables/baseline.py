"""The sample at time zero, by first treatment, with the SDs that a paper's table needs.

Table 1 has each member and each configuration apart. Here a pair's members are taken together, and
pairs with anyone treated are one group, so that these counts are mostly sums of Table 1's.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.basics.arrays import Flags
from pathdtr.basics.members import Members
from pathdtr.estimation.problem.problem import Problem
from pathdtr.results.disclosure.audit import Audit
from pathdtr.results.disclosure.rows import AuditedRow, RestsOn
from pathdtr.results.stored import Row
from pathdtr.results.tables.computed import ComputedTable
from pathdtr.results.tables.described import DescribedStage, Feature, described_stages

_COUNT_KEYS = ("count", "partner_count")
# Each group's rows, under its number or name. Everyone is under None.
Groups = dict[int | str | None, Flags]


def _groups(stage: DescribedStage, problem: Problem) -> Groups:
    """Everyone, under None; then each level of a person's treatment, or no member and any."""
    everyone, untreated, *treated = stage.groups(problem)
    if len(problem.members) > 1:
        treated = [everyone & ~untreated]
    groups: Groups = {None: everyone}
    groups.update(enumerate([untreated, *treated]))
    return groups


def _by_variable(
    features: Sequence[Feature], members: Members
) -> Iterator[tuple[str, list[Feature]]]:
    """A variable that both members have is one row, under its name without their endings."""
    by_column: dict[str, list[Feature]] = {}
    for feature in features:
        by_column.setdefault(feature.column, []).append(feature)
    for column, levels in by_column.items():
        stem = members.stem(column)
        of_members = [by_column.get(name, []) for name in members.columns(stem)]
        level_lists = {tuple(feature.level for feature in each) for each in of_members}
        if members.owner(column) is None or stem in by_column or len(level_lists) > 1:
            yield from ((column, [feature]) for feature in levels)
        elif members.owner(column) == 0:
            yield from ((stem, list(alike)) for alike in zip(*of_members, strict=True))


def _mean_and_sd(
    analysis: Analysis, features: Sequence[Feature], group_by_imputation: Sequence[Flags]
) -> tuple[float, float]:
    """Weighted, over all the members' `features`, and averaged over the completed tables."""
    means, variances = [], []
    for imputation, group in zip(analysis.imputations, group_by_imputation, strict=True):
        values = np.array([feature.values(imputation.problem) for feature in features], float)
        weights = np.tile(imputation.weights * group, (len(features), 1))
        if features[0].level is None:
            weights = weights * [feature.known for feature in features]
        if not weights.any():
            return np.nan, np.nan
        mean = np.average(values, weights=weights)
        means.append(mean)
        variances.append(np.average((values - mean) ** 2, weights=weights))
    return float(np.mean(means)), float(np.sqrt(np.mean(variances)))


def first_stage(analysis: Analysis) -> DescribedStage:
    # This audit only finds who is described. The run's own decides what is published.
    audit = Audit(analysis.options.min_count, analysis.weights > 0, analysis.clusters.numbers)
    return described_stages(analysis, audit)[0]


def _rows(analysis: Analysis, _: SecondaryAnalyses) -> Iterator[Row | AuditedRow]:
    stage = first_stage(analysis)
    return group_rows(analysis, stage.features, partial(_groups, stage))


def group_rows(
    analysis: Analysis, described: Sequence[Feature], groups_of: Callable[[Problem], Groups]
) -> Iterator[Row | AuditedRow]:
    """Each group's size, its `described` features, and how many in it had an answer imputed."""
    problem, members = analysis.first.problem, analysis.members
    by_imputation = [groups_of(imputation.problem) for imputation in analysis.imputations]
    groups = by_imputation[0]
    for group, rows in groups.items():
        yield {"kind": "size", "group": group, "count": rows}
    for column, features in _by_variable(described, members):
        first = features[0]
        for group, rows in groups.items():
            in_group = [of_table[group] for of_table in by_imputation]
            mean, sd = _mean_and_sd(analysis, features, in_group)
            cells: Row = {"column": column, "level": first.level, "group": group, "mean": mean}
            if first.level is None:
                cells |= {"kind": "mean", "sd": sd}
            else:
                cells["kind"] = "outcome" if first.is_outcome else "percent"
                for key, feature in zip(_COUNT_KEYS, features, strict=False):
                    cells[key] = feature.values(problem) & rows
            shares = [share for feature in features for share in feature.shares(problem, rows)]
            yield AuditedRow(cells, [RestsOn(shares)])
    if blanks := list(analysis.setup.missing.values()):
        for group, rows in groups.items():
            yield {"kind": "imputed", "group": group, "count": np.any(blanks, axis=0) & rows}


BASELINE: ComputedTable[None] = ComputedTable("baseline", _rows, not_counts=("group",))
