"""From estimates to stored intervals, and weighted means with theirs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis, ImputationFit
from pathdtr.basics.arrays import Floats
from pathdtr.estimation.problem.problem import Problem
from pathdtr.results.stored import NO_INTERVAL, Interval
from pathdtr.survey.estimated import Estimated, rubin
from pathdtr.survey.variance import ReplicateVariance, linearise, t_table


def weighted_means(analysis: Analysis, columns: Callable[[Problem], Floats]) -> Estimated:
    """The totals of all but the first of a table's `columns` (n, 1 + Q), over that of the first."""

    def within(imputation: ImputationFit) -> Estimated:
        totals, variance = _totals(imputation, columns(imputation.problem))
        with np.errstate(invalid="ignore", divide="ignore"):
            return Estimated.from_rows(totals[:, 1:] / totals[:, :1], variance)

    return rubin([within(imputation) for imputation in analysis.imputations])


def _totals(imputation: ImputationFit, columns: Floats) -> tuple[Floats, ReplicateVariance]:
    replicated, weights = imputation.replicated, imputation.weights
    if replicated.kind == "sandwich":
        clusters = imputation.problem.columns.clusters
        influence = clusters.totals_among(weights[:, None] * columns, weights > 0)
        return linearise(weights @ columns, influence)
    totals = [(weights @ columns)[None]]
    totals += [block @ columns for _, block in imputation.replicate_weights()]
    return np.concatenate(totals), replicated.variance


def intervals_of(
    estimated: Estimated, back: Callable[[Floats], Floats] | None = None
) -> tuple[Interval, ...]:
    return intervals(estimated.estimate, estimated.se, estimated.df, back)


def intervals(
    estimate: Floats, se: Floats, df: float | Floats, back: Callable[[Floats], Floats] | None = None
) -> tuple[Interval, ...]:
    """With `back`, the estimate and its ends are transformed, and the SE stays on its scale."""
    table = t_table(estimate, se, df)
    if back:
        with np.errstate(over="ignore"):
            table |= {key: back(table[key]) for key in ("estimate", "lower", "upper")}
    return tuple(Interval(**row) for row in rows_of(table))


def rows_of(table: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    """Turn equal-length columns into rows."""
    values = zip(*(column.tolist() for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in values]


def supported(
    estimated: Estimated, back: Callable[[Floats], Floats] | None = None
) -> list[Interval]:
    """An estimate too sparse for an interval is left out, since it would be read as a finding."""
    rows = zip(estimated.blank, intervals_of(estimated, back), strict=True)
    return [NO_INTERVAL if blank else row for blank, row in rows]
