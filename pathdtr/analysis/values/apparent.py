"""The paper's value: what the first stage's model predicts under the blips' own best choices.

It is the weighted mean over rows of P(U = c) at the largest of their linear predictors. The same
noise chooses and scores those, so it shows a benefit even where there is none.
"""

import numpy as np

from pathdtr.analysis.inference.analysis import ImputationFit
from pathdtr.basics.arrays import Floats
from pathdtr.estimation.methods.pseudo_utilities import predicted
from pathdtr.estimation.methods.rules import best
from pathdtr.estimation.policies.evaluator import log_odds_above, mean_outcome
from pathdtr.estimation.regime.solve import Model
from pathdtr.survey.estimated import Estimated
from pathdtr.survey.variance import ReplicateVariance, linearise


def apparent_value(imputation: ImputationFit) -> Estimated:
    """C probabilities, and then C - 1 log odds ratios against those observed."""
    if imputation.replicated.influence is None:
        means, variance = _replicated_means(imputation)
    else:
        means, variance = _linearised_means(imputation, imputation.replicated.influence)
    modelled, observed = np.hsplit(means, 2)
    log_odds_ratios = log_odds_above(modelled) - log_odds_above(observed)
    return Estimated.from_rows(np.hstack([modelled, log_odds_ratios]), variance)


def _first_model(imputation: ImputationFit) -> Model:
    return Model(imputation.problem.options.balancing, 1)


def _outcomes(imputation: ImputationFit, coefficients: Floats) -> tuple[Floats, Floats]:
    """Each row's probabilities (C, R, n) under its best choice, and its observed outcome."""
    fit = imputation.fits[1]
    return predicted(fit.stage, coefficients, best, fit.outcome), imputation.problem.observed


def _means(imputation: ImputationFit, weights: Floats, coefficients: Floats) -> Floats:
    """The weighted means of both `_outcomes`, side by side, (R, 2 C)."""
    outcomes = _outcomes(imputation, coefficients)
    return np.hstack([mean_outcome(outcome, weights) for outcome in outcomes])


def _replicated_means(imputation: ImputationFit) -> tuple[Floats, ReplicateVariance]:
    coefficients = imputation.replicated.coefficients[_first_model(imputation)]
    means = [_means(imputation, imputation.weights[None], coefficients[:1])]
    for span, weights in imputation.replicate_weights():
        means.append(_means(imputation, weights, coefficients[1:][span]))
    return np.vstack(means), imputation.replicated.variance


def _linearised_means(
    imputation: ImputationFit, influence: dict[Model, Floats]
) -> tuple[Floats, ReplicateVariance]:
    """The sandwich's stand-in replicates. A row moves a mean directly, and by the coefficients."""
    model, weights = _first_model(imputation), imputation.weights
    coefficients = imputation.replicated.coefficients[model][:1]
    row_outcomes = np.vstack(_outcomes(imputation, coefficients))[:, 0].T
    full_sample_means = _means(imputation, weights[None], coefficients)
    direct = (weights / weights.sum())[:, None] * (row_outcomes - full_sample_means)

    width, clusters = direct.shape[1], imputation.problem.columns.clusters
    stand_ins, variance = linearise(
        np.append(np.zeros(width), coefficients[0]),
        clusters.totals_among(np.hstack([direct, influence[model]]), weights > 0),
    )
    means = [
        _means(imputation, weights[None], row[None, width:]) + row[:width] for row in stand_ins
    ]
    return np.vstack(means), variance
