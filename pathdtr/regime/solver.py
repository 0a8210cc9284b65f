"""Fit a named model: penalise it, start it from the full sample's answer, explain a failure."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pathdtr.arrays import Floats
from pathdtr.models.newton import NoSolution, Solution
from pathdtr.models.shrinkage import choose_ridge
from pathdtr.regime.failures import explained
from pathdtr.regime.sample import StageData, Terms

Kernel = Callable[[Floats | None], Solution]


@dataclass
class Solver:
    """Remembers the first fit under each key, which must be the full sample's.

    `size` is the effective sample size, against which any prior is weighed.
    """

    size: float
    penalised: bool
    anchors: dict[Hashable, Solution] = field(default_factory=dict)
    ridges: dict[Hashable, Floats] = field(default_factory=dict)

    def solve(self, key: Hashable, terms: Terms, levels: Sequence[str], kernel: Kernel) -> Floats:
        anchor = self.anchors.get(key)
        with explained(terms.title, terms.names, levels, replicate=anchor is not None):
            solution = kernel(None if anchor is None else anchor.estimates)
        self.anchors.setdefault(key, solution)
        return solution.estimates

    def ridge(self, terms: Terms) -> Floats | None:
        """The weak penalty on a model's slopes, if it was asked for."""
        if not self.penalised:
            return None
        if terms.title not in self.ridges:
            self.ridges[terms.title] = terms.predictors.weak_precision() / self.size
        return self.ridges[terms.title]

    def outcome_ridge(
        self, key: Hashable, data: StageData, shares: Floats, weights: Floats, levels: Sequence[str]
    ) -> Floats | None:
        """Add a flexible stage's shrinkage, which the full sample chooses for every replicate."""
        weak, terms = self.ridge(data.outcome), data.outcome
        if not data.stage.flexible or data.groups.max() < 0:
            return weak
        if key not in self.ridges:
            floor = np.zeros(len(data.groups)) if weak is None else weak
            with explained(terms.title, terms.names, levels, replicate=False):
                self.ridges[key] = choose_ridge(
                    terms.predictors, shares * weights, data.groups, self.size, floor
                )
        return self.ridges[key]


def refuse_aliasing(terms: Terms, weights: Floats) -> None:
    """A penalty would hide aliasing in the full sample, so look for it first."""
    with explained(terms.title, terms.names, (), replicate=False):
        if aliased := terms.predictors.aliased(terms.predictors.repeats.merge(weights)):
            raise NoSolution(0, "aliased", aliased)
