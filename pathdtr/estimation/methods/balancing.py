"""The balancing methods: how one stage is fitted to one outcome. This is WPOM.

The estimand is the stage's blip coefficients. With survey weights w and balancing weights b, the
estimate maximises the weighted proportional-odds log-likelihood

    sum over rows i of w_i b_i sum over levels c of y_ic log P(U = c | x_i, a_i)

where y_ic is the outcome's indicator, or a pseudo-utility's probability. `kernels/balancing.py` has
each method's b.

If the whole outcome model is right, every method is consistent. If only the blip and propensity
models are, "adjusted" and "orthogonal" are approximately so, since they allow for the logit link to
first order. The other weights don't allow for it.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.estimation.kernels import balancing
from pathdtr.estimation.kernels.newton import Solution
from pathdtr.estimation.kernels.ridge_choice import choose_ridge
from pathdtr.estimation.methods.orthogonal import orthogonalised
from pathdtr.estimation.stages.stage_data import StageData


@dataclass(frozen=True)
class Wpom:
    """One fit. A method that takes two steps keeps its `first`.

    `balance` (n,) holds the balancing weights under the first row of weights, for diagnostics.
    """

    solution: Solution
    balance: Floats
    first: "Wpom | None" = None


@dataclass(frozen=True)
class Task:
    """A stage, with `weights` (R, n) and the `balance` (1 or R, n) that multiplies them."""

    stage: StageData
    weights: Floats
    balance: Floats
    # The last stage's first step, if another method or rule has already fitted it.
    cached_fit: Wpom | None = None


def _one_step(task: Task, outcome: Floats, full_fit: Wpom | None) -> Wpom:
    if task.cached_fit:
        return task.cached_fit
    counts = outcome * (task.weights * task.balance)
    solution = task.stage.outcome.fit(counts, start=full_fit.solution if full_fit else None)
    return Wpom(solution=solution, balance=task.balance[0].copy())


def adjustment(stage: StageData, estimates: Floats) -> Floats:
    """What turns overlap weights into adjusted ones, (R, n), given a first fit's `estimates`."""
    thresholds, linear_predictors = stage.linear_predictors(stage.untie(estimates))
    factors = balancing.adjustment(
        thresholds,
        linear_predictors,
        received=stage.distinct.received,
        possible=stage.distinct.tailoring.possible,
        bounded=stage.stage.flexible or stage.members.is_ordered,
    )
    return stage.expand(factors)


def _independent(propensity: Floats, stage: StageData) -> Floats:
    if stage.members.is_ordered:
        return balancing.independent_shares(
            propensity, stage.received, stage.members.configurations
        )
    return balancing.independent_weights(propensity, stage.received)


def _inverse_probability(propensity: Floats, stage: StageData) -> Floats:
    return balancing.share_of_inverses(propensity, stage.received)


def _overlap(propensity: Floats, stage: StageData) -> Floats:
    if stage.members.is_ordered:
        return _inverse_probability(propensity, stage)
    return balancing.product_of_others(propensity, stage.received)


def _shrunk(stage: StageData, outcome: Floats, weights: Floats) -> StageData:
    """Choose a flexible stage's shrinkage."""
    terms, groups = stage.outcome, stage.groups
    if groups.max(initial=-1) < 0:
        return stage
    weak_ridge = np.zeros(len(groups)) if terms.ridge is None else terms.ridge
    with terms.explaining():
        ridge = choose_ridge(terms.predictors, outcome * weights, groups, stage.size, weak_ridge)
    return replace(stage, outcome=replace(terms, ridge=ridge))


@dataclass(frozen=True)
class Method:
    """A way to balance the configurations. report/text/method_names.py has its name in words.

    `weights` turns a stage's joint propensities into weights.
    `adjust` multiplies those, given the coefficients of a first fit with them. `tune` lets the full
    sample change the stage's model, given its outcome, weights and propensities.
    """

    weights: Callable[[Floats, StageData], Floats] | None = None
    adjust: Callable[[StageData, Floats], Floats] | None = None
    tune: Callable[[StageData, Floats, Floats, Floats], StageData] | None = None

    def tuned(
        self, stage: StageData, outcome: Floats, weights: Floats, propensity: Floats | None
    ) -> StageData:
        """The model that the full sample chooses, for itself and for every replicate."""
        weights = stage.weigh(weights)
        stage = _shrunk(stage, outcome, weights)
        if self.tune is None or propensity is None:
            return stage
        return self.tune(stage, outcome, weights, propensity)

    def balance(self, propensity: Floats | None, stage: StageData) -> Floats:
        """The balancing weights (1 or R, n), which are 0 where no one has a decision."""
        if self.weights is None or propensity is None:
            return stage.deciding[None].astype(float)
        return stage.weigh(self.weights(propensity, stage))

    def fit(self, task: Task, outcome: Floats, full_fit: Wpom | None) -> Wpom:
        """Fit with the balancing weights. Then, if they are to be adjusted, do so and fit again."""
        if self.adjust is None:
            return _one_step(task, outcome, full_fit)
        first = _one_step(task, outcome, full_fit.first if full_fit else None)
        balance = task.balance * self.adjust(task.stage, first.solution.estimates)
        second = _one_step(Task(task.stage, task.weights, balance), outcome, full_fit)
        return replace(second, first=first)

    @property
    def first_step(self) -> Hashable:
        """Methods that are alike in this begin with the same fit."""
        return self.weights, self.tune


# In the paper's order, and then ours.
METHODS = {
    "none": Method(),
    "independent": Method(weights=_independent),
    "ipw": Method(weights=_inverse_probability),
    "overlap": Method(weights=_overlap),
    "adjusted": Method(weights=_overlap, adjust=adjustment),
    "orthogonal": Method(tune=orthogonalised),
}
