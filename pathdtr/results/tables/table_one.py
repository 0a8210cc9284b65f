"""Table 1, the treatment sequences and covariate balance: the tables made of counts."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.basics.arrays import Flags, Floats, at_received, indicators, moments
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.methods.balancing import METHODS
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results.disclosure import Audit
from pathdtr.results.intervals import rows_of, weighted_means
from pathdtr.results.stored import Cell, Characteristic, Imbalance, Sequence
from pathdtr.survey.proportions import is_unreliable, korn_graubard

_MOST_LEVELS = 6
_MOST_SEQUENCES = 500


@dataclass(frozen=True)
class _Row:
    """A level, which is the column's `value` in words; or, with none, a mean."""

    column: str
    level: str | None
    value: float | str | None = None


class CountTables:
    """Offers its cells to the `audit` when made. Its tables wait until all others have too."""

    def __init__(self, analysis: Analysis, audit: Audit) -> None:
        self._outcome = str(analysis.setup.outcome.name)
        self.analysis, self.stages = analysis, analysis.first.problem.stages
        self._audit = audit
        # Of Table 1's columns: all households, and then each configuration.
        self._positions = range(1 + len(analysis.members.each))
        self._behind: dict[Hashable, list[tuple]] = {}
        categories = analysis.first.problem.categories
        audit.offer("all", categories >= 0, 0)
        for level in range(len(analysis.first.problem.levels)):
            audit.offer(("outcome", level), categories == level, 2)
        self._rows = {data.number: list(self._offer_stage(data)) for data in self.stages}
        self._sequences = self._offer_sequences()

    def _groups(self, data: StageData) -> list[Flags]:
        """The households that have a decision, and then those of them with each configuration."""
        return [data.deciding, *(data.deciding & (data.received == k) for k in data.members.each)]

    def _offer_stage(self, data: StageData) -> Iterator[_Row]:
        audit, groups, problem = self._audit, self._groups(data), self.analysis.first.problem
        for position, group in enumerate(groups):
            audit.offer((data.number, position), group, min(position, 1))
        audit.protect([*groups[1:], ~data.deciding])
        for name in [*self._described(data), self._outcome]:
            if name == self._outcome:
                values = dict[str, float | str](zip(problem.levels, problem.levels, strict=True))
                levels = {v: problem.categories == k for k, v in enumerate(problem.levels)}
            elif values := _levels(problem.columns[name], audit.minimum):
                levels = {k: np.asarray(problem.columns[name] == v) for k, v in values.items()}
            else:
                self._offer_mean(data, name)
                yield _Row(name, None)
                continue
            for group in groups:
                audit.protect(cell & group for cell in levels.values())
            for level, cell in levels.items():
                audit.protect(cell & group for group in groups[1:])
                if list(levels) == ["0", "1"] and level == "0" and name != self._outcome:
                    continue
                for position, group in enumerate(groups):
                    rank = 4 if position else 2 if name == self._outcome else 3
                    audit.offer((data.number, position, name, level), cell & group, rank)
                yield _Row(name, level, values[level])

    def _offer_mean(self, data: StageData, name: str) -> None:
        """A mean and its SE can be solved for the counts of a few values, so they stand or fall
        with those. If most households share one value, a mean is a sum over the few that don't."""
        values, groups = self.analysis.first.problem.columns[name], self._groups(data)
        distinct, counts = np.unique(values, return_counts=True)
        if len(distinct) <= _MOST_LEVELS:
            cells = [values == value for value in distinct]
        else:
            cells = [values != distinct[counts.argmax()]] * int(counts.max() >= len(values) / 4)
        for position, group in enumerate(groups):
            keys = [(data.number, position, name, k) for k in range(len(cells))]
            self._behind[data.number, position, name, None] = keys
            for key, cell in zip(keys, cells, strict=True):
                self._audit.offer(key, cell & group, 4)

    def _described(self, data: StageData) -> list[str]:
        """The stage's columns, less household totals that only repeat their members."""
        names = self.analysis.setup.covariates[data.number]
        repeats = [name for name in names if data.members.is_sum_of(name, names)]
        kept = [name for name in names if name in data.stage.tailoring or name not in repeats]
        return [name for name in kept if name not in self.undescribed(data)]

    def undescribed(self, data: StageData) -> list[str]:
        """Those that are blank for some ineligible partners, whose stand-ins describe no one."""
        setup, rows = self.analysis.setup, self.analysis.first.problem.complete[data.deciding]
        return [
            n
            for n in setup.covariates[data.number]
            if n in setup.spare and setup.spare[n][rows].any()
        ]

    def _offer_sequences(self) -> dict[tuple[int, ...], Flags]:
        if len(self.stages) < 2:
            return {}
        histories = np.column_stack([data.received for data in self.stages])
        distinct, which, sizes = np.unique(
            histories, axis=0, return_inverse=True, return_counts=True
        )
        common = np.argsort(-sizes, kind="stable")[:_MOST_SEQUENCES]
        cells = {tuple(distinct[k].tolist()): which.ravel() == k for k in common}
        for sequence, cell in cells.items():
            self._audit.offer(("sequence", sequence), cell, 5)
        self._audit.protect(cells.values())
        for stage, configuration in np.ndindex(len(self.stages), len(self.stages[0].members.each)):
            self._audit.protect(c for s, c in cells.items() if s[stage] == configuration)
        return cells

    def _shown(self, *keys: Hashable) -> bool:
        needed = (own for key in keys for own in self._behind.get(key, [key]))
        return all(self._audit.counts.get(key, 0) is not None for key in needed)

    def size(self, stage: int, configuration: int) -> int | None:
        return self._audit.counts[stage, 1 + configuration]

    def outcome_is_shown(self) -> bool:
        return self._shown(
            *(("outcome", k) for k in range(len(self.analysis.first.problem.levels)))
        )

    def _means(
        self, tops: Callable[[Problem], list[np.ndarray]], stage: int = 0, position: int = 0
    ) -> list[dict[str, float]]:
        """The weighted means of a table's `tops`, in all or in one of a stage's groups."""

        def columns(problem: Problem) -> Floats:
            everyone = problem.categories >= 0
            base = self._groups(problem.stages[stage - 1])[position] if stage else everyone
            return np.asarray(np.column_stack([base, *tops(problem)]) * base[:, None], dtype=float)

        found = weighted_means(self.analysis, columns)
        return rows_of(found.table() | {"df": found.df})

    def _row_values(self, stage: int, problem: Problem) -> list[np.ndarray]:
        def values(row: _Row) -> np.ndarray:
            if row.column == self._outcome:
                return np.asarray(problem.categories == problem.levels.index(str(row.level)))
            own = problem.columns[row.column]
            return np.asarray(own if row.level is None else own == row.value)

        return [values(row) for row in self._rows[stage]]

    def characteristics(self) -> Iterator[Characteristic]:
        for data in self.stages:
            stage, rows = data.number, self._rows[data.number]
            bases = [self._audit.counts[stage, position] for position in self._positions]
            shares = self._means(lambda p, k=stage - 1: self._groups(p.stages[k]), stage)  # type: ignore[misc]
            cells = tuple(_percent(n, bases[0], own) for n, own in zip(bases, shares, strict=True))
            yield Characteristic(stage=stage, column="", level=None, kind="households", cells=cells)
            means = [
                self._means(partial(self._row_values, stage), stage, k) for k in self._positions
            ]
            for k, row in enumerate(rows):
                made = []
                for position, (base, own) in enumerate(zip(bases, means, strict=True)):
                    key = (stage, position, row.column, row.level)
                    if row.level is not None:
                        made.append(_percent(self._audit.counts[key], base, own[k]))
                    else:
                        made.append(_mean(base if self._shown(key) else None, own[k]))
                yield Characteristic(
                    stage=stage,
                    column=row.column,
                    level=row.level,
                    kind="mean" if row.level is None else "percent",
                    cells=tuple(made),
                )

    def sequences(self) -> list[Sequence]:
        """The sequences that can be shown, and the rest pooled. Their total is known anyway."""
        if not self._sequences:
            return []
        shown = [
            sequence for sequence in self._sequences if self._audit.counts["sequence", sequence]
        ]

        def cells(problem: Problem) -> list[np.ndarray]:
            histories = np.column_stack([data.received for data in problem.stages])
            own = [(histories == sequence).all(axis=1) for sequence in shown]
            return [*own, ~np.any([np.zeros(len(histories), bool), *own], axis=0)]

        audit, total = self._audit, self.analysis.households
        found = zip(
            [*shown, ()], cells(self.analysis.first.problem), self._means(cells), strict=True
        )
        return [
            Sequence(
                configurations=sequence,
                cell=_percent(None if audit.is_small(cell) else audit.count(cell), total, share),
            )
            for sequence, cell, share in found
            if audit.count(cell)
        ]

    def balance(self, data: StageData) -> Iterator[tuple[Imbalance, float]]:
        """The largest gap between two configurations' means, in whole-sample SDs.

        Each row comes with its gap after weighting unsuppressed, for the warning.
        """
        analysis, stage = self.analysis, data.number
        rows = [row for row in self._rows[stage] if row.column != self._outcome]
        if not rows:
            return
        x = np.column_stack(self._row_values(stage, analysis.first.problem)[: len(rows)]).astype(
            float
        )
        method, before = METHODS[analysis.options.balancing], data.weigh(analysis.weights)
        cells, groups = (
            analysis.first.full_fit.weighting.joint_propensity(data),
            indicators(data.received, len(data.members.each)),
        )

        def means(weights: Floats) -> Floats:
            return np.array([moments(x, weights[k])[0] for k in data.occurring])

        # Each mean is set against that of all the households that could have had its configuration.
        possible, balance = data.tailoring.possible * before, method.balance(cells, data)
        after = means(groups * before * balance)
        if cells is None or not (method.tune or method.weights):
            after -= means(possible)
        elif method.tune:  # With no weights to balance them, it is what the propensities expect.
            after -= means(cells[:, 0] * before)
        else:
            after -= means(possible * balance * at_received(cells, data.received))
        sd = moments(x, before)[1]
        gaps = [
            np.ptp(found, axis=0) / np.where(sd > 1e-12, sd, np.inf)
            for found in (means(groups * before) - means(possible), after)
        ]
        for row, first, second in zip(rows, *gaps, strict=True):
            # A gap between means is a function of the counts, so it is withheld with them.
            keys = [
                (stage, p, *extra)
                for p in self._positions
                for extra in ((), (row.column, row.level))
            ]
            shown = self._shown(*keys)
            yield (
                Imbalance(
                    column=row.column,
                    level=row.level,
                    before=round(first, 3) if shown else None,
                    after=round(second, 3) if shown else None,
                ),
                second,
            )


def _percent(count: int | None, base: int | None, found: dict[str, float]) -> Cell:
    if count is None or base is None:
        return Cell(suppressed=True)
    share, se = found["estimate"], found["se"]
    lower, upper = korn_graubard(share, se, base, found["df"])
    return Cell(
        count=count,
        estimate=100 * share,
        se=100 * se,
        lower=100 * lower,
        upper=100 * upper,
        unreliable=is_unreliable(share, se, base, upper - lower),
    )


def _mean(base: int | None, found: dict[str, float]) -> Cell:
    if base is None:
        return Cell(suppressed=True)
    numbers = {key: found[key] for key in ("estimate", "se", "lower", "upper")}
    return Cell.model_validate({**numbers, "unreliable": base < THRESHOLDS.fewest_effective})


def discrete_values(values: Floats, minimum: int) -> Floats | None:
    """A column's few values, if each is a small code or is shared by many; otherwise None."""
    distinct, counts = np.unique(values, return_counts=True)
    codes = (distinct == distinct.round()) & (np.abs(distinct) < 10)
    return (
        distinct if len(distinct) <= _MOST_LEVELS and (codes | (counts >= minimum)).all() else None
    )


def _levels(values: np.ndarray, minimum: int) -> dict[str, float | str]:
    if not isinstance(values, np.ndarray):
        return {level: level for level in values.categories}
    distinct = discrete_values(values, minimum)
    return {} if distinct is None else {f"{level:.10g}": level for level in distinct}
