"""Can a stage be trusted? Its propensity models, weights and overlap."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.basics.arrays import Flags, Floats
from pathdtr.basics.names import INTERCEPT
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.regime.solve import Model
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results.disclosure.coarsening import smoothed_quantiles
from pathdtr.results.estimates import has_small_configuration
from pathdtr.results.intervals import intervals_of
from pathdtr.results.stored import Arm, Interval, Term
from pathdtr.survey.estimated import Estimated, rubin


def _over_imputations(analysis: Analysis, model: Model) -> Estimated:
    parts = [imputation.replicated for imputation in analysis.imputations]
    return rubin([Estimated.from_rows(fits.coefficients[model], fits.variance) for fits in parts])


def propensity_terms(analysis: Analysis, data: StageData) -> Iterator[Term]:
    margins, association = Model("margins", data.number), Model("association", data.number)
    if has_small_configuration(analysis, data):
        return
    if margins not in analysis.first.replicated.coefficients:
        return
    # An ordered treatment has a model for each step. Each later one is named for its level.
    steps = ["margins", *data.members.levels[2:]]
    names = [INTERCEPT, *data.propensity.names[: data.member_terms.shape[1]]]
    terms = [*product(steps, names), *product(["association"], data.association.names)]
    # The kernel's threshold is minus the first intercept, and a later one is a gap from that.
    to_reported = np.eye(len(steps) * len(names))
    to_reported[:: len(names), 0] = -1
    intervals = [
        *intervals_of(_over_imputations(analysis, margins).times(to_reported)),
        *intervals_of(_over_imputations(analysis, association)),
    ]
    for (model, term), interval in zip(terms, intervals, strict=True):
        yield Term(model=model, term=term, **dict(interval))


def household_odds_ratio(analysis: Analysis, data: StageData) -> Interval | None:
    """The odds ratio between the members' treatments, at the sample's mean covariates."""
    key = Model("association", data.number)
    if key not in analysis.first.replicated.coefficients or not data.association.names:
        return None
    if has_small_configuration(analysis, data):
        return None
    paired = analysis.weights * data.eligible.all(axis=0)
    mean = paired @ data.association.predictors.x / paired.sum()
    return intervals_of(_over_imputations(analysis, key).times(mean[None]), np.exp)[0]


def arm(analysis: Analysis, data: StageData, configuration: int, count: int | None) -> Arm:
    """What would reveal a suppressed `count` is withheld with it."""
    minimum, survey = analysis.options.min_count, data.weigh(analysis.weights)
    survey = survey * data.tailoring.possible[configuration]
    in_arm = (data.received == configuration) & (survey > 0)
    final = (survey * analysis.first.fits[data.number].fits[-1].balance)[in_arm]
    relative = final * len(final) / (final.sum() or 1)
    size = data.clusters.take(in_arm).effective_size(final)
    neighbours = data.clusters.rows_for(minimum)
    hidden = has_small_configuration(analysis, data)
    joint_propensity = None if hidden else analysis.first.full_fit.weighting.joint_propensity(data)

    def summary(rows: Flags, shares: tuple[float, ...]) -> tuple[float, ...] | None:
        if joint_propensity is None or data.clusters.count(rows & (survey > 0)) < max(minimum, 1):
            return None
        propensity: Floats = joint_propensity[configuration, 0]
        quantiles = smoothed_quantiles(propensity[rows], survey[rows], shares, neighbours)
        return tuple(round(quantile, 3) for quantile in quantiles)

    five, shown = (0, 0.25, 0.5, 0.75, 1), count is not None
    return Arm(
        count=count,
        thin=bool(in_arm.any()) and size < THRESHOLDS.fewest_effective,
        effective_size=size if shown else None,
        weight_cv=float(relative.std()) if count else None,
        weight_top=smoothed_quantiles(relative, final, [1], neighbours)[0] if count else None,
        propensity_range=summary(survey > 0, (0, 1)) if shown else None,
        received=summary(in_arm, five) if shown else None,
        others=summary(~in_arm, five) if shown else None,
    )


def iterations(analysis: Analysis, data: StageData) -> int:
    """The most Newton steps that any of the stage's full-sample fits took."""
    fits = [
        fit for stages in analysis.first.full_fit.fits.values() for fit in stages[data.number].fits
    ]
    solutions = [step.solution for fit in fits for step in (fit, fit.first) if step]
    if propensity := analysis.first.full_fit.weighting.propensities.get(data.number):
        solutions += propensity.models.values()
    return max(solution.iterations for solution in solutions)
