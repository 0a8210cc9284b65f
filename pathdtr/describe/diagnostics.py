"""Can a stage be trusted? Its propensity models, weights and overlap."""

from collections.abc import Iterator

import numpy as np

from pathdtr.arrays import Flags, Floats, effective_size
from pathdtr.describe.disclosure import smoothed_quantiles
from pathdtr.describe.means import intervals
from pathdtr.describe.records import Arm, Term
from pathdtr.regime.analysis import Analysis
from pathdtr.regime.cautions import FEWEST_EFFECTIVE
from pathdtr.regime.estimates import Interval
from pathdtr.regime.formulas import INTERCEPT
from pathdtr.regime.sample import StageData


def propensity_terms(analysis: Analysis, data: StageData) -> Iterator[Term]:
    replicated = analysis.replicated
    names = {"margins": [INTERCEPT, *data.margins.names], "association": data.association.names}
    for model, terms in names.items():
        if (model, data.number) not in replicated.coefficients:
            continue
        rows = replicated.coefficients[model, data.number].copy()
        if model == "margins":
            rows[:, 0] *= -1  # The kernel's threshold is minus the intercept.
        found = intervals(rows[0], replicated.spread.standard_errors(rows), replicated.spread.df)
        for term, interval in zip(terms, found, strict=True):
            yield Term(model=model, term=term, **dict(interval))


def household_odds_ratio(analysis: Analysis, data: StageData) -> Interval | None:
    """The odds ratio between the members' treatments, at the sample's mean covariates."""
    replicated, key = analysis.replicated, ("association", data.number)
    if key not in replicated.coefficients:
        return None
    mean = analysis.weights @ data.association.predictors.x / analysis.weights.sum()
    rows = (replicated.coefficients[key] @ mean)[:, None]
    se = replicated.spread.standard_errors(rows)
    return intervals(rows[0], se, replicated.spread.df, np.exp)[0]


def arm(analysis: Analysis, data: StageData, configuration: int, count: int | None) -> Arm:
    """What would reveal a suppressed `count` is withheld with it."""
    minimum, survey = analysis.setup.options.min_count, analysis.weights
    own = (data.received == configuration) & (survey > 0)
    final = (survey * analysis.fits[data.number].balance[0])[own]
    relative = final / final.mean()
    cells = analysis.weighting.cells.get(data.number)

    def summary(rows: Flags, shares: tuple[float, ...]) -> tuple[float, ...] | None:
        if cells is None or (rows & (survey > 0)).sum() < minimum:
            return None
        propensity: Floats = cells[configuration, 0]
        quantiles = smoothed_quantiles(propensity[rows], survey[rows], shares, minimum)
        return tuple(round(quantile, 3) for quantile in quantiles)

    five, shown = (0, 0.25, 0.5, 0.75, 1), count is not None
    return Arm(
        count=count,
        thin=effective_size(final) < FEWEST_EFFECTIVE,
        effective_size=effective_size(final) if shown else None,
        weight_cv=float(relative.std()) if shown else None,
        weight_top=smoothed_quantiles(relative, final, [1], minimum)[0] if shown else None,
        propensity_range=summary(survey > 0, (0, 1)) if shown else None,
        received=summary(own, five) if shown else None,
        others=summary(~own, five) if shown else None,
    )


def iterations(analysis: Analysis, data: StageData) -> int:
    """The most Newton steps that any of the stage's full-sample fits took."""
    anchors = analysis.procedure.solver.anchors
    keys = [key for key in anchors if isinstance(key, tuple)]
    return max(
        anchors[key].iterations
        for key in keys
        if key[0] == data.number or key in (("margins", data.number), ("association", data.number))
    )
