"""Weighted means over the households, for the full sample and each replicate."""

from collections.abc import Callable

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.inference.analysis import Analysis
from pathdtr.regime.weighting import analysis_weights
from pathdtr.results.estimates import Interval, rows_of
from pathdtr.survey.variance import Spread, linearise, t_table


def replicate_totals(
    analysis: Analysis, completeness: Floats | None, columns: Floats
) -> tuple[Floats, Spread]:
    """Weighted totals (1 + R, Q) of `columns` (n, Q). Use them in ratios only."""
    replicated, weights = analysis.replicated, analysis.weights
    if replicated.kind == "sandwich":
        return linearise(weights @ columns, (weights[:, None] * columns)[weights > 0])
    totals = [(weights @ columns)[None]]
    for span in replicated.replicates.spans():
        fitted = None if completeness is None else completeness[1:][span]
        block = analysis_weights(analysis.problem, replicated.replicates.block(span), fitted)
        totals.append(block @ columns)
    return np.concatenate(totals), replicated.spread


def intervals(
    estimate: Floats, se: Floats, df: float, back: Callable[[Floats], Floats] | None = None
) -> tuple[Interval, ...]:
    """With `back`, the estimate and its ends are transformed, and the SE stays on its scale."""
    table = t_table(estimate, se, df)
    if back:
        with np.errstate(over="ignore"):
            table |= {key: back(table[key]) for key in ("estimate", "lower", "upper")}
    return tuple(Interval(**row) for row in rows_of(table))
