"""Complete a table's blank covariates and treatments, several times over, by chained equations.

Each variable's model holds every other: the partner's values, the treatments, the outcome, the
weight and the blips' products. A product that holds the variable itself can't predict it. What
stands for that product is the rest of it, times the outcome.
"""

from collections.abc import Iterator, Sequence
from math import ceil, prod

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Floats
from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.seeds import generator
from pathdtr.formulas.columns import Columns, Values, member_columns
from pathdtr.models.imputation import draw_matched, draw_ordered, draw_unordered
from pathdtr.models.ordinal import indicators
from pathdtr.regime.stage import Stage

# A variable with more values than this is continuous.
MOST_ORDERED = 6
_BURN_IN = 4


def _products(stages: Sequence[Stage]) -> Iterator[tuple[str, ...]]:
    for stage in stages:
        s, r = member_columns(stage.treatment)
        yield s, r
        for treated, part in (((s,), "blip_s"), ((r,), "blip_r"), ((s, r), "blip_both")):
            yield from ((*treated, name) for name in stage.variables(part))


def _as_matrix(values: Values) -> Floats:
    if isinstance(values, np.ndarray):
        return values[:, None]
    return indicators(values.codes, len(values.categories))[1:].T


class _Chain:
    """`values` are the columns as they now stand, with every blank filled."""

    def __init__(
        self,
        columns: Columns,
        stages: Sequence[Stage],
        outcome: Floats,
        weights: Floats,
        rng: np.random.Generator,
    ) -> None:
        self.values, self.rng = dict(columns.values), rng
        self.blanks, self.products = columns.blanks(), list(_products(stages))
        numeric = {name for name, own in self.values.items() if isinstance(own, np.ndarray)}
        sums = {name: member_columns(name[:-2]) for name in self.values if name.endswith("_h")}
        self.sums = {name: parts for name, parts in sums.items() if numeric >= {name, *parts}}
        self.targets = [name for name in self.blanks if name not in self.sums]
        self.score = (outcome - outcome.mean())[:, None]
        levels = indicators(outcome.astype(np.intp), int(outcome.max()) + 1)[1:].T
        self.fixed = [levels, np.log(weights.clip(weights[weights > 0].min()))[:, None]]
        for name in self.targets:
            if (blank := self.blanks[name]).all():
                raise PathdtrError(
                    f"{name} is blank in every row, so it can't be imputed. Drop it."
                )
            donors = self.rng.choice(np.flatnonzero(~blank), blank.sum())
            self._fill(name, self.values[name][donors])
        self._add_up()

    def _fill(self, name: str, drawn: Values, rows: Flags | None = None) -> None:
        self.values[name] = self.values[name].copy()
        self.values[name][self.blanks[name] if rows is None else rows] = drawn

    def _add_up(self, changed: str | None = None) -> None:
        for name, (s, r) in self.sums.items():
            blanks = [self.blanks[n] for n in (name, s, r) if n in self.blanks]
            if blanks and changed in (None, s, r):
                rows = np.any(blanks, axis=0)
                self._fill(name, np.add(self.values[s], self.values[r])[rows], rows)

    def _predictors(self, target: str) -> Floats:
        own = {target, *(name for name, parts in self.sums.items() if target in parts)}
        matrices = {name: _as_matrix(values) for name, values in self.values.items()}
        parts = [x for name, x in matrices.items() if name not in own and name not in self.sums]
        for product in self.products:
            rest = [matrices[name] for name in product if name not in own]
            if rest and len(rest) < len(product):
                rest.append(self.score)
            parts += [prod(rest[1:], start=rest[0])] if rest else []
        return np.hstack([*parts, *self.fixed])

    def sweep(self) -> None:
        for name in self.targets:
            x, known, values = self._predictors(name), ~self.blanks[name], self.values[name]
            if isinstance(values, np.ndarray):
                distinct, levels = np.unique(values[known], return_inverse=True)
                if len(distinct) > MOST_ORDERED:
                    self._fill(name, draw_matched(x, known, values[known], self.rng))
                else:
                    self._fill(name, distinct[draw_ordered(x, known, levels, self.rng)])
            else:
                codes = draw_unordered(x, known, values.codes[known], self.rng)
                self._fill(name, pd.Categorical.from_codes(codes, values.categories))
            self._add_up(name)


def impute(
    columns: Columns,
    stages: Sequence[Stage],
    outcome: Floats,
    weights: Floats,
    count: int,
    seed: int,
) -> Iterator[Columns]:
    """`count` completed tables, from one chain. `outcome` is numbered from 0, and is complete.

    A chain forgets its past about as fast as the share of incomplete households shrinks when
    raised to a power, so the more there are, the more sweeps lie between two tables.
    """
    chain = _Chain(columns, stages, outcome, weights, generator(seed, "imputations"))
    incomplete = np.any([np.zeros(len(columns), bool), *chain.blanks.values()], axis=0).mean()
    # A lone variable's model never holds its own earlier draws.
    gap, burn_in = (ceil(10 * incomplete), _BURN_IN) if len(chain.targets) > 1 else (1, 0)
    for number in range(count):
        for _ in range(gap + burn_in * (number == 0)):
            chain.sweep()
        yield Columns(dict(chain.values), len(columns))
