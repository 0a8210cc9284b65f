"""One proportional-odds regression with design-based standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pathdtr.arrays import Floats, Integers
from pathdtr.models.ordinal import (
    Likelihood,
    fit_ordinal,
    indicators,
    ordinal_scores,
    probabilities,
    standard_basis,
    standardise,
)
from pathdtr.regime.replication import Runner
from pathdtr.regime.sample import Terms
from pathdtr.regime.solver import Solver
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
    shares, solver = indicators(categories, len(levels)), Solver(len(base), penalised=False)
    names = [f"the outcome {level}" for level in levels]

    def fit(weights: Floats, _: range = range(0)) -> dict[int, Floats]:
        counts = shares[:, None] * weights
        return {0: solver.solve(0, terms, names, lambda at: fit_ordinal(predictors, counts, at))}

    with runner.full_sample():
        full = fit(base[None])
    estimates, cuts = full[0][0], len(levels) - 1
    index = (predictors.x @ estimates[cuts:])[None]
    chances = probabilities(estimates[None, :cuts], index)[categories, 0, np.arange(len(base))]
    log_likelihood = float(base @ np.log(chances) / base[base > 0].mean())
    if len(design):
        rows = runner.replicate("Fitting replicates", fit, design, full)[0]
        covariance = design.spread.covariance(rows)
        return Regression(
            estimates, covariance, design.spread.df, design.description, log_likelihood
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
