"""Everything that the fits need from the table, as arrays that are built once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from pathdtr import limits
from pathdtr.arrays import Floats, Integers
from pathdtr.errors import PathdtrError, listing
from pathdtr.models.balancing import adjustment
from pathdtr.models.ordinal import probabilities
from pathdtr.models.predictors import Predictors
from pathdtr.models.propensity import at_received
from pathdtr.models.repeats import Repeats
from pathdtr.provenance import Origin
from pathdtr.regime.formulas import Encoder
from pathdtr.regime.options import Options
from pathdtr.regime.outcome_model import OutcomeModel, Tailoring, indices
from pathdtr.regime.responses import configurations, outcome_levels
from pathdtr.regime.stage import Stage
from pathdtr.regime.symmetry import require_mirror
from pathdtr.regime.syntax import parse
from pathdtr.regime.table import Columns, member_columns, mirror

# What households get: their best configuration, the one they received, or a fixed one.
Policy = Literal["best", "received"] | int


@dataclass(frozen=True)
class Terms:
    """A model's columns, with their names and a title for messages."""

    title: str
    names: Sequence[str]
    predictors: Predictors

    @classmethod
    def of(cls, title: str, formula: str, columns: Columns, weights: Floats) -> "Terms":
        """The terms of a model that has its own intercept."""
        encoder = Encoder.learn(formula, columns)
        return cls(title, encoder.names[1:], Predictors(encoder.matrix(columns)[:, 1:], weights))


@dataclass(frozen=True)
class StageData:
    number: int
    stage: Stage
    received: Integers
    model: OutcomeModel
    free: Floats
    tailoring: Tailoring
    outcome: Terms
    margins: Terms
    association: Terms
    # For each of the model's slopes, the fitted one that gives it. Symmetry ties psi to xi.
    source: Integers

    @property
    def groups(self) -> Integers:
        """Each fitted slope's shrinkage group, or -1."""
        groups = np.full(len(self.outcome.names), -1)
        groups[: self.free.shape[1]] = [group for _, group in self.model.free_terms]
        return groups

    @cached_property
    def _distinct(self) -> tuple[Floats, Tailoring]:
        rows, parts = self.repeats.distinct, self.tailoring
        return self.free[rows], Tailoring(parts.s[rows], parts.r[rows], parts.both[rows])

    @property
    def repeats(self) -> Repeats:
        """Households with the same covariates and the same configuration."""
        return self.outcome.predictors.repeats

    def index(self, coefficients: Floats, policy: Policy) -> tuple[Floats, Floats]:
        """The thresholds (R, C - 1), and the index under a policy for each group of `repeats`."""
        thresholds, index = indices(*self._distinct, coefficients)
        if policy == "best":
            return thresholds, index.max(axis=0)
        if policy == "received":
            return thresholds, at_received(index, self.received[self.repeats.distinct])
        return thresholds, index[policy]

    def predict(self, coefficients: Floats, policy: Policy) -> Floats:
        """The outcome's probabilities (C, R, n) under a policy."""
        return self.repeats.expand(probabilities(*self.index(coefficients, policy)))

    def adjustment(self, coefficients: Floats) -> Floats:
        """What turns overlap weights into adjusted ones, (R, n)."""
        received = self.received[self.repeats.distinct]
        factor = adjustment(*indices(*self._distinct, coefficients), received, self.stage.flexible)
        return self.repeats.expand(factor)

    def untie(self, estimates: Floats) -> Floats:
        cuts = estimates.shape[1] - len(self.outcome.names)
        return np.hstack([estimates[:, :cuts], estimates[:, cuts + self.source]])


@dataclass(frozen=True)
class Sample:
    """`complete` picks the analysed rows from the table's; `columns` and `stages` hold those."""

    columns: Columns
    complete: Integers
    completeness: Terms | None
    categories: Integers
    levels: tuple[str, ...]
    stages: tuple[StageData, ...]


def check_stages(stages: Sequence[Stage], outcome: str) -> None:
    """Refuse a model that conditions on its own treatment or on the future."""
    if not stages or not all(isinstance(stage, Stage) for stage in stages):
        raise PathdtrError("`stages` must be a list of one or more pathdtr.Stage, earliest first.")
    limits.within("stages", len(stages), limits.STAGES)
    treatments = [stage.treatment for stage in stages]
    if len(set(treatments)) < len(treatments):
        raise PathdtrError("Two stages have the same treatment. Give each its own columns.")
    for number, stage in enumerate(stages, 1):
        barred = {name + end for name in treatments[number - 1 :] for end in ("", "_s", "_r", "_h")}
        if used := [name for name in stage.variables() if name in barred or name == outcome]:
            raise PathdtrError(
                f"Stage {number} uses {listing(used)}, which is not known before its decision. "
                "Take it out: the stage's own treatment is added for you, and stages go earliest "
                "first."
            )


def stage_columns(stage: Stage, table: pd.DataFrame) -> list[str]:
    """The table's columns that a stage reads, apart from its treatment."""

    def is_own(name: str) -> bool:
        found = [column in table for column in member_columns(name)]
        return all(found) or (any(found) and name not in table)

    names = [
        column
        for name in stage.variables("propensity")
        for column in (member_columns(name) if is_own(name) else [name])
    ]
    others = stage.variables("treatment_free", "blip_s", "blip_r", "blip_both", "association")
    return list(dict.fromkeys(names + others))


def read_columns(
    table: pd.DataFrame, stages: Sequence[Stage], outcome: str, options: Options
) -> Columns:
    """Read what the models use, and refuse blanks that nothing accounts for."""
    baseline = list(parse(options.completeness).variables) if options.completeness else []
    names = [outcome, *baseline]
    for stage in stages:
        names += [*member_columns(stage.treatment), *stage_columns(stage, table)]
    own = list(names)
    if options.symmetric or options.relabellings:
        uneven = outcome == "utility" and not Origin.of(table).members_count_equally
        if uneven or mirror(outcome) != outcome:
            raise PathdtrError(
                f"The outcome '{outcome}' counts the members unequally, so they can't be "
                "exchanged. Leave out `symmetric` and `relabellings`."
            )
        names += [mirror(name) for name in names]
    columns = Columns.read(table, names)
    if options.completeness is None:
        columns.refuse_blanks(
            "Remove those households yourself, or weight the complete ones with `completeness`."
        )
        return columns
    if baseline:
        columns.refuse_blanks("The `completeness` variables must be known for all.", baseline)
    if options.relabellings:
        complete = ~np.any(
            [np.zeros(len(columns), dtype=bool), *columns.blanks(own).values()], axis=0
        )
        columns.take(np.flatnonzero(complete)).refuse_blanks(
            "Relabelling needs both members' values in every complete pair."
        )
    return columns


def build_sample(
    columns: Columns,
    stages: Sequence[Stage],
    outcome: str,
    original_outcome: pd.Series | None,
    weights: Floats,
    options: Options,
) -> Sample:
    complete, completeness = np.arange(len(columns)), None
    if options.completeness is not None and (blanks := columns.blanks()):
        complete = np.flatnonzero(~np.any(list(blanks.values()), axis=0))
        if not (weights[complete] > 0).any():
            raise PathdtrError(f"No household is complete. Check the blanks in {listing(blanks)}.")
        completeness = Terms.of("the completeness model", options.completeness, columns, weights)
        if options.symmetric:
            mirrored = Terms.of("", options.completeness, columns.swapped(), weights)
            require_mirror(1, "completeness", completeness.predictors.x, mirrored.predictors.x)
        columns, weights = columns.take(complete), weights[complete]
    categories, levels = outcome_levels(columns, outcome, original_outcome)
    data = tuple(
        _build_stage(number, stage, columns, weights, options.symmetric)
        for number, stage in enumerate(stages, 1)
    )
    return Sample(columns, complete, completeness, categories, levels, data)


def _build_stage(
    number: int, stage: Stage, columns: Columns, weights: Floats, symmetric: bool
) -> StageData:
    received = configurations(columns, stage.treatment)
    model = OutcomeModel.learn(stage, columns, weights, symmetric)
    free, tailoring = model.free(columns), model.tailoring(columns)
    title = f"stage {number}'s "
    members = columns.members(stage.variables("propensity"))
    margins = Terms.of(title + "propensity model", stage.propensity, members, np.tile(weights, 2))
    pairing = Encoder.learn(stage.association, columns)
    association = Predictors(pairing.matrix(columns), weights, intercept=False)

    design, names = np.hstack([free, tailoring.design(received)]), model.slope_names
    source = np.arange(len(names))
    if symmetric:
        swapped = columns.swapped()
        mirrored = model.tailoring(swapped)
        require_mirror(number, "blip_r", tailoring.r, mirrored.s)
        require_mirror(number, "blip_both", tailoring.both, mirrored.both)
        require_mirror(number, "association", association.x, pairing.matrix(swapped))
        others = Terms.of(
            "", stage.propensity, swapped.members(members.values), np.tile(weights, 2)
        ).predictors.x
        require_mirror(number, "propensity", margins.predictors.x, np.roll(others, len(free), 0))
        source[free.shape[1] + tailoring.s.shape[1] :] -= tailoring.s.shape[1]
        design = design @ np.eye(source.max() + 1)[source]
        names = [names[first] for first in np.unique(source, return_index=True)[1]]
    repeats = Repeats(np.column_stack([free, tailoring.s, tailoring.r, tailoring.both, received]))
    return StageData(
        number,
        stage,
        received,
        model,
        free,
        tailoring,
        Terms(title + "outcome model", names, Predictors(design, weights, repeats=repeats)),
        margins,
        Terms(title + "association model", pairing.names, association),
        source,
    )
