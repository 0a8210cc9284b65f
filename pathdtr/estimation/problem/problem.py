"""Everything that the fits need from the table, as frozen arrays. Formulas end here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Floats, Integers, effective_size, indicators
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.members import Members
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.methods.term_groups import Group, term_groups
from pathdtr.estimation.problem.eligibility import refuse_empty_stages
from pathdtr.estimation.problem.inputs import outcome_levels
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.stages.outcome_model import require_mirror
from pathdtr.estimation.stages.stage import Stage
from pathdtr.estimation.stages.stage_data import Encoders, StageData, build_stage
from pathdtr.estimation.stages.terms import Terms


@dataclass(frozen=True)
class Problem:
    """`complete` picks the analysed rows from the table's; `columns` and `stages` hold those.

    `size` is the effective sample size, against which any prior is weighed.
    """

    options: Options
    columns: Columns
    complete: Integers
    completeness: Terms | None
    categories: Integers
    levels: tuple[str, ...]
    stages: tuple[StageData, ...]
    size: float
    penalised: bool = False
    # The codebook's variable and wave of each column, if there is a codebook.
    variables: Mapping[str, tuple[str, int]] = field(default_factory=dict)

    @property
    def members(self) -> Members:
        return self.columns.members

    @property
    def term_groups(self) -> list[Group]:
        return term_groups(self.stages, self.variables)

    def by_stage(self, blips: np.ndarray) -> dict[int, np.ndarray]:
        """Split all stages' blip coefficients (R, K), under the stages' numbers."""
        edges = np.cumsum([stage.tailoring.width for stage in self.stages])
        return dict(enumerate(np.split(blips, edges[:-1], axis=1), 1))

    def main_method_only(self, **changes: Any) -> "Problem":
        """With only the main method, and any other `changes` to the options."""
        return replace(self, options=replace(self.options, compare=(), **changes))

    def of_success(self, success: Flags) -> "Problem":
        """The same models for a binary outcome."""
        return replace(self, categories=success.astype(np.intp), levels=("0", "1"))

    @property
    def effort(self) -> float:
        """Roughly how many times longer than a usual analysis one solution takes."""
        options, width = self.options, max(len(stage.outcome.names) for stage in self.stages)
        fits = (options.draws if options.pseudo == "draws" else 1) * (options.folds or 1)
        slow = options.margins == "exchangeable" or any(
            stage.stage.learner is not None for stage in self.stages
        )
        return max(1, fits / 15) * max(1, (width / 80) ** 2) * (50 if slow else 1)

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
) -> Problem:
    """`outcome` gives only the outcome's name and type. Its values are among the `columns`."""
    complete, completeness = np.arange(len(columns)), None
    if options.completeness is not None and (blanks := columns.blanks()):
        complete = np.flatnonzero(~columns.incomplete())
        if not (weights[complete] > 0).any():
            raise PathdtrError(f"No household is complete. Check the blanks in {listing(blanks)}.")
        title, status = "the completeness model", ("an incomplete pair", "a complete pair")
        completeness = Terms.of(title, options.completeness, columns, weights, status)
        if options.symmetric:
            mirrored = Terms.of("", options.completeness, columns.swapped(), weights)
            require_mirror(1, "completeness", completeness.predictors.x, mirrored.predictors.x)
        columns, weights = columns.take(complete), weights[complete]
    categories, levels = outcome_levels(columns, str(outcome.name), outcome, options.better)
    refuse_empty_stages(columns, stages, weights)
    encoders = encoders or [Encoders.learn(s, columns, weights, options.symmetric) for s in stages]
    size = size or effective_size(weights)
    built = tuple(
        build_stage(number, stage, own, columns, weights, levels, options.symmetric, size)
        for number, (stage, own) in enumerate(zip(stages, encoders, strict=True), 1)
    )
    problem = Problem(options, columns, complete, completeness, categories, levels, built, size)
    return penalised(problem) if options.penalty == "weak" else problem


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
        completeness=problem.completeness and problem.completeness.penalised(problem.size),
        stages=stages,
    )
