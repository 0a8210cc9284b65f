"""One proportional-odds regression with design-based standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pathdtr.analysis.inference.runner import Runner
from pathdtr.basics.arrays import Floats, Integers, indicators
from pathdtr.estimation.kernels.ordinal import (
    Likelihood,
    ordinal_scores,
    probabilities,
    standard_basis,
    standardise,
)
from pathdtr.estimation.kernels.predictors import Predictors
from pathdtr.estimation.stages.terms import Terms, outcome_names
from pathdtr.survey.replicates import Replicates
from pathdtr.survey.variance import linearise


@dataclass(frozen=True)
class Regression:
    """`estimates` are the thresholds and then the slopes. Weights are scaled to a mean of 1."""

    estimates: Floats
    covariance: Floats
    df: float
    source: str
    log_likelihood: float


def regress(
    terms: Terms, categories: Integers, levels: Sequence[str], design: Replicates, weighted: bool
) -> Regression:
    """Use the design's replicates; else a sandwich if `weighted`; else the information."""
    terms = replace(terms, levels=outcome_names(levels))
    base, runner = design.base, Runner()
    outcome = indicators(categories, len(levels))
    with runner.full_sample():
        full_fit = terms.fit(outcome[:, None] * base[None])
    estimates = full_fit.estimates[0]

    def refit(weights: Floats, _: range) -> dict[str, Floats]:
        return {"coefficients": terms.fit(outcome[:, None] * weights, full_fit).estimates}

    if len(design):
        full = {"coefficients": full_fit.estimates}
        rows = runner.replicate("Fitting replicates", refit, design, full)["coefficients"]
        covariance, df = design.variance.covariance(rows), design.variance.df
        source = design.description
    elif weighted:
        scores = ordinal_scores(terms.predictors.x, outcome, estimates, None) * base[:, None]
        bread = _inverse_information(terms.predictors, outcome, base, estimates)
        rows, variance = linearise(estimates, scores[base > 0] @ bread)
        covariance, df = variance.covariance(rows), variance.df
        source = "a sandwich estimator"
    else:
        covariance, df = _inverse_information(terms.predictors, outcome, base, estimates), np.inf
        source = "the observed information"
    return Regression(
        estimates=estimates,
        covariance=covariance,
        df=df,
        source=source,
        log_likelihood=_log_likelihood(terms.predictors.x, categories, base, estimates),
    )


def _log_likelihood(x: Floats, categories: Integers, weights: Floats, estimates: Floats) -> float:
    cuts = len(estimates) - x.shape[1]
    thresholds, slopes = estimates[:cuts], estimates[cuts:]
    by_level = probabilities(thresholds[None], (x @ slopes)[None])[:, 0]
    of_observed = by_level[categories, np.arange(len(x))]
    return float(weights @ np.log(of_observed) / weights[weights > 0].mean())


def _inverse_information(
    predictors: Predictors, outcome: Floats, weights: Floats, estimates: Floats
) -> Floats:
    """The inverse (P, P) of the weighted observed information, in the columns' own units."""
    likelihood = Likelihood(predictors, outcome[:, None] * weights, None)
    _, information = likelihood.derivatives(standardise(predictors, estimates[None]), np.arange(1))
    basis = standard_basis(predictors, len(outcome) - 1)
    return np.asarray(basis.T @ np.linalg.solve(information[0], basis) / weights.sum())
