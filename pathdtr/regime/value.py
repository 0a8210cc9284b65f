"""The value of a rule: the outcome's distribution if every stage followed it."""

from dataclasses import dataclass

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.regime.backward import StageFit, backward
from pathdtr.regime.methods import METHODS
from pathdtr.regime.problem import Problem
from pathdtr.regime.pseudo_utilities import PSEUDO_UTILITIES, PseudoUtility, predicted
from pathdtr.regime.rules import Rule
from pathdtr.regime.weighting import Weighting


@dataclass(frozen=True)
class Valued:
    """The probabilities (R, C), and the fits behind them."""

    shares: Floats
    fits: dict[int, StageFit]


def mean_outcome(outcome: Floats, weights: Floats) -> Floats:
    """The weighted means (R, C) of `outcome` (C, 1 or R, n)."""
    return np.asarray(np.einsum("crn,rn->rc", outcome, weights) / weights.sum(axis=1)[:, None])


def modelled_value(problem: Problem, weights: Floats, rule: Rule, first: Floats) -> Floats:
    """What the `first` stage's coefficients predict under the rule, (R, C)."""
    return mean_outcome(predicted(problem.stages[0], first, rule, problem.observed), weights)


def value(problem: Problem, weighting: Weighting, rule: Rule, anchor: Valued | None) -> Valued:
    """Fit the stages again, with later ones following the rule, and predict from the first."""
    options = problem.options
    pseudo = PseudoUtility(PSEUDO_UTILITIES[options.pseudo].carry)
    full = anchor.fits if anchor else None
    fits = backward(problem, weighting, METHODS[options.balancing], pseudo, rule, full)
    return Valued(modelled_value(problem, weighting.weights, rule, fits[1].coefficients), fits)
