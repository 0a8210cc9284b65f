"""Get every model's coefficients in the replicates of the chosen variance method."""

from dataclasses import dataclass

import numpy as np

from pathdtr.analysis.inference.runner import Key, Runner
from pathdtr.analysis.inference.sandwich import stage_influence
from pathdtr.basics.arrays import Floats
from pathdtr.estimation.problem.options import Inference
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.solve import Coefficients, Model, Solved, estimate
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.survey.replicates import Replicates, household_bootstrap, no_replicates
from pathdtr.survey.variance import ReplicateVariance, linearise

_NOISE = 1e-7


@dataclass(frozen=True)
class Replicated:
    """What any variance is made from: coefficients (1 + R, P), their formula and their weights.

    A sandwich has stand-in replicates, no replicate weights, and each household's `influence`.
    """

    kind: Inference
    replicates: Replicates
    coefficients: Coefficients
    variance: ReplicateVariance
    influence: Coefficients | None = None

    def blips(self, method: str, data: StageData) -> Floats:
        return data.tailoring.of(self.coefficients[Model(method, data.number)])


def replicate(
    kind: Inference, problem: Problem, full_fit: Solved, design: Replicates, runner: Runner
) -> Replicated:
    """Repeat the whole estimator, from the propensities to the first stage, in each replicate."""
    options, base = problem.options, design.base
    with runner.full_sample():
        full = estimate(problem, base[None], full_fit) if options.folds else full_fit.coefficients
    if kind == "sandwich":
        influence = stage_influence(problem, full_fit, runner)
        coefficients, variance = stand_ins(full, influence, design)
        sandwich = "cluster-robust sandwich" if design.clusters.repeats else "sandwich"
        description = f"a {sandwich} estimator that allows for the estimated propensities"
        return Replicated(
            kind=kind,
            replicates=no_replicates(base, design.clusters, description),
            coefficients=coefficients,
            variance=variance,
            influence=influence,
        )
    if kind == "none":
        design = design.independent()
    elif kind != "replicate":
        design = household_bootstrap(design, options.resamples, options.seed)
    coefficients = runner.replicate(
        "Fitting replicates", lambda weights, _: estimate(problem, weights, full_fit), design, full
    )
    _clear_rounding_noise(coefficients, problem)
    return Replicated(
        kind=kind, replicates=design, coefficients=coefficients, variance=design.variance
    )


def stand_ins(
    full: dict[Key, Floats], influence: dict[Key, Floats], design: Replicates
) -> tuple[dict[Key, Floats], ReplicateVariance]:
    """Let a sandwich be used like replicates: rows (1 + R, P) for each set of estimates."""
    by_row = np.hstack([influence[key] for key in full])
    rows, variance = linearise(
        np.hstack([full[key][0] for key in full]),
        design.clusters.totals_among(by_row, design.base > 0),
    )
    edges = np.cumsum([estimates.shape[1] for estimates in full.values()])[:-1]
    return dict(zip(full, np.split(rows, edges, axis=1), strict=True)), variance


def _clear_rounding_noise(coefficients: Coefficients, problem: Problem) -> None:
    """A blip that a later model forces to 0 would otherwise get a p-value made of noise."""
    for data in problem.stages[:-1]:
        scale = data.outcome.predictors.scale[data.source]
        for method in problem.options.methods:
            rows = coefficients[Model(method, data.number)]
            slopes = rows[:, rows.shape[1] - len(scale) :]
            slopes[:, np.abs(slopes).max(axis=0) * scale < _NOISE] = 0
