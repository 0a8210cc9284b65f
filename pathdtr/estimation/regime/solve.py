"""The whole estimator, as a pure function of the weights."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.basics.seeds import generator
from pathdtr.estimation.methods.balancing import METHODS, Wpom
from pathdtr.estimation.methods.pseudo_utilities import PSEUDO_UTILITIES
from pathdtr.estimation.methods.rules import Rule, best
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.backward import StageFit, backward
from pathdtr.estimation.regime.weighting import Weighting, weigh


class Model(NamedTuple):
    """`name` is a balancing method, for its outcome model; or "margins" or "association"."""

    name: str
    stage: int


Coefficients = dict[Model, Floats]


@dataclass(frozen=True)
class Solved:
    """`fits` are by method, and then by stage number."""

    weighting: Weighting
    fits: dict[str, dict[int, StageFit]]

    def for_replicates(self, with_propensity_models: bool = False) -> "Solved":
        """This full-sample fit, with only the propensity scores that its replicates must refit.

        Balancing weights need them. So do the standard errors of the propensity models themselves.
        """
        weights_need_them = any(METHODS[name].weights for name in self.fits)
        refitted = {
            number: propensity
            for number, propensity in self.weighting.propensities.items()
            if weights_need_them or (with_propensity_models and propensity.models)
        }
        return replace(self, weighting=replace(self.weighting, propensities=refitted))

    @property
    def coefficients(self) -> Coefficients:
        """Every model's, each (R, P)."""
        coefficients: Coefficients = {}
        for number, propensity in self.weighting.propensities.items():
            for name, solution in propensity.models.items():
                coefficients[Model(name, number)] = solution.estimates
        for method, stage_fits in self.fits.items():
            for number, fit in stage_fits.items():
                coefficients[Model(method, number)] = fit.coefficients
        return coefficients


def solve(problem: Problem, weights: Floats, full_fit: Solved | None = None) -> Solved:
    """Fit every method under each row of the table's `weights` (R, n).

    Without a `full_fit`, the one row is the full sample. Its result is then the replicates'
    `full_fit`, which gives them their starting values and all that the full sample tuned.
    """
    with_propensities = problem.options.methods != ("none",)
    weighting = weigh(problem, weights, full_fit.weighting if full_fit else None, with_propensities)
    return solve_given(problem, weighting, full_fit, best)


def solve_given(
    problem: Problem, weighting: Weighting, full_fit: Solved | None, rule: Rule
) -> Solved:
    """The same from a weighting, which several outcomes can share. Later stages follow `rule`."""
    pseudo = PSEUDO_UTILITIES[problem.options.pseudo]
    fits: dict[str, dict[int, StageFit]] = {}
    # At the last stage, the first step of "adjusted" is the whole of "overlap". It is made once.
    cached_last_fits: dict[Hashable, Wpom] = {}
    for name in problem.options.methods:
        method = METHODS[name]
        fits[name], _ = backward(
            problem,
            weighting,
            method,
            pseudo,
            rule,
            full_fit=full_fit.fits[name] if full_fit else None,
            cached_last_fit=cached_last_fits.get(method.first_step),
        )
        last_fit = fits[name][len(problem.stages)].fits[0]
        cached_last_fits[method.first_step] = last_fit.first or last_fit
    return Solved(weighting, fits)


def estimate(problem: Problem, weights: Floats, full_fit: Solved) -> Coefficients:
    """The coefficients to report: with `folds`, the mean of the fits that each leave one out."""
    folds = problem.options.folds
    if folds is None:
        return solve(problem, weights, full_fit).coefficients
    clusters = problem.table.clusters
    fold_of_cluster = generator(problem.options.seed, "folds").permutation(clusters.total) % folds
    fold_of_row = fold_of_cluster[clusters.numbers]
    runs = [
        solve(problem, weights * (fold_of_row != left_out), full_fit).coefficients
        for left_out in range(folds)
    ]
    return {model: np.mean([run[model] for run in runs], axis=0) for model in runs[0]}
