"""One stage as arrays, built once from its formulas."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pathdtr.basics.arrays import Floats, Integers, indicators
from pathdtr.basics.members import Members
from pathdtr.formulas.columns import Columns, configurations
from pathdtr.formulas.encoder import Encoder
from pathdtr.models.predictors import Predictors, Repeats
from pathdtr.models.propensity import forced_log_ratio
from pathdtr.stages.outcome_model import OutcomeModel, Tailoring, indices, require_mirror
from pathdtr.stages.stage import Stage
from pathdtr.stages.terms import RowFailure, Terms, outcome_names


class Distinct(NamedTuple):
    free: Floats
    tailoring: Tailoring
    received: Integers


class Centred(NamedTuple):
    """The orthogonal fit's added columns are [1, treatment-free, m(x)] times `loadings`.

    `earlier` holds the fits from which its kappas came, each as `StageData.split` gives it.
    """

    loadings: Floats
    earlier: tuple[tuple[Floats, Floats], ...]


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
    # The configurations that some household has.
    occurring: Integers
    centred: Centred | None = None

    @property
    def members(self) -> Members:
        return self.tailoring.members

    @property
    def groups(self) -> Integers:
        """Each fitted slope's shrinkage group, or -1."""
        groups, own = np.full(len(self.outcome.names), -1), self.model.free_terms
        groups[: len(own)] = [group for _, group in own]
        return groups

    def unshrunk(self, weights: Floats) -> Terms:
        """The outcome model without the columns that `flexible` added."""
        if not self.stage.flexible:
            return self.outcome
        kept = np.flatnonzero(self.groups < 0)
        predictors = Predictors(self.outcome.predictors.x[:, kept], weights)
        return Terms(self.outcome.title, [self.outcome.names[k] for k in kept.tolist()], predictors)

    @cached_property
    def distinct(self) -> Distinct:
        """One of each group of households with the same covariates and configuration."""
        rows = self.outcome.predictors.repeats.distinct
        return Distinct(self.free[rows], self.tailoring.take(rows), self.received[rows])

    def indices(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The thresholds (R, C - 1), and the indices (K, R, ...) of the `distinct` rows."""
        return indices(self.distinct.free, self.distinct.tailoring, coefficients)

    def expand(self, values: Floats) -> Floats:
        """From the `distinct` rows to all n."""
        return self.outcome.predictors.repeats.expand(values)

    def split(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """One row's own coefficients, and the loadings that give what m(x) adds to its index."""
        if self.centred is None:
            return coefficients, np.empty(0)
        end = len(coefficients) - self.tailoring.width
        added = np.arange(end - self.centred.loadings.shape[1], end)
        return np.delete(coefficients, added), self.centred.loadings @ coefficients[added]

    @property
    def forced_log_ratio(self) -> float:
        return 0.0 if self.association.names else forced_log_ratio(self.occurring)

    def refuse_empty_configurations(self, weights: Floats, every: bool = False) -> None:
        """Refuse `weights` (R, n) that lack one of the full sample's, or one of `every`."""
        each = self.members.each
        needed = np.isin(each, each if every else self.occurring)
        empty = np.argwhere(~(weights @ indicators(self.received, len(each)).T > 0) & needed)
        if empty.size:
            row, configuration = empty[0]
            raise RowFailure(
                int(row),
                f"stage {self.number} has an empty configuration: no household with weight has "
                f"{self.stage.treatment} = {self.members.label(configuration)}, so its effect "
                "can't be estimated",
                "Broaden the sample or the definition of the treatment. If the design never treats "
                'both members, set blip_both = "0".',
                penalty_helps=True,
            )

    def untie(self, estimates: Floats) -> Floats:
        cuts = estimates.shape[1] - len(self.outcome.names)
        return np.hstack([estimates[:, :cuts], estimates[:, cuts + self.source]])


class Encoders(NamedTuple):
    """What a stage's formulas learn from the data. Completed tables must all share it."""

    model: OutcomeModel
    propensity: Encoder
    association: Encoder

    @classmethod
    def learn(cls, stage: Stage, columns: Columns, weights: Floats, symmetric: bool) -> "Encoders":
        received = configurations(columns, stage.treatment)[weights > 0]
        # With an empty configuration the members' odds ratio is 0 or infinite, and is not fitted.
        whole = len(np.unique(received)) == len(columns.members.each)
        return cls(
            OutcomeModel.learn(stage, columns, weights, symmetric),
            Encoder.learn(stage.propensity, columns.by_member(stage.variables("propensity"))),
            Encoder.learn(stage.association if whole else "0", columns),
        )


def build_stage(
    number: int,
    stage: Stage,
    encoders: Encoders,
    columns: Columns,
    weights: Floats,
    levels: Sequence[str],
    symmetric: bool,
) -> StageData:
    received = configurations(columns, stage.treatment)
    model, propensity, pairing = encoders
    free, tailoring = model.free(columns), model.tailoring(columns)
    title, twice = f"stage {number}'s ", np.tile(weights, len(columns.members))
    members = columns.by_member(stage.variables("propensity"))
    treated = ("no treatment", "the treatment")
    margins = Terms.of(
        title + "propensity model", stage.propensity, members, twice, treated, propensity
    )
    occurring = np.unique(received[weights > 0])
    association = Predictors(pairing.matrix(columns), weights, intercept=False)

    design, names = np.hstack([free, tailoring.design(received)]), model.slope_names
    source = np.arange(len(names))
    if symmetric:
        swapped = columns.swapped()
        s, r, both = tailoring.parts
        mirrored_s, _, mirrored_both = model.tailoring(swapped).parts
        require_mirror(number, "blip_r", r, mirrored_s)
        require_mirror(number, "blip_both", both, mirrored_both)
        require_mirror(number, "association", association.x, pairing.matrix(swapped))
        others = propensity.matrix(swapped.by_member(members.values))[:, 1:]
        require_mirror(number, "propensity", margins.predictors.x, np.roll(others, len(free), 0))
        source[free.shape[1] + s.shape[1] :] -= s.shape[1]
        design = design @ np.eye(source.max() + 1)[source]
        names = [names[first] for first in np.unique(source, return_index=True)[1]]
    repeats = Repeats(np.column_stack([free, *tailoring.parts, received]))
    predictors = Predictors(design, weights, repeats=repeats)
    outcome = Terms(title + "outcome model", names, predictors, outcome_names(levels))
    pairs = Terms(title + "association model", pairing.names, association, encoder=pairing)
    return StageData(
        number, stage, received, model, free, tailoring, outcome, margins, pairs, source, occurring
    )
