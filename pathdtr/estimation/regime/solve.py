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
        """An anchor whose replicates fit only the propensities that a method's weights need.

        With `models`, they also fit those whose coefficients are to get standard errors.
        """
        needed, fitted = (
            any(METHODS[name].weights for name in self.fits),
            self.weighting.propensities,
        )
        kept = {
            k: own for k, own in fitted.items() if needed or (with_propensity_models and own.models)
        }
        return replace(self, weighting=replace(self.weighting, propensities=kept))

    @property
    def coefficients(self) -> Coefficients:
        """Every model's, each (R, P)."""
        return {
            Model(name, number): solution.estimates
            for number, propensity in self.weighting.propensities.items()
            for name, solution in propensity.models.items()
        } | {
            Model(method, number): fit.coefficients
            for method, stages in self.fits.items()
            for number, fit in stages.items()
        }


def solve(problem: Problem, weights: Floats, anchor: Solved | None = None) -> Solved:
    """Fit every method under each row of the table's `weights` (R, n).

    Without an `anchor`, the one row is the full sample. Its result is the replicates' anchor:
    their starting values, and all that it tuned.
    """
    modelled = problem.options.methods != ("none",)
    weighting = weigh(problem, weights, anchor.weighting if anchor else None, modelled)
    return solve_given(problem, weighting, anchor, best)


def solve_given(
    problem: Problem, weighting: Weighting, anchor: Solved | None, rule: Rule
) -> Solved:
    """The same from a weighting, which several outcomes can share. Later stages follow `rule`."""
    options, last = problem.options, len(problem.stages)
    pseudo, fits = PSEUDO_UTILITIES[options.pseudo], dict[str, dict[int, StageFit]]()
    first_steps: dict[Hashable, Wpom] = {}
    for name in options.methods:
        method, full = METHODS[name], anchor.fits[name] if anchor else None
        known = first_steps.get(method.first_step)
        fits[name] = backward(problem, weighting, method, pseudo, rule, full, known)[0]
        made = fits[name][last].fits[0]
        first_steps[method.first_step] = made.first or made
    return Solved(weighting, fits)


def estimate(problem: Problem, weights: Floats, anchor: Solved) -> Coefficients:
    """The coefficients to report: with `folds`, the mean of the fits that each leave one out."""
    if (folds := problem.options.folds) is None:
        return solve(problem, weights, anchor).coefficients
    fold = generator(problem.options.seed, "folds").permutation(weights.shape[1]) % folds
    runs = [solve(problem, weights * (fold != k), anchor).coefficients for k in range(folds)]
    return {model: np.mean([run[model] for run in runs], axis=0) for model in runs[0]}
