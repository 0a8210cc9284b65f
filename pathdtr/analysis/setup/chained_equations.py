"""Complete a table's blank covariates and treatments, several times over, by chained equations.

Each variable's model holds every other: the partner's values, the treatments, the outcome, the
weight and the blips' products. A product that holds the variable itself can't predict it. What
stands for that product is the rest of it, times the outcome. A variable that a formula bends is
cut into bands, as a predictor and as a target, so that no straight line is forced on it.

The imputations are valid if answers are missing at random given those variables, and these models
are near enough right. Of the survey's design they hold the weight, but not the strata or PSUs.
Where a cluster has several rows, each model also learns from the others (see other_rows.py).
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from math import ceil

import numpy as np
import pandas as pd

from pathdtr.analysis.setup.other_rows import OtherRows
from pathdtr.basics.arrays import Flags, Floats, indicators
from pathdtr.basics.members import Members
from pathdtr.basics.seeds import generator
from pathdtr.estimation.formulas.columns import Columns, Values
from pathdtr.estimation.formulas.syntax import parse
from pathdtr.estimation.kernels.imputation import draw_matched, draw_ordered, draw_unordered
from pathdtr.estimation.stages.stage import Stage

# A variable with more values than this is continuous.
_MOST_ORDERED = 6
_MOST_BANDS, _BURN_IN = 12, 4


def _structure(stages: Sequence[Stage], members: Members) -> tuple[list[tuple[str, ...]], set[str]]:
    """The products that the formulas hold, and the variables that they bend, as C() and bs() do."""
    products, bent = list[tuple[str, ...]](), set[str]()
    for stage in stages:
        treatments = members.columns(stage.treatment)
        if members.is_ordered:  # Its levels' effects need not lie on a line.
            bent.update(treatments)
        # A blip's terms multiply the treatments of the members whom it treats.
        multipliers = {
            members.blip_key(part): [treatments[member] for member in treated]
            for part, treated in members.parts.items()
        }
        for part, formula in stage.formulas.items():
            parsed = parse(formula)
            arguments = {
                factor.label: parse(factor.label).variables
                for factor in parsed.factors
                if factor.tree
            }
            bent.update(name for names in arguments.values() for name in names)
            if part in ("propensity", "eligible"):
                continue
            for term in parsed.formula:
                labels = [factor.expr for factor in term.factors if factor.expr != "1"]
                names = [name for label in labels for name in arguments.get(label, [label])]
                products.append(tuple(sorted({*multipliers.get(part, ()), *names})))
    # A bare name in a propensity formula, and a sum, stand for both members' columns.
    bent |= {column for name in bent for column in members.summed(name) or members.columns(name)}
    return [names for names in dict.fromkeys(products) if len(names) > 1], bent


def _bands(values: Floats) -> Floats:
    """The edges between a variable's few values, or else between its fifths."""
    known = values[~np.isnan(values)]
    distinct = np.unique(known)
    few = len(distinct) <= _MOST_BANDS and (distinct == distinct.round()).all()
    return distinct[1:] if few else np.unique(np.quantile(known, [0.2, 0.4, 0.6, 0.8]))


def _crossed(matrices: Sequence[Floats]) -> Floats:
    """Every product of one column from each of the `matrices`."""
    return reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), matrices)


class _Chain:
    """`values` are the columns as they now stand, with every blank filled."""

    def __init__(
        self,
        columns: Columns,
        stages: Sequence[Stage],
        outcome: Floats,
        weights: Floats,
        rng: np.random.Generator,
        spare: Mapping[str, Flags],
    ) -> None:
        members = columns.members
        self.values = dict(columns.values)
        self.blanks = columns.blanks()
        self.rng = rng
        self.products, bent = _structure(stages, members)
        self.treatments = {name for stage in stages for name in members.columns(stage.treatment)}

        # A household's sum is never imputed. It is added up from its members' columns.
        numeric = {name for name, values in self.values.items() if isinstance(values, np.ndarray)}
        sums = {name: parts for name in self.values if (parts := members.summed(name))}
        self.sums = {name: parts for name, parts in sums.items() if numeric >= {name, *parts}}
        self.targets = [name for name in self.blanks if name not in self.sums]

        # Every model holds the outcome's levels and the log weight.
        self.centred_outcome = (outcome - outcome.mean())[:, None]
        outcome_levels = indicators(outcome.astype(np.intp), int(outcome.max()) + 1)[1:].T
        log_weight = np.log(weights.clip(weights[weights > 0].min()))[:, None]
        # Stand-ins teach no model of their own column, and are flagged to those of the others.
        self.spare = spare
        distinct_flags = {rows.tobytes(): rows for rows in spare.values()}.values()
        stand_in_flags = [rows[:, None].astype(float) for rows in distinct_flags]
        self.in_every_model = [outcome_levels, log_weight, *stand_in_flags]

        self.clusters = columns.clusters
        self.other_rows = {
            name: OtherRows.of(columns[name], self._real(name), self.clusters)
            for name in (self.targets if self.clusters.repeats else ())
        }

        # The chain starts from observed values, drawn at random.
        for name in self.targets:
            blank = self.blanks[name]
            donors = self.rng.choice(np.flatnonzero(~blank), blank.sum())
            self._fill(name, self.values[name][donors])
        self._add_up()
        bands = {name: _bands(np.asarray(self.values[name])) for name in sorted(bent & numeric)}
        self.bands = {name: edges for name, edges in bands.items() if len(edges) > 1}

    def _real(self, name: str) -> Flags:
        """The rows in which a variable is no stand-in."""
        return ~self.spare.get(name, np.zeros_like(self.blanks[name]))

    def _fill(self, name: str, drawn: Values, rows: Flags | None = None) -> None:
        self.values[name] = self.values[name].copy()
        self.values[name][self.blanks[name] if rows is None else rows] = drawn

    def _add_up(self, changed: str | None = None) -> None:
        """Bring up to date the sums that hold the `changed` column, or by default all of them."""
        for name, (s, r) in self.sums.items():
            blanks = [self.blanks[column] for column in (name, s, r) if column in self.blanks]
            if blanks and changed in (None, s, r):
                rows = np.any(blanks, axis=0)
                self._fill(name, np.add(self.values[s], self.values[r])[rows], rows)

    def _matrix(self, name: str) -> Floats:
        """A variable as a predictor: indicators, a linear spline, or just itself."""
        values = self.values[name]
        if not isinstance(values, np.ndarray):
            return indicators(values.codes, len(values.categories))[1:].T
        if name not in self.bands:
            return values[:, None]
        beyond_edges = values[:, None] - self.bands[name]
        is_factor = np.isin(values, [values.min(), *self.bands[name]]).all()
        if is_factor:
            return (beyond_edges >= 0).astype(float)
        return np.column_stack([values, beyond_edges.clip(0)])

    def _predictors(self, target: str) -> Floats:
        """The design matrix of the `target`'s imputation model."""
        barred = {target, *(name for name, parts in self.sums.items() if target in parts)}
        matrices = {name: self._matrix(name) for name in self.values if name not in barred}
        # A sum adds nothing to its members' columns, unless it is bent.
        blocks = [x for name, x in matrices.items() if name not in self.sums or name in self.bands]
        for product in self.products:
            rest = [matrices[name] for name in product if name not in barred]
            if len(rest) == len(product):
                blocks.append(_crossed(rest))
            elif rest:
                # A product of covariates may be a confounder, and so bear on the treatments too.
                treatments = [] if self.treatments & set(product) else sorted(self.treatments)
                responses = [self.centred_outcome, *(matrices[name] for name in treatments)]
                blocks.append(_crossed([*rest, np.hstack(responses)]))
        if target in self.other_rows:
            blocks.append(self.other_rows[target].predictors)
        return np.hstack([*blocks, *self.in_every_model])

    def _draw(self, name: str) -> Values:
        """New values for a variable's blanks, by the model that suits its type."""
        real = self._real(name)
        x, known = self._predictors(name)[real], ~self.blanks[name][real]
        values, clusters = self.values[name][real], self.clusters.take(real)
        if not isinstance(values, np.ndarray):
            codes = draw_unordered(x, known, values.codes[known], clusters, self.rng)
            return pd.Categorical.from_codes(codes, values.categories)
        if name in self.bands:
            bands = np.digitize(values, self.bands[name])
            bands[~known] = draw_unordered(x, known, bands[known], clusters, self.rng)
            drawn = values.copy()
            for band in np.unique(bands[~known]):
                rows = bands == band
                drawn[rows & ~known] = draw_matched(
                    x[rows], known[rows], values[rows & known], clusters.take(rows), self.rng
                )
            return drawn[~known]
        distinct, levels = np.unique(values[known], return_inverse=True)
        if len(distinct) > _MOST_ORDERED:
            return draw_matched(x, known, values[known], clusters, self.rng)
        return distinct[draw_ordered(x, known, levels, clusters, self.rng)]

    def sweep(self) -> None:
        for name in self.targets:
            self._fill(name, self._draw(name))
            if name in self.other_rows:
                self.values[name] = self.values[name][self.other_rows[name].source]
            self._add_up(name)


def impute(
    columns: Columns,
    stages: Sequence[Stage],
    outcome: Floats,
    weights: Floats,
    count: int,
    seed: int,
    spare: Mapping[str, Flags] | None = None,
) -> Iterator[Columns]:
    """`count` completed tables, from one chain. `outcome` is numbered from 0, and is complete.

    A chain forgets its past about as fast as the share of incomplete households shrinks when
    raised to a power, so the more there are, the more sweeps lie between two tables.
    """
    chain = _Chain(columns, stages, outcome, weights, generator(seed, "imputations"), spare or {})
    incomplete = columns.incomplete().mean()
    # A lone variable's model never holds its own earlier draws.
    gap, burn_in = (ceil(10 * incomplete), _BURN_IN) if len(chain.targets) > 1 else (1, 0)
    for _ in range(burn_in):
        chain.sweep()
    for _ in range(count):
        for _ in range(gap):
            chain.sweep()
        yield columns.replaced(chain.values)
