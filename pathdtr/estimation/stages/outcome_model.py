"""A stage's outcome model: its columns, and what a set of coefficients says about households.

    logit P(U <= c) = zeta_c - eta
    eta = beta'x + a_s xi'x_s + a_r psi'x_r + a_s a_r phi'x_both

The linear predictor eta is the treatment-free part, beta'x, plus the blip's three parts. A single
person's blip has one part. Coefficients (R, P) stand in the order zeta, beta, xi, psi, phi.

An ordered treatment has a xi and a psi for each level but none, and a_s marks that level. In the
part for both, it marks any level.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pathdtr.basics import limits
from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.members import Members
from pathdtr.basics.validation import Record
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.encoder import Encoder
from pathdtr.estimation.formulas.flexible import Expansion
from pathdtr.estimation.stages.stage import Stage


@dataclass(frozen=True)
class Tailoring:
    """The tailoring variables: for each part of the blip, its columns (n, terms).

    They are 0 where a part would treat a member who is not `eligible` (M, n). Such a
    configuration then ties with the one that leaves them untreated, which comes first and so wins.
    """

    members: Members
    parts: tuple[Floats, ...]
    eligible: Flags

    @cached_property
    def width(self) -> int:
        """B, the number of the stage's blip coefficients."""
        return sum(x.shape[1] for x in self.parts)

    @cached_property
    def possible(self) -> Flags:
        """Each household's set of configurations, (K, n)."""
        return self.members.possible(self.eligible)

    def take(self, rows: Integers | slice) -> "Tailoring":
        return Tailoring(self.members, tuple(x[rows] for x in self.parts), self.eligible[:, rows])

    def design(self, configuration: Integers) -> Floats:
        """The blip's columns D_a(x), (n, B), with each row in the given `configuration` a (n,)."""
        return self._scaled_parts(self.members.applies[configuration].T)

    def expected(self, probabilities: Floats) -> Floats:
        """The mean of `design`, if the configurations have these `probabilities` (K, n)."""
        return self._scaled_parts(self.members.applies.T @ probabilities)

    def _scaled_parts(self, multipliers: Floats) -> Floats:
        """Each part's columns times its `multipliers` (parts, n), side by side."""
        return np.hstack([by[:, None] * x for by, x in zip(multipliers, self.parts, strict=True)])

    def of(self, coefficients: Floats) -> Floats:
        """The blip's coefficients (R, B), which come last among a model's `coefficients` (R, P)."""
        return coefficients[:, coefficients.shape[1] - self.width :]

    def blips(self, coefficients: Floats) -> Floats:
        """Each configuration's blip (K, R, n): the sum of the parts that apply in it."""
        blips = np.zeros((len(self.members.each), len(coefficients), len(self.parts[0])))
        blip_coefficients, start = self.of(coefficients), 0
        for x, applies in zip(self.parts, self.members.applies.T, strict=True):
            end = start + x.shape[1]
            effect = blip_coefficients[:, start:end] @ x.T
            for configuration in applies.nonzero()[0]:
                blips[configuration] += effect
            start = end
        return blips

    def best(self, coefficients: Floats) -> Integers:
        """The configuration (n,) with the largest blip, by one row of `coefficients` (P,)."""
        return np.asarray(self.blips(coefficients[None])[:, 0].argmax(axis=0))


def applicable(members: Members, eligible: Flags) -> list[Flags]:
    """For each part of the blip, the households in which all whom it treats are eligible."""
    return [eligible[list(who)].sum(axis=0) == len(who) for who in members.parts.values()]


def linear_predictors(
    free: Floats, tailoring: Tailoring, coefficients: Floats
) -> tuple[Floats, Floats]:
    """The thresholds (R, C - 1), and the linear predictor under each configuration (K, R, n).

    `free` holds the treatment-free columns.
    """
    first_blip = coefficients.shape[1] - tailoring.width
    cuts = first_blip - free.shape[1]
    thresholds, beta = coefficients[:, :cuts], coefficients[:, cuts:first_blip]
    eta = tailoring.blips(coefficients)
    eta += beta @ free.T
    return thresholds, eta


class OutcomeModel(Record):
    """How a household's columns become the model's. It is stored with the results."""

    treatment_free: Encoder
    blips: dict[str, Encoder]
    expansion: Expansion | None = None
    # Symmetry: each treatment-free column is added to its mirror image, and these sums are kept.
    # It is None if the model is not symmetric.
    pooled: tuple[int, ...] | None = None

    @classmethod
    def learn(
        cls, stage: Stage, columns: Columns, weights: Floats, symmetric: bool
    ) -> "OutcomeModel":
        """Learn the formulas' levels, knots and centres from the rows that have a decision."""
        members = columns.members
        seen = columns.stack(columns.swapped()) if symmetric else columns
        treatment_free = Encoder.learn(stage.treatment_free, seen)
        rows_by_part = applicable(members, stage.eligibility(seen))
        blips = {
            part: Encoder.learn(formula, seen.among(rows))
            for (part, formula), rows in zip(
                stage.blips(members).items(), rows_by_part, strict=True
            )
        }
        model = cls(treatment_free=treatment_free, blips=blips)
        if stage.flexible:
            x = treatment_free.matrix(seen)[:, 1:]
            limits.within("columns in a model", x.shape[1] ** 2 / 2, limits.MODEL_COLUMNS)
            expansion = Expansion.learn(x, np.resize(weights, len(seen)))
            model = model.model_copy(update={"expansion": expansion})
        if symmetric:
            kept = _distinct_columns(model._plus_mirror_image(columns))
            model = model.model_copy(update={"pooled": kept})
        limits.within("columns in a model", len(model.slope_names), limits.MODEL_COLUMNS)
        return model

    @property
    def is_symmetric(self) -> bool:
        return self.pooled is not None

    def free_variables(self, members: Members) -> list[str]:
        """The table's columns that the treatment-free part reads."""
        names = list(self.treatment_free.variables)
        return [*names, *map(members.mirror, names)] if self.is_symmetric else names

    @property
    def free_terms(self) -> list[tuple[str, int]]:
        """Each treatment-free column's name and shrinkage group, -1 if it isn't shrunk."""
        names = self.treatment_free.names[1:]
        terms = [(name, -1) for name in names]
        if self.expansion:
            terms += self.expansion.terms(names)
        return terms if self.pooled is None else [terms[column] for column in self.pooled]

    @property
    def blip_terms(self) -> list[tuple[str, str]]:
        """Each blip coefficient's component and term."""
        return [(part, name) for part, encoder in self.blips.items() for name in encoder.names]

    @property
    def slope_names(self) -> list[str]:
        names = [name for name, _ in self.free_terms]
        return names + [term + self.ending_of(part) for part, term in self.blip_terms]

    def ending_of(self, part: str) -> str:
        """What follows a term of this part of the blip in the `slope_names`."""
        return f" in blip_{part}" if len(self.blips) > 1 else " in blip"

    def _as_written(self, columns: Columns) -> Floats:
        """The treatment-free columns before any symmetry is imposed."""
        x = self.treatment_free.matrix(columns)[:, 1:]
        return np.hstack([x, self.expansion.matrix(x)]) if self.expansion else x

    def _plus_mirror_image(self, columns: Columns) -> Floats:
        return self._as_written(columns) + self._as_written(columns.swapped())

    def free(self, columns: Columns) -> Floats:
        """The treatment-free columns (n, len(free_terms))."""
        if self.pooled is None:
            return self._as_written(columns)
        return self._plus_mirror_image(columns)[:, list(self.pooled)]

    def own_mirrors(self, columns: Columns) -> Flags:
        """In a symmetric model, the treatment-free terms that exchanging s and r leaves alone."""
        unchanged = np.isclose(self._as_written(columns), self._as_written(columns.swapped()))
        return np.asarray(unchanged.all(axis=0))[list(self.pooled or ())]

    def tailoring(self, columns: Columns, eligible: Flags | None = None) -> Tailoring:
        """The blip's columns for these rows. By default everyone is `eligible`."""
        members = columns.members
        if eligible is None:
            eligible = np.ones((len(members), len(columns)), bool)
        parts = []
        for encoder, rows in zip(self.blips.values(), applicable(members, eligible), strict=True):
            if rows.any():
                parts.append(encoder.matrix(columns.only(rows)) * rows[:, None])
            else:
                parts.append(np.zeros((len(rows), len(encoder.names))))
        return Tailoring(members, tuple(parts), eligible)


def _same(first: Floats, second: Floats) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-9, atol=1e-9)


def _distinct_columns(x: Floats) -> tuple[int, ...]:
    """The columns of `x` that repeat no earlier one."""
    kept: list[int] = []
    for column in range(x.shape[1]):
        if not any(_same(x[:, column], x[:, earlier]) for earlier in kept):
            kept.append(column)
    return tuple(kept)


def require_mirror(stage: int, part: str, original: np.ndarray, mirrored: np.ndarray) -> None:
    """Refuse a formula whose columns change when the members are exchanged."""
    if _same(original, mirrored):
        return
    remedy = {
        "blip_r": "Write it as blip_s, term for term, with _s and _r exchanged.",
        "propensity": "Use the member's own `x` or the household's `x_h`.",
        "eligible": "Use the member's own `x`.",
    }.get(part, "Use household columns such as `x_h`.")
    raise PathdtrError(f"Stage {stage}: {part} is not symmetric in the two members. {remedy}")
