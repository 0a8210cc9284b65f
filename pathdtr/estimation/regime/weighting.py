"""What comes before the backward pass: the analysis weights, and each stage's propensities."""

from dataclasses import dataclass

import numpy as np

from pathdtr.basics.arrays import Floats, indicators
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
    """The joint probabilities (K, R, n), and the "margins" and "association" behind them."""

    cells: Floats
    models: dict[str, Solution]


@dataclass(frozen=True)
class Weighting:
    """The analysis weights (R, n), and the propensities by stage number if they were wanted."""

    weights: Floats
    completeness: Solution | None
    propensities: dict[int, Propensity]

    def joint_propensity(self, stage: StageData) -> Floats | None:
        return own.cells if (own := self.propensities.get(stage.number)) else None


def weigh(
    problem: Problem,
    weights: Floats,
    anchor: Weighting | None = None,
    with_propensities: bool = True,
) -> Weighting:
    """Replicates fit the propensities that their `anchor`, the full sample's weighting, holds."""
    completeness = fit_completeness(problem, weights, anchor.completeness if anchor else None)
    weights = analysis_weights(problem, weights, completeness.estimates if completeness else None)
    propensities = {}
    for stage in problem.stages:
        if not problem.penalised:
            stage.refuse_empty_configurations(weights)
        if stage.number in anchor.propensities if anchor else with_propensities:
            starts = anchor.propensities[stage.number].models if anchor else {}
            propensities[stage.number] = fit_propensity(stage, weights, problem.options, starts)
    return Weighting(weights, completeness, propensities)


def fit_completeness(problem: Problem, weights: Floats, start: Solution | None) -> Solution | None:
    if problem.completeness is None:
        return None
    status = indicators(np.isin(np.arange(weights.shape[1]), problem.complete).astype(np.intp), 2)
    # A resample may hold no incomplete pair. Its chances are then 1, and its fit is a dummy.
    counts = status[:, None] * np.where(_any_incomplete(problem, weights), weights, 1)
    return problem.completeness.fit(counts, start)


def _any_incomplete(problem: Problem, weights: Floats) -> np.ndarray:
    return np.asarray(np.delete(weights, problem.complete, axis=1).sum(axis=1, keepdims=True) > 0)


def analysis_weights(problem: Problem, weights: Floats, fitted: Floats | None) -> Floats:
    """Keep the complete households, each divided by its `fitted` chance of being complete."""
    if problem.completeness is None or fitted is None:
        return weights
    index = fitted[:, 1:] @ problem.completeness.predictors.x[problem.complete].T
    chance = np.where(_any_incomplete(problem, weights), probabilities(fitted[:, :1], index)[1], 1)
    return np.asarray(weights[:, problem.complete] / chance)


def fit_propensity(
    stage: StageData, weights: Floats, options: Options, starts: dict[str, Solution]
) -> Propensity:
    if stage.stage.learner is not None:
        return Propensity(learned_propensities(stage, weights, options.seed), {})

    # 1. Each member's chance of treatment.
    members, start = stage.propensity, starts.get("margins")
    treatments = stage.members.stacked_treatments(stage.received)
    counts = indicators(treatments, 2)[:, None] * (weights[:, None] * stage.eligible).reshape(
        len(weights), -1
    )
    fitted = members.fit(counts, start)
    if options.margins == "exchangeable":
        with members.explaining(start):
            fitted = fit_exchangeable(
                members.predictors, treatments, weights, stage.eligible, fitted
            )
    margins = stage.marginal_propensities(fitted.estimates)

    # 2. With those fixed, the odds ratio between the members' treatments.
    pairs, start = stage.association, starts.get("association")
    begin = start.estimates if start else None
    with pairs.explaining(start):
        log_odds = fit_association(
            pairs.predictors,
            margins,
            stage.received,
            weights * stage.eligible.all(axis=0),
            begin,
            pairs.ridge,
        )
    cells = margins.joint(pairs.predictors, log_odds.estimates)
    return Propensity(cells, {"margins": fitted, "association": log_odds})
