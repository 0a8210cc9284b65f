"""Joint propensities from a scikit-learn classifier, cross-fitted."""

from typing import Any

import numpy as np

from pathdtr.basics.arrays import Floats, Integers
from pathdtr.basics.clusters import Clusters
from pathdtr.basics.seeds import generator
from pathdtr.basics.thresholds import CROSS_FITTING_FOLDS
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.estimation.stages.terms import RowFailure

# Trees can predict exactly 0, which would give the other configurations no weight at all.
_SMALLEST_PROPENSITY = 0.005


def learned_propensities(data: StageData, weights: Floats, seed: int) -> Floats:
    """The joint propensity scores (K, R, n). Each row's are predicted from the other folds."""
    x, fold = _features(data), _folds(data.received, data.clusters, seed)
    joint = np.zeros((len(data.members.each), *weights.shape))
    for replicate, weight in enumerate(data.weigh(weights)):
        for held_out in range(CROSS_FITTING_FOLDS):
            train = np.flatnonzero((fold != held_out) & (weight > 0))
            test = fold == held_out
            try:
                learner = _fit(
                    data.stage.learner, x[train], data.received[train], weight[train], seed
                )
                predicted = learner.predict_proba(x[test])
            except ValueError as error:
                problem = f"stage {data.number}'s learner failed ({str(error)[:200]})"
                remedy = "Change its settings."
                raise RowFailure(replicate, problem, remedy, penalty_helps=False) from None
            joint[:, replicate][np.ix_(learner.classes_, test)] = predicted.T
    joint = np.maximum(joint, _SMALLEST_PROPENSITY) * data.tailoring.possible[:, None]
    return np.asarray(joint / joint.sum(axis=0))


def _features(data: StageData) -> Floats:
    """Each member's propensity terms, the association's terms, and who is eligible."""
    by_member = np.split(data.member_terms, len(data.members))
    x = np.hstack([*by_member, data.association.predictors.x, data.eligible.T])
    varies = np.ptp(x, axis=0) > 0
    return x[:, varies] if varies.any() else np.ones((len(x), 1))


def _folds(received: Integers, clusters: Clusters, seed: int) -> Integers:
    """Dealing out the shuffled households by configuration puts a rare one in every fold.

    A cluster's rows stay together, and are dealt by the highest configuration among them.
    """
    highest = np.zeros(clusters.total, dtype=np.intp)
    np.maximum.at(highest, clusters.numbers, received)
    shuffle = generator(seed, "cross-fitting").random(clusters.total)
    fold = np.empty(clusters.total, dtype=np.intp)
    fold[np.lexsort((shuffle, highest))] = np.arange(clusters.total) % CROSS_FITTING_FOLDS
    return fold[clusters.numbers]


def _fit(template: Any, x: Floats, y: Integers, weights: Floats, seed: int) -> Any:
    """Fit a seeded copy of the user's classifier, under the survey `weights`."""
    from sklearn.base import clone
    from sklearn.pipeline import Pipeline
    from sklearn.utils.validation import has_fit_parameter

    learner = clone(template)
    settings = learner.get_params()
    unseeded = [name for name in settings if "random_state" in name and settings[name] is None]
    learner.set_params(**dict.fromkeys(unseeded, seed % 2**32))
    weights = weights / weights.mean()
    if np.allclose(weights, 1):
        return learner.fit(x, y)
    name, last = learner.steps[-1] if isinstance(learner, Pipeline) else ("", learner)
    if has_fit_parameter(last, "sample_weight"):
        argument = f"{name}__sample_weight" if name else "sample_weight"
        return learner.fit(x, y, **{argument: weights})
    # A classifier that takes no weights gets a systematic sample in proportion to them.
    rows = np.searchsorted(np.cumsum(weights), np.arange(len(weights)) + 0.5)
    return learner.fit(x[rows], y[rows])
