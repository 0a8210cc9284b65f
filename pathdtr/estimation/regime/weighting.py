"""What comes before the backward pass: the analysis weights, and each stage's propensity scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, indicators
from pathdtr.estimation.kernels.gee import fit_exchangeable
from pathdtr.estimation.kernels.newton import Solution
from pathdtr.estimation.kernels.ordinal import probabilities
from pathdtr.estimation.kernels.propensity import fit_association
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.problem.retention import Retention
from pathdtr.estimation.regime.classifier import learned_propensities
from pathdtr.estimation.stages.stage_data import StageData


@dataclass(frozen=True)
class Propensity:
    """The joint propensity scores pi (K, R, n), and the models behind them.

    "margins" is the logistic model of each member's treatment, and "association" the model of the
    log odds ratio between the two. A learner has neither.
    """

    joint: Floats
    models: dict[str, Solution]


@dataclass(frozen=True)
class Weighting:
    """The analysis weights (R, n), and the propensities by stage number if they were wanted."""

    weights: Floats
    # The fit of each of the problem's retention models.
    retention: tuple[Solution, ...]
    propensities: dict[int, Propensity]

    def joint_propensity(self, stage: StageData) -> Floats | None:
        """Each configuration's probability (K, R, n), if the stage's propensities were fitted."""
        propensity = self.propensities.get(stage.number)
        return propensity.joint if propensity else None


def weigh(
    problem: Problem,
    weights: Floats,
    full_fit: Weighting | None = None,
    with_propensities: bool = True,
) -> Weighting:
    """Fit the retention and propensity models under the table's `weights` (R, n).

    A replicate is given `full_fit`, the full sample's weighting, and refits the models that are in
    it. For the full sample itself, `with_propensities` decides.
    """
    retention = fit_retention(problem, weights, full_fit.retention if full_fit else ())
    weights = analysis_weights(problem, weights, [fit.estimates for fit in retention])
    propensities = {}
    for stage in problem.stages:
        if not problem.penalised:
            stage.refuse_empty_configurations(weights)
        is_wanted = (stage.number in full_fit.propensities) if full_fit else with_propensities
        if is_wanted:
            starts = full_fit.propensities[stage.number].models if full_fit else {}
            propensities[stage.number] = fit_propensity(stage, weights, problem.options, starts)
    return Weighting(weights=weights, retention=retention, propensities=propensities)


def fit_retention(
    problem: Problem, weights: Floats, starts: Sequence[Solution] = ()
) -> tuple[Solution, ...]:
    """Each logistic regression of staying: the censoring models, and the completeness model."""
    fits = []
    for model, start in zip_longest(problem.retention, starts):
        model_weights = weights[:, model.rows]
        # A resample may hold no row that leaves. Its probabilities are then 1, and its fit a dummy.
        model_weights = np.where(_any_leave(model, weights), model_weights, 1)
        responses = indicators(model.stays.astype(np.intp), 2)
        fits.append(model.terms.fit(responses[:, None] * model_weights, start))
    return tuple(fits)


def _any_leave(model: Retention, weights: Floats) -> Flags:
    """Does each row of `weights` give any weight to a row that leaves? The answers are (R, 1)."""
    return np.asarray(weights[:, model.rows[~model.stays]].sum(axis=1, keepdims=True) > 0)


def analysis_weights(problem: Problem, weights: Floats, coefficients: Sequence[Floats]) -> Floats:
    """The analysed rows' weights, each over its probability of being analysed:

        w / [ prod_j P(seen after stage j | seen at j, history) x P(complete | followed, x) ]

    `coefficients` are each retention model's, (R, P). The weights stand for the whole table if
    those models are right and, given their terms, leaving has nothing to do with the outcome.
    """
    if not problem.retention:
        return weights
    analysed = weights[:, problem.complete]
    for model, estimates in zip(problem.retention, coefficients, strict=True):
        _, in_analysis, in_model = np.intersect1d(
            problem.complete, model.rows, assume_unique=True, return_indices=True
        )
        threshold, slopes = estimates[:, :1], estimates[:, 1:]
        _, p_stay = probabilities(threshold, slopes @ model.terms.predictors.x[in_model].T)
        analysed[:, in_analysis] /= np.where(_any_leave(model, weights), p_stay, 1)
    return analysed


def fit_propensity(
    stage: StageData, weights: Floats, options: Options, starts: dict[str, Solution]
) -> Propensity:
    """Estimate pi_a(x) = P(configuration a | x). `starts` are the full sample's models, if any."""
    if stage.stage.learner is not None:
        return Propensity(joint=learned_propensities(stage, weights, options.seed), models={})

    # 1. Each member's probability of treatment.
    marginal_fit = _fit_marginal_model(stage, weights, options, starts.get("margins"))
    marginal = stage.marginal_propensities(marginal_fit.estimates)

    # 2. With those fixed, the odds ratio between the treatments of two eligible members.
    association, start = stage.association, starts.get("association")
    with association.explaining(start):
        association_fit = fit_association(
            association.predictors,
            marginal,
            stage.any_use,
            weights * stage.eligible.all(axis=0),
            start=start.estimates if start else None,
            ridge=association.ridge,
        )
    return Propensity(
        joint=marginal.joint(association.predictors, association_fit.estimates),
        models={"margins": marginal_fit, "association": association_fit},
    )


def _fit_marginal_model(
    stage: StageData, weights: Floats, options: Options, start: Solution | None
) -> Solution:
    """One logistic regression of treatment, with a row for each eligible member and step."""
    model = stage.propensity
    treatments, counts = stage.propensity_responses
    member_weights = (weights[:, None] * counts.reshape(-1, weights.shape[1])).reshape(
        len(weights), -1
    )
    independent = model.fit(indicators(treatments, 2)[:, None] * member_weights, start)
    if options.margins != "exchangeable":
        return independent
    with model.explaining(start):
        return fit_exchangeable(model.predictors, treatments, weights, stage.eligible, independent)
