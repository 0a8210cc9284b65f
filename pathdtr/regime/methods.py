"""The balancing methods: how one stage is fitted to one outcome. This is WPOM."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pathdtr.basics.arrays import Floats, Integers
from pathdtr.models import balancing
from pathdtr.models.newton import Solution
from pathdtr.models.shrinkage import choose_ridge
from pathdtr.regime.options import Balancing
from pathdtr.regime.orthogonal import orthogonalised
from pathdtr.regime.stage_data import StageData
from pathdtr.regime.weighting import Weighting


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
    # What other methods have already fitted to the same outcome.
    beside: Mapping[str, Wpom]


def one_step(task: Task, outcome: Floats, anchor: Wpom | None) -> Wpom:
    counts = outcome * (task.weights * task.balance)
    return Wpom(
        task.stage.outcome.fit(counts, anchor.solution if anchor else None), task.balance[0].copy()
    )


def adjusted(task: Task, outcome: Floats, anchor: Wpom | None) -> Wpom:
    """Fit with overlap weights, adjust them by that fit's kappas, and fit again."""
    first = task.beside.get("overlap") or one_step(task, outcome, anchor.first if anchor else None)
    balance = task.balance * adjustment(task.stage, first.solution.estimates)
    return replace(one_step(replace(task, balance=balance), outcome, anchor), first=first)


def orthogonal(task: Task, outcome: Floats, anchor: Wpom | None) -> Wpom:
    return task.beside.get("orthogonal") or one_step(task, outcome, anchor)


def adjustment(stage: StageData, estimates: Floats) -> Floats:
    """What turns overlap weights into adjusted ones, (R, n)."""
    indices, received = stage.indices(stage.untie(estimates)), stage.distinct.received
    return stage.expand(balancing.adjustment(*indices, received, stage.stage.flexible))


def _shrunk(stage: StageData, outcome: Floats, weights: Floats, size: float) -> StageData:
    """Choose a flexible stage's shrinkage."""
    terms, groups = stage.outcome, stage.groups
    if groups.max(initial=-1) < 0:
        return stage
    floor = np.zeros(len(groups)) if terms.ridge is None else terms.ridge
    with terms.explaining():
        ridge = choose_ridge(terms.predictors, outcome * weights, groups, size, floor)
    return replace(stage, outcome=replace(terms, ridge=ridge))


@dataclass(frozen=True)
class Method:
    """`weights` turns the joint propensities and the configurations received into weights.

    `tune` lets the full sample change the stage's model, given its outcome, weights and cells.
    """

    weights: Callable[[Floats, Integers], Floats] | None
    fit: Callable[[Task, Floats, Wpom | None], Wpom] = one_step
    tune: Callable[[StageData, Floats, Floats, Floats], StageData] | None = None

    def tuned(
        self, stage: StageData, outcome: Floats, weighting: Weighting, size: float
    ) -> StageData:
        """The model that the full sample chooses, for itself and for every replicate."""
        stage, cells = _shrunk(stage, outcome, weighting.weights, size), weighting.cells(stage)
        if self.tune is None or cells is None:
            return stage
        return self.tune(stage, outcome, weighting.weights, cells)

    def balance(self, cells: Floats | None, received: Integers) -> Floats:
        if self.weights is None or cells is None:
            return np.ones((1, len(received)))
        return self.weights(cells, received)


METHODS: dict[Balancing, Method] = {
    "none": Method(None),
    "independent": Method(balancing.independent_weights),
    "ipw": Method(balancing.share_of_inverses),
    "overlap": Method(balancing.product_of_others),
    "adjusted": Method(balancing.product_of_others, adjusted),
    "orthogonal": Method(None, orthogonal, orthogonalised),
}
