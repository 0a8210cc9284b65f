"""The paper's value: what the first stage's model predicts under the blips' own best choices."""

import numpy as np

from pathdtr.analysis.inference.analysis import Part
from pathdtr.analysis.values.evaluator import log_odds_above
from pathdtr.basics.arrays import Floats
from pathdtr.estimation.methods.pseudo_utilities import predicted
from pathdtr.estimation.methods.rules import best
from pathdtr.estimation.regime.solve import Model
from pathdtr.estimation.regime.value import mean_outcome
from pathdtr.estimation.regime.weighting import analysis_weights
from pathdtr.survey.estimated import Estimated
from pathdtr.survey.variance import linearise


def apparent_value(part: Part, completeness: Floats | None) -> Estimated:
    """The paper's value: C probabilities, then C - 1 log odds ratios against those observed."""
    problem, replicated, weights = part.problem, part.replicated, part.weights[None]
    model = Model(problem.options.balancing, 1)
    stage, observed = part.fits[1].stage, problem.observed
    rows, design = replicated.coefficients[model], replicated.replicates

    def means(weights: Floats, coefficients: Floats) -> Floats:
        outcomes = (predicted(stage, coefficients, best, part.fits[1].outcome), observed)
        return np.hstack([mean_outcome(outcome, weights) for outcome in outcomes])

    found, spread = [means(weights, rows[:1])], replicated.variance
    for span in design.spans():
        fitted = None if completeness is None else completeness[1:][span]
        found.append(means(analysis_weights(problem, design.block(span), fitted), rows[1:][span]))
    if replicated.influence is not None:
        # A household moves a mean directly, and through the coefficients.
        own = np.vstack([predicted(stage, rows[:1], best, part.fits[1].outcome), observed])[:, 0].T
        direct = (weights / weights.sum()).T * (own - found[0])
        influence = np.hstack([direct, replicated.influence[model]])[weights[0] > 0]
        stacked, spread = linearise(np.append(0 * direct[0], rows[0]), influence)
        width = direct.shape[1]
        found = [means(weights, row[None, width:]) + row[:width] for row in stacked]
    modelled, seen = np.hsplit(np.vstack(found), 2)
    ratios = log_odds_above(modelled) - log_odds_above(seen)
    return Estimated.from_rows(np.hstack([modelled, ratios]), spread)
