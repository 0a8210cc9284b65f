"""A stage's outcome model: its columns, and what a set of coefficients says about households."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pathdtr.basics import limits
from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.basics.validation import Record
from pathdtr.formulas.columns import Columns, mirror
from pathdtr.formulas.encoder import Encoder
from pathdtr.formulas.flexible import Expansion
from pathdtr.models.configurations import CONFIGURATIONS
from pathdtr.regime.stage import COMPONENTS, Stage
from pathdtr.regime.symmetry import distinct_columns


@dataclass(frozen=True)
class Tailoring:
    """The three blip parts' columns, each (n, terms)."""

    s: Floats
    r: Floats
    both: Floats

    @cached_property
    def width(self) -> int:
        return self.s.shape[1] + self.r.shape[1] + self.both.shape[1]

    def design(self, configuration: Integers) -> Floats:
        """The blip's columns (n, width), with each household in the given configuration."""
        a_s, a_r = CONFIGURATIONS[configuration].T[:, :, None]
        return np.hstack([a_s * self.s, a_r * self.r, a_s * a_r * self.both])

    def expected(self, chances: Floats) -> Floats:
        """The mean of `design`, if the four configurations have these `chances` (4, n)."""
        a_s, a_r = CONFIGURATIONS.T
        s, r, both = (np.array([a_s, a_r, a_s * a_r]) @ chances)[:, :, None]
        return np.hstack([s * self.s, r * self.r, both * self.both])

    def blips(self, coefficients: Floats) -> Floats:
        """The four configurations' blips (4, R, n). The blip's coefficients are the last."""
        own = coefficients[:, coefficients.shape[1] - self.width :]
        xi, psi, phi = np.split(own, np.cumsum([self.s.shape[1], self.r.shape[1]]), axis=1)
        blips = np.zeros((4, len(own), len(self.s)))
        np.matmul(xi, self.s.T, out=blips[1])
        np.matmul(psi, self.r.T, out=blips[2])
        np.matmul(phi, self.both.T, out=blips[3])
        blips[3] += blips[1]
        blips[3] += blips[2]
        return blips


def indices(free: Floats, tailoring: Tailoring, coefficients: Floats) -> tuple[Floats, Floats]:
    """The thresholds (R, C - 1), and the index under each configuration (4, R, n)."""
    end = coefficients.shape[1] - tailoring.width
    cuts = end - free.shape[1]
    result = tailoring.blips(coefficients)
    result += coefficients[:, cuts:end] @ free.T
    return coefficients[:, :cuts], result


class OutcomeModel(Record):
    """How a household's columns become the model's. It is stored with the results."""

    treatment_free: Encoder
    blip_s: Encoder
    blip_r: Encoder
    blip_both: Encoder
    expansion: Expansion | None = None
    # In a symmetric model each column is added to its mirror image, and these are kept.
    pooled: tuple[int, ...] | None = None

    @classmethod
    def learn(
        cls, stage: Stage, columns: Columns, weights: Floats, symmetric: bool
    ) -> "OutcomeModel":
        seen = columns.stack(columns.swapped()) if symmetric else columns
        free, s, r, both = (
            Encoder.learn(formula, seen)
            for formula in (stage.treatment_free, stage.blip_s, stage.blip_r, stage.blip_both)
        )
        model = cls(treatment_free=free, blip_s=s, blip_r=r, blip_both=both)
        if stage.flexible:
            x = free.matrix(seen)[:, 1:]
            limits.within("columns in a model", x.shape[1] ** 2 / 2, limits.MODEL_COLUMNS)
            expansion = Expansion.learn(x, np.resize(weights, len(seen)))
            model = model.model_copy(update={"expansion": expansion})
        if symmetric:
            pooled = model._unpooled(columns) + model._unpooled(columns.swapped())
            model = model.model_copy(update={"pooled": distinct_columns(pooled)})
        limits.within("columns in a model", len(model.slope_names), limits.MODEL_COLUMNS)
        return model

    @property
    def free_variables(self) -> list[str]:
        names = list(self.treatment_free.variables)
        return names if self.pooled is None else [*names, *map(mirror, names)]

    @property
    def free_terms(self) -> list[tuple[str, int]]:
        """Each treatment-free column's name and shrinkage group, -1 if it isn't shrunk."""
        names = self.treatment_free.names[1:]
        terms = [(name, -1) for name in names]
        terms += self.expansion.terms(names) if self.expansion else []
        return terms if self.pooled is None else [terms[column] for column in self.pooled]

    @property
    def blip_terms(self) -> list[tuple[str, str]]:
        """Each blip coefficient's component and term."""
        parts = zip(COMPONENTS, (self.blip_s, self.blip_r, self.blip_both), strict=True)
        return [(component, name) for component, encoder in parts for name in encoder.names]

    @property
    def slope_names(self) -> list[str]:
        return [name for name, _ in self.free_terms] + [
            f"{term} in blip_{component}" for component, term in self.blip_terms
        ]

    def _unpooled(self, columns: Columns) -> Floats:
        x = self.treatment_free.matrix(columns)[:, 1:]
        return np.hstack([x, self.expansion.matrix(x)]) if self.expansion else x

    def free(self, columns: Columns) -> Floats:
        """The treatment-free columns (n, len(free_terms))."""
        if self.pooled is None:
            return self._unpooled(columns)
        return (self._unpooled(columns) + self._unpooled(columns.swapped()))[:, list(self.pooled)]

    def own_mirrors(self, columns: Columns) -> Flags:
        """In a symmetric model, the treatment-free terms that exchanging s and r leaves alone."""
        same = np.isclose(self._unpooled(columns), self._unpooled(columns.swapped())).all(axis=0)
        return np.asarray(same)[list(self.pooled or ())]

    def tailoring(self, columns: Columns) -> Tailoring:
        return Tailoring(*(e.matrix(columns) for e in (self.blip_s, self.blip_r, self.blip_both)))
