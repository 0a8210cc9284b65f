"""Joint propensities from a scikit-learn classifier, cross-fitted."""

from typing import Any

import numpy as np

from pathdtr.basics.arrays import Floats, Integers
from pathdtr.basics.seeds import generator
from pathdtr.basics.thresholds import CROSS_FITTING_FOLDS
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.estimation.stages.terms import RowFailure

# Trees can predict exactly 0, which would give the other configurations no weight at all.
FLOOR = 0.005


def learned_propensities(data: StageData, weights: Floats, seed: int) -> Floats:
    """Predict each household's propensities (K, R, n) from the other folds, for each weighting."""
    x = np.hstack(
        [
            *np.split(data.propensity.predictors.x, len(data.members)),
            data.association.predictors.x,
            data.eligible.T,
        ]
    )
    x = x[:, np.ptp(x, axis=0) > 0] if np.ptp(x, axis=0).any() else np.ones((len(x), 1))
    # Dealing out the shuffled households by configuration puts a rare one in every fold.
    order = np.lexsort((generator(seed, "cross-fitting").random(len(x)), data.received))
    fold = np.empty(len(x), dtype=np.intp)
    fold[order] = np.arange(len(x)) % CROSS_FITTING_FOLDS
    cells = np.zeros((len(data.members.each), *weights.shape))
    for row, weight in enumerate(data.weigh(weights)):
        for held_out in range(CROSS_FITTING_FOLDS):
            train, test = np.flatnonzero((fold != held_out) & (weight > 0)), fold == held_out
            try:
                learner = _fit(
                    data.stage.learner, x[train], data.received[train], weight[train], seed
                )
                predicted = learner.predict_proba(x[test])
            except ValueError as error:
                problem = f"stage {data.number}'s learner failed ({str(error)[:200]})"
                raise RowFailure(row, problem, "Change its settings.", False) from None
            cells[:, row][np.ix_(learner.classes_, test)] = predicted.T
    cells = np.maximum(cells, FLOOR) * data.tailoring.possible[:, None]
    return np.asarray(cells / cells.sum(axis=0))


def _fit(template: Any, x: Floats, y: Integers, weights: Floats, seed: int) -> Any:
    from sklearn.base import clone
    from sklearn.pipeline import Pipeline
    from sklearn.utils.validation import has_fit_parameter

    learner = clone(template)
    unseeded = [k for k, v in learner.get_params().items() if "random_state" in k and v is None]
    learner.set_params(**dict.fromkeys(unseeded, seed % 2**32))
    weights = weights / weights.mean()
    if np.allclose(weights, 1):
        return learner.fit(x, y)
    name, last = learner.steps[-1] if isinstance(learner, Pipeline) else ("", learner)
    if has_fit_parameter(last, "sample_weight"):
        return learner.fit(x, y, **{f"{name}__sample_weight".removeprefix("__"): weights})
    # A classifier that takes no weights gets a systematic sample in proportion to them.
    rows = np.searchsorted(np.cumsum(weights), np.arange(len(weights)) + 0.5)
    return learner.fit(x[rows], y[rows])
