"""What an evaluator is: it turns policies' choices, and weights, into risks.

A *measure* scores each level of the outcome from 0 to 1, and its risk under policy d is the mean
score had every row followed d. The measure "above cut-point c" has the risk P(U^d > c), and for
the last cut-point that is the probability of the best outcome. Here Q counts the measures, D the
policies and G the groups of rows.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np
from scipy.special import logit

from pathdtr.basics.arrays import Flags, Floats
from pathdtr.estimation.policies.policy import Policy
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.weighting import Weighting


@dataclass(frozen=True)
class Estimand:
    """The risk of each of the `measures` (Q, C), under each policy, in each of the `groups` (G, n).

    Every row is in exactly one group.
    """

    policies: tuple[Policy, ...]
    groups: Flags
    measures: Floats

    def scores(self, problem: Problem) -> Floats:
        """Each measure's score of each row's observed outcome, (Q, 1, n)."""
        return self.measures[:, None, problem.categories]

    def mean_scores(self, outcome: Floats, weights: Floats) -> Floats:
        """Each group's risks (R, G, Q), if the rows' outcomes are distributed as (C, 1 or R, n)."""
        return np.asarray(group_means(outcome, weights, self.groups) @ self.measures.T)


class ModelError(NamedTuple):
    """What the evaluator's own model says of the error in a log odds ratio between two policies.

    `effective_size` is the number of equally influential rows that the estimate in effect rests on.
    Where the data are `sparse`, `variance` is a lower bound for the design-based one.
    """

    variance: float
    effective_size: float
    sparse: bool


VarianceScale = Literal["log odds", "risk"]


class Evaluator(Protocol):
    """It is fitted to the full sample when it is made, and then serves every replicate."""

    # The scale on which the replicates' estimates are compared with the full sample's.
    variance_scale: VarianceScale
    problem: Problem
    estimand: Estimand
    # The full sample's, with only those propensity models that each replicate must fit again.
    weighting: Weighting
    # (1, D, G, Q)
    full_sample_risks: Floats

    def __init__(self, problem: Problem, weighting: Weighting, estimand: Estimand) -> None: ...

    def risks(self, weighting: Weighting) -> Floats:
        """The risks (R, D, G, Q) under a block of replicates."""

    def model_error(self, policy: Policy, reference: Policy | None, group: int) -> ModelError:
        """In one group, against the `reference` policy or, if that is None, observed practice."""


def above_each_cut(levels: int) -> Floats:
    """The measures (C - 1, C) whose risks are P(U > c)."""
    return np.triu(np.ones((levels - 1, levels)), k=1)


def share_of_members(members: int) -> Floats:
    """The measure (1, C) for an outcome whose levels count the members who succeed."""
    return np.linspace(0, 1, members + 1)[None]


def mean_outcome(outcome: Floats, weights: Floats) -> Floats:
    """The weighted means (R, C) of `outcome` (C, 1 or R, n)."""
    return np.asarray(np.einsum("crn,rn->rc", outcome, weights) / weights.sum(axis=1)[:, None])


def group_means(values: Floats, weights: Floats, groups: Flags) -> Floats:
    """The weighted means (R, G, Q) of `values` (Q, 1 or R, n), within each of the `groups`."""
    return np.stack([mean_outcome(values, weights * group) for group in groups], axis=1)


def log_odds(risks: Floats) -> Floats:
    """These stay finite where a risk is 0 or 1."""
    return np.asarray(logit(np.clip(risks, 1e-12, 1 - 1e-12)))


def log_odds_above(shares: Floats) -> Floats:
    """From probabilities (..., C) to the log odds (..., C - 1) of being above each cut-point."""
    return log_odds(shares @ above_each_cut(shares.shape[-1]).T)
