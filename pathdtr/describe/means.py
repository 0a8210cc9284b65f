"""Weighted means over the households, for the full sample and each replicate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pathdtr.arrays import Floats
from pathdtr.regime.analysis import Analysis
from pathdtr.regime.estimates import Interval, rows_of
from pathdtr.survey.variance import Spread, linearise, t_table


def replicate_totals(analysis: Analysis, columns: Floats) -> tuple[Floats, Spread]:
    """Weighted totals (1 + R, Q) of `columns` (n, Q). Use them in ratios only."""
    replicated, weights = analysis.replicated, analysis.weights
    if replicated.kind == "sandwich":
        return linearise(weights @ columns, (weights[:, None] * columns)[weights > 0])
    # These are too quick to be worth sending to other workers.
    totals = replace(analysis.runner, jobs=1, progress=None).replicate(
        "Describing the sample",
        lambda block, _: {0: analysis.procedure.analysis_weights(block) @ columns},
        replicated.replicates,
        {0: (weights @ columns)[None]},
    )
    return totals[0], replicated.spread


def intervals(
    estimate: Floats, se: Floats, df: float, back: Callable[[Floats], Floats] | None = None
) -> tuple[Interval, ...]:
    """With `back`, the estimate and its ends are transformed, and the SE stays on its scale."""
    table = t_table(estimate, se, df)
    if back:
        with np.errstate(over="ignore"):
            table |= {key: back(table[key]) for key in ("estimate", "lower", "upper")}
    return tuple(Interval(**row) for row in rows_of(table))
