"""Everything that the fits need from the table, as frozen arrays. Formulas end here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Floats, Integers, indicators
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.members import Members
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.conditions import holds
from pathdtr.estimation.methods.term_groups import Group, term_groups
from pathdtr.estimation.problem.dropout import Dropout
from pathdtr.estimation.problem.eligibility import (
    refuse_empty_stages,
    refuse_misspelt_levels,
    refuse_unreached_levels,
)
from pathdtr.estimation.problem.inputs import outcome_levels
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.problem.retention import Retention, retention_models
from pathdtr.estimation.stages.stage import Stage
from pathdtr.estimation.stages.stage_data import Encoders, StageData, build_stage


@dataclass(frozen=True)
class Problem:
    """One completed table, ready to be fitted under any weights."""

    options: Options
    # The analysed rows' values. The `stages` and `categories` hold the same rows.
    columns: Columns
    # The analysed rows' positions in the whole `table`, and the models of staying among them.
    complete: Integers
    table: Columns
    dropout: Dropout
    retention: tuple[Retention, ...]
    # Each row's outcome, numbered from 0, and the levels' names from worst to best.
    categories: Integers
    levels: tuple[str, ...]
    stages: tuple[StageData, ...]
    # The effective sample size, against which any prior is weighed.
    size: float
    penalised: bool = False
    # The codebook's variable and wave of each column, if there is a codebook.
    variables: Mapping[str, tuple[str, int]] = field(default_factory=dict)
    # The outcome after each stage, numbered like `categories`, which is the last. None where there
    # is no such column. Where a codebook supplied it, a row's unknown answer is -1.
    stage_outcomes: tuple[Integers | None, ...] = ()
    _meeting: dict[str, Flags] = field(default_factory=dict, init=False, repr=False, compare=False)

    def meets(self, condition: str) -> Flags:
        """The members (M, n) who are known to meet a condition. Every table of policies asks."""
        if condition not in self._meeting:
            self._meeting[condition] = holds(condition, self.columns) == 1
        return self._meeting[condition].copy()

    @property
    def members(self) -> Members:
        return self.columns.members

    @property
    def has_completeness_weights(self) -> bool:
        return any(model.stage is None for model in self.retention)

    @property
    def term_groups(self) -> list[Group]:
        return term_groups(self.stages, self.variables)

    def by_stage(self, blips: np.ndarray) -> dict[int, np.ndarray]:
        """Split all stages' blip coefficients (R, B), under the stages' numbers."""
        edges = np.cumsum([stage.tailoring.width for stage in self.stages])
        return dict(enumerate(np.split(blips, edges[:-1], axis=1), 1))

    def main_method_only(self, **changes: Any) -> "Problem":
        """With only the main method, and any other `changes` to the options."""
        return replace(self, options=replace(self.options, compare=(), **changes))

    def of_success(self, success: Flags) -> "Problem":
        """The same models for a binary outcome."""
        return replace(
            self, categories=success.astype(np.intp), levels=("0", "1"), stage_outcomes=()
        )

    @property
    def effort(self) -> float:
        """Roughly how many times longer than a usual analysis one solution takes."""
        options = self.options
        fits = (options.draws if options.pseudo == "draws" else 1) * (options.folds or 1)
        widest = max(len(stage.outcome.names) for stage in self.stages)
        slowness = 50 if self.has_slow_propensities else 1
        return max(1, fits / 15) * max(1, (widest / 80) ** 2) * slowness

    @property
    def has_slow_propensities(self) -> bool:
        """Neither GEE nor a learner can fit a block of replicates at once."""
        has_learner = any(stage.stage.learner is not None for stage in self.stages)
        return has_learner or self.options.margins == "exchangeable"

    @property
    def observed(self) -> Floats:
        """The outcome's indicators (C, 1, n)."""
        return indicators(self.categories, len(self.levels))[:, None]


def prepare(
    columns: Columns,
    stages: Sequence[Stage],
    outcome: pd.Series,
    weights: Floats,
    options: Options,
    size: float | None = None,
    encoders: Sequence[Encoders] = (),
    dropout: Dropout | None = None,
) -> Problem:
    """Build every stage's design matrices and models for the rows that stay.

    `outcome` gives only the outcome's name and type. Its values are among the `columns`.
    """
    table, dropout = columns, dropout or Dropout.none(len(stages), len(columns))
    complete = _analysed_rows(table, dropout, weights, options)
    retention = tuple(retention_models(table, stages, dropout, weights, options))
    if len(complete) < len(table):
        columns, weights = table.take(complete), weights[complete]
    categories, levels = outcome_levels(columns, str(outcome.name), outcome, options.better)
    refuse_misspelt_levels(columns, stages, options)
    refuse_empty_stages(columns, stages, weights)
    refuse_unreached_levels(columns, stages, weights, categories, levels)
    if not encoders:
        encoders = [Encoders.learn(stage, columns, weights, options.symmetric) for stage in stages]
    size = size or columns.clusters.effective_size(weights)
    stage_data = tuple(
        build_stage(
            number=number,
            stage=stage,
            encoders=stage_encoders,
            columns=columns,
            weights=weights,
            levels=levels,
            symmetric=options.symmetric,
            table_size=size,
        )
        for number, (stage, stage_encoders) in enumerate(zip(stages, encoders, strict=True), 1)
    )
    problem = Problem(
        options=options,
        columns=columns,
        complete=complete,
        table=table,
        dropout=dropout,
        retention=retention,
        categories=categories,
        levels=levels,
        stages=stage_data,
        size=size,
    )
    return penalised(problem) if options.penalty == "weak" else problem


def _analysed_rows(table: Columns, dropout: Dropout, weights: Floats, options: Options) -> Integers:
    """Those that were followed to the end and, under `completeness`, have no unknown answer."""
    if not (weights[dropout.followed] > 0).any():
        raise PathdtrError("Every row with a weight was lost. Check the blanks in the outcome.")
    if options.completeness is None:
        return np.flatnonzero(dropout.followed)
    complete = np.flatnonzero(dropout.followed & ~table.incomplete())
    if not (weights[complete] > 0).any():
        raise PathdtrError(
            f"No household is complete. Check the blanks in {listing(table.blanks())}."
        )
    return complete


def penalised(problem: Problem) -> Problem:
    """The same problem with the weak penalty on every model. GEE can't take one."""
    stages = tuple(
        replace(
            stage,
            outcome=stage.outcome.penalised(stage.size),
            propensity=stage.propensity.penalised(stage.size),
            association=stage.association.penalised(stage.size),
        )
        for stage in problem.stages
    )
    return replace(
        problem,
        penalised=True,
        options=replace(problem.options, margins="independence"),
        retention=tuple(model.penalised(problem.size) for model in problem.retention),
        stages=stages,
    )
