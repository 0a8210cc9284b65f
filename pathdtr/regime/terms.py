"""A model with names: it can be fitted, and can say in words why it has no estimate."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

from pathdtr.basics.arrays import Floats
from pathdtr.formulas.columns import Columns
from pathdtr.formulas.encoder import Encoder
from pathdtr.models.newton import Solution
from pathdtr.models.ordinal import fit_ordinal
from pathdtr.models.predictors import WEAK_PRIOR_SD, Predictors
from pathdtr.regime.failures import explained


@dataclass(frozen=True)
class Terms:
    """A model's columns and penalty. The title, names and response's levels word its errors."""

    title: str
    names: Sequence[str]
    predictors: Predictors
    levels: Sequence[str] = ()
    encoder: Encoder | None = None
    ridge: Floats | None = None
    # The weak penalty on a column with an SD of 1, or 0 if there is none.
    unit_ridge: float = 0.0

    @classmethod
    def of(
        cls,
        title: str,
        formula: str,
        columns: Columns,
        weights: Floats,
        levels: Sequence[str] = (),
        encoder: Encoder | None = None,
    ) -> "Terms":
        """The terms of a model that has its own intercept."""
        encoder = encoder or Encoder.learn(formula, columns)
        predictors = Predictors(encoder.matrix(columns)[:, 1:], weights)
        return cls(title, encoder.names[1:], predictors, levels, encoder)

    def penalised(self, size: float) -> "Terms":
        """With the weak penalty, weighed against an effective sample `size`."""
        ridge = self.predictors.weak_precision() / size
        return replace(self, ridge=ridge, unit_ridge=(2 / WEAK_PRIOR_SD) ** 2 / size)

    def explaining(self, start: Solution | None = None) -> AbstractContextManager[None]:
        return explained(self.title, self.names, self.levels, replicate=start is not None)

    def fit(self, counts: Floats, start: Solution | None = None) -> Solution:
        """Fit `counts` (C, R, n). A replicate has the full sample's solution as its `start`."""
        with self.explaining(start):
            return fit_ordinal(
                self.predictors, counts, start.estimates if start else None, self.ridge
            )


def outcome_names(levels: Sequence[str]) -> list[str]:
    return [f"the outcome {level}" for level in levels]
