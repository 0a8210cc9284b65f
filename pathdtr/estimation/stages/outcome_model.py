"""A stage's outcome model: its columns, and what a set of coefficients says about households."""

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

    They are 0 where a part would treat a member who is not `eligible` (members, n). Such a
    configuration then ties with the one that leaves them untreated, which comes first and so wins.
    """

    members: Members
    parts: tuple[Floats, ...]
    eligible: Flags

    @cached_property
    def width(self) -> int:
        return sum(x.shape[1] for x in self.parts)

    @cached_property
    def possible(self) -> Flags:
        """Each household's set of configurations, (K, n)."""
        return self.members.possible(self.eligible)

    def take(self, rows: Integers | slice) -> "Tailoring":
        return Tailoring(self.members, tuple(x[rows] for x in self.parts), self.eligible[:, rows])

    def design(self, configuration: Integers) -> Floats:
        """The blip's columns (n, width), with each household in the given configuration."""
        return self._times(self.members.applies[configuration].T)

    def expected(self, chances: Floats) -> Floats:
        """The mean of `design`, if the configurations have these `chances` (K, n)."""
        return self._times(self.members.applies.T @ chances)

    def _times(self, shares: Floats) -> Floats:
        return np.hstack([share[:, None] * x for share, x in zip(shares, self.parts, strict=True)])

    def of(self, coefficients: Floats) -> Floats:
        """The blip's own among a model's `coefficients` (R, P). They come last."""
        return coefficients[:, coefficients.shape[1] - self.width :]

    def blips(self, coefficients: Floats) -> Floats:
        """Each configuration's blip (K, R, n): the sum of the parts that apply in it."""
        blips = np.zeros((len(self.members.each), len(coefficients), len(self.parts[0])))
        rest = self.of(coefficients)
        for x, applies in zip(self.parts, self.members.applies.T, strict=True):
            part, rest = rest[:, : x.shape[1]] @ x.T, rest[:, x.shape[1] :]
            for configuration in applies.nonzero()[0]:
                blips[configuration] += part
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
    """The thresholds (R, C - 1), and the index under each configuration (K, R, n)."""
    end = coefficients.shape[1] - tailoring.width
    cuts = end - free.shape[1]
    result = tailoring.blips(coefficients)
    result += coefficients[:, cuts:end] @ free.T
    return coefficients[:, :cuts], result


class OutcomeModel(Record):
    """How a household's columns become the model's. It is stored with the results."""

    treatment_free: Encoder
    blips: dict[str, Encoder]
    expansion: Expansion | None = None
    # In a symmetric model each column is added to its mirror image, and these are kept.
    pooled: tuple[int, ...] | None = None

    @classmethod
    def learn(
        cls, stage: Stage, columns: Columns, weights: Floats, symmetric: bool
    ) -> "OutcomeModel":
        """From the households that have a decision."""
        seen = columns.stack(columns.swapped()) if symmetric else columns
        free, blips = Encoder.learn(stage.treatment_free, seen), {}
        applying = applicable(columns.members, stage.eligibility(seen))
        for (part, formula), rows in zip(
            stage.blips(columns.members).items(), applying, strict=True
        ):
            blips[part] = Encoder.learn(formula, seen.among(rows))
        model = cls(treatment_free=free, blips=blips)
        if stage.flexible:
            x = free.matrix(seen)[:, 1:]
            limits.within("columns in a model", x.shape[1] ** 2 / 2, limits.MODEL_COLUMNS)
            expansion = Expansion.learn(x, np.resize(weights, len(seen)))
            model = model.model_copy(update={"expansion": expansion})
        if symmetric:
            pooled = model._unpooled(columns) + model._unpooled(columns.swapped())
            model = model.model_copy(update={"pooled": _distinct_columns(pooled)})
        limits.within("columns in a model", len(model.slope_names), limits.MODEL_COLUMNS)
        return model

    def free_variables(self, members: Members) -> list[str]:
        names = list(self.treatment_free.variables)
        return names if self.pooled is None else [*names, *map(members.mirror, names)]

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
        return [(part, name) for part, encoder in self.blips.items() for name in encoder.names]

    @property
    def slope_names(self) -> list[str]:
        return [name for name, _ in self.free_terms] + [
            f"{term} in {'blip_' + part if len(self.blips) > 1 else 'blip'}"
            for part, term in self.blip_terms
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

    def tailoring(self, columns: Columns, eligible: Flags | None = None) -> Tailoring:
        """By default everyone is `eligible`."""
        members = columns.members
        eligible = np.ones((len(members), len(columns)), bool) if eligible is None else eligible
        parts = [
            encoder.matrix(columns.only(rows)) * rows[:, None]
            if rows.any()
            else np.zeros((len(rows), len(encoder.names)))
            for encoder, rows in zip(
                self.blips.values(), applicable(members, eligible), strict=True
            )
        ]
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
