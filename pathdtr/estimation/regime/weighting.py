"""What comes before the backward pass: the analysis weights, and each stage's propensity scores."""

from dataclasses import dataclass

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, indicators
from pathdtr.estimation.kernels.gee import fit_exchangeable
from pathdtr.estimation.kernels.newton import Solution
from pathdtr.estimation.kernels.ordinal import probabilities
from pathdtr.estimation.kernels.propensity import fit_association
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.problem.problem import Problem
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
    completeness: Solution | None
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
    """Fit the completeness and propensity models under the table's `weights` (R, n).

    A replicate is given `full_fit`, the full sample's weighting, and refits the models that are in
    it. For the full sample itself, `with_propensities` decides.
    """
    completeness = fit_completeness(problem, weights, full_fit.completeness if full_fit else None)
    weights = analysis_weights(problem, weights, completeness.estimates if completeness else None)
    propensities = {}
    for stage in problem.stages:
        if not problem.penalised:
            stage.refuse_empty_configurations(weights)
        is_wanted = (stage.number in full_fit.propensities) if full_fit else with_propensities
        if is_wanted:
            starts = full_fit.propensities[stage.number].models if full_fit else {}
            propensities[stage.number] = fit_propensity(stage, weights, problem.options, starts)
    return Weighting(weights=weights, completeness=completeness, propensities=propensities)


def fit_completeness(problem: Problem, weights: Floats, start: Solution | None) -> Solution | None:
    """The logistic regression of being complete on the `completeness` terms, if there are any."""
    if problem.completeness is None:
        return None
    is_complete = np.isin(np.arange(weights.shape[1]), problem.complete).astype(np.intp)
    # A resample may hold no incomplete row. Its probabilities are then 1, and its fit is a dummy.
    weights = np.where(_any_incomplete(problem, weights), weights, 1)
    return problem.completeness.fit(indicators(is_complete, 2)[:, None] * weights, start)


def _any_incomplete(problem: Problem, weights: Floats) -> Flags:
    """Does each row of `weights` give an incomplete row any weight? The answers are (R, 1)."""
    incomplete_weights = np.delete(weights, problem.complete, axis=1)
    return np.asarray(incomplete_weights.sum(axis=1, keepdims=True) > 0)


def analysis_weights(problem: Problem, weights: Floats, coefficients: Floats | None) -> Floats:
    """The complete rows' weights, each over its probability of being complete: w / P(complete | x).

    `coefficients` (R, P) are the completeness model's. The weights stand for the whole table if
    that model is right and, given its terms, the rows are incomplete at random.
    """
    if problem.completeness is None or coefficients is None:
        return weights
    threshold, slopes = coefficients[:, :1], coefficients[:, 1:]
    linear_predictor = slopes @ problem.completeness.predictors.x[problem.complete].T
    _, p_complete = probabilities(threshold, linear_predictor)
    p_complete = np.where(_any_incomplete(problem, weights), p_complete, 1)
    return np.asarray(weights[:, problem.complete] / p_complete)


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
            stage.received,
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
    """One logistic regression of treatment, with a row for each eligible member."""
    model = stage.propensity
    treatments = stage.members.stacked_treatments(stage.received)
    member_weights = (weights[:, None] * stage.eligible).reshape(len(weights), -1)
    independent = model.fit(indicators(treatments, 2)[:, None] * member_weights, start)
    if options.margins != "exchangeable":
        return independent
    with model.explaining(start):
        return fit_exchangeable(model.predictors, treatments, weights, stage.eligible, independent)
