"""The value of a rule: the outcome's distribution if every stage followed it.

Each household starts from its observed outcome. From the last stage back, the orthogonal model is
fitted, and the outcome is shifted by the blip of the rule's choice less the blip received. So
observed practice is exactly what was observed, and only the blips have to be right.
"""

from dataclasses import dataclass

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.estimation.methods.balancing import METHODS
from pathdtr.estimation.methods.pseudo_utilities import PSEUDO_UTILITIES, shifted
from pathdtr.estimation.methods.rules import Rule
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.backward import StageFit, backward
from pathdtr.estimation.regime.weighting import Weighting


@dataclass(frozen=True)
class Valued:
    """Each household's outcome (C, R, n) under a rule, and the fits behind it."""

    outcome: Floats
    fits: dict[int, StageFit]


def mean_outcome(outcome: Floats, weights: Floats) -> Floats:
    """The weighted means (R, C) of `outcome` (C, 1 or R, n)."""
    return np.asarray(np.einsum("crn,rn->rc", outcome, weights) / weights.sum(axis=1)[:, None])


def value(
    problem: Problem,
    weighting: Weighting,
    rule: Rule,
    anchor: Valued | None = None,
    beside: Valued | None = None,
) -> Valued:
    """Only the full sample, which has no `anchor`, needs propensities in its `weighting`.

    No rule changes the last stage's fit, so another rule's under the same weights can be `beside`.
    """
    last = beside.fits[len(problem.stages)].fits[0] if beside else None
    method, pseudo = METHODS["orthogonal"], PSEUDO_UTILITIES["shift"]
    full = anchor.fits if anchor else None
    fits, outcome = backward(problem, weighting, method, pseudo, rule, full, last)
    outcome = shifted(fits[1].stage, fits[1].coefficients, rule, outcome)
    return Valued(outcome, fits)
