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
    predictors, base, runner = terms.predictors, design.base, Runner()
    shares, terms = (
        indicators(categories, len(levels)),
        replace(terms, levels=outcome_names(levels)),
    )
    with runner.full_sample():
        anchor = terms.fit(shares[:, None] * base[None])
    full = {0: anchor.estimates}

    def fit(weights: Floats, _: range) -> dict[int, Floats]:
        return {0: terms.fit(shares[:, None] * weights, anchor).estimates}

    estimates, cuts = full[0][0], len(levels) - 1
    index = (predictors.x @ estimates[cuts:])[None]
    chances = probabilities(estimates[None, :cuts], index)[categories, 0, np.arange(len(base))]
    log_likelihood = float(base @ np.log(chances) / base[base > 0].mean())
    if len(design):
        rows = runner.replicate("Fitting replicates", fit, design, full)[0]
        covariance = design.variance.covariance(rows)
        return Regression(
            estimates, covariance, design.variance.df, design.description, log_likelihood
        )

    basis = standard_basis(predictors, cuts)
    likelihood = Likelihood(predictors, shares[:, None] * base, None)
    information = likelihood.derivatives(standardise(predictors, full[0]), np.arange(1))[1]
    inverse = basis.T @ np.linalg.solve(information[0], basis) / base.sum()
    if not weighted:
        return Regression(estimates, inverse, np.inf, "the observed information", log_likelihood)
    scores = ordinal_scores(predictors.x, shares, estimates, None) * base[:, None]
    rows, spread = linearise(estimates, scores[base > 0] @ inverse)
    covariance = spread.covariance(rows)
    return Regression(estimates, covariance, spread.df, "a sandwich estimator", log_likelihood)
