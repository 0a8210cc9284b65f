"""One stage as arrays, built once from its formulas."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers, effective_size, indicators
from pathdtr.basics.members import Members
from pathdtr.estimation.formulas.columns import Columns, configurations
from pathdtr.estimation.formulas.encoder import Encoder
from pathdtr.estimation.kernels.predictors import Predictors, Repeats
from pathdtr.estimation.kernels.propensity import MarginalPropensities, forced_log_ratio
from pathdtr.estimation.stages.outcome_model import (
    OutcomeModel,
    Tailoring,
    linear_predictors,
    require_mirror,
)
from pathdtr.estimation.stages.stage import Stage
from pathdtr.estimation.stages.terms import RowFailure, Terms, outcome_names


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
    """Every household has a row. One in which no one has a decision gets no weight in any fit."""

    number: int
    stage: Stage
    received: Integers
    model: OutcomeModel
    free: Floats
    tailoring: Tailoring
    outcome: Terms
    propensity: Terms
    association: Terms
    # For each of the model's slopes, the fitted one that gives it. Symmetry ties psi to xi.
    source: Integers
    # The configurations that some household with a decision has.
    occurring: Integers
    # The members' log odds ratio, if it is infinite because some configuration never occurs.
    forced_log_ratio: float
    # The effective sample size, against which any prior is weighed.
    size: float
    centred: Centred | None = None

    @property
    def members(self) -> Members:
        return self.tailoring.members

    @property
    def eligible(self) -> Flags:
        return self.tailoring.eligible

    @cached_property
    def deciding(self) -> Flags:
        """The households in which someone is eligible."""
        return np.asarray(self.eligible.any(axis=0))

    def weigh(self, weights: Floats) -> Floats:
        """The `weights` (..., n) that this stage's outcome model takes."""
        return weights if self.deciding.all() else weights * self.deciding

    def marginal_propensities(self, coefficients: Floats) -> MarginalPropensities:
        """Each member's chance of treatment, from the propensity model's `coefficients`."""
        predictors = self.propensity.predictors
        return MarginalPropensities.from_model(
            predictors, coefficients, self.eligible, self.forced_log_ratio
        )

    @property
    def groups(self) -> Integers:
        """Each fitted slope's shrinkage group, or -1."""
        groups, own = np.full(len(self.outcome.names), -1), self.model.free_terms
        groups[: len(own)] = [group for _, group in own]
        return groups

    def unshrunk(self) -> Terms:
        """The outcome model without the columns that `flexible` added."""
        if not self.stage.flexible:
            return self.outcome
        kept = np.flatnonzero(self.groups < 0)
        predictors = Predictors(self.outcome.predictors.x[:, kept], self.outcome.predictors.weights)
        return Terms(self.outcome.title, [self.outcome.names[k] for k in kept.tolist()], predictors)

    @cached_property
    def distinct(self) -> Distinct:
        """One of each group of households with the same covariates and configuration."""
        rows = self.outcome.predictors.repeats.distinct
        return Distinct(self.free[rows], self.tailoring.take(rows), self.received[rows])

    def linear_predictors(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The thresholds (R, C - 1), and the indices (K, R, ...) of the `distinct` rows."""
        return linear_predictors(self.distinct.free, self.distinct.tailoring, coefficients)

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

    def refuse_empty_configurations(self, weights: Floats, every: bool = False) -> None:
        """Refuse `weights` (R, n) that lack one of the full sample's, or one of `every`."""
        each = self.members.each
        needed = np.isin(each, each if every else self.occurring)
        empty = np.argwhere(
            ~(self.weigh(weights) @ indicators(self.received, len(each)).T > 0) & needed
        )
        if empty.size:
            row, configuration = empty[0]
            raise RowFailure(
                int(row),
                f"stage {self.number} has an empty configuration: no {self.members.unit} with "
                f"weight has {self.stage.treatment} = {self.members.label(configuration)}, so its "
                "effect can't be estimated",
                "Broaden the sample or the definition of the treatment."
                + ' If the design never treats both members, set blip_both = "0".'
                * (len(self.members) > 1),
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
        """Each model learns from the rows that it is fitted to."""
        eligible = stage.eligibility(columns)
        deciding, paired = eligible.sum(axis=0) > 0, eligible.sum(axis=0) > 1
        members = columns.by_member(stage.variables("propensity"))
        received = configurations(columns, stage.treatment, eligible)[paired & (weights > 0)]
        # With an empty configuration the members' odds ratio is 0 or infinite, and is not fitted.
        whole = len(np.unique(received)) == len(columns.members.each)
        return cls(
            OutcomeModel.learn(stage, columns.among(deciding), weights[deciding], symmetric),
            Encoder.learn(stage.propensity, members.among(eligible.ravel())),
            Encoder.learn(stage.association if whole else "0", columns.among(paired)),
        )


def build_stage(
    number: int,
    stage: Stage,
    encoders: Encoders,
    columns: Columns,
    weights: Floats,
    levels: Sequence[str],
    symmetric: bool,
    size: float,
) -> StageData:
    """`size` is the whole table's effective size."""
    model, propensity, pairing = encoders
    title, eligible = f"stage {number}'s ", stage.eligibility(columns)
    deciding, paired = eligible.sum(axis=0) > 0, eligible.sum(axis=0) > 1
    received = configurations(columns, stage.treatment, eligible)

    # The propensity is fitted to eligible members, and the association to households with two.
    members = columns.by_member(stage.variables("propensity")).only(eligible.ravel())
    treated, each = ("no treatment", "the treatment"), (weights * eligible).ravel()
    margins = Terms.of(
        title + "propensity model", stage.propensity, members, each, treated, propensity
    )
    among = weights * paired if pairing.names else weights
    association = Predictors(pairing.matrix(columns.only(paired)), among, intercept=False)
    pairs = Terms(title + "association model", pairing.names, association, encoder=pairing)
    forced = 0.0 if pairing.names else forced_log_ratio(np.unique(received[weights * paired > 0]))

    free, tailoring = model.free(columns.only(deciding)), model.tailoring(columns, eligible)
    source = np.arange(len(model.slope_names))
    if symmetric:
        swapped, (s, r, both) = columns.swapped(), tailoring.parts
        require_mirror(number, "eligible", eligible, stage.eligibility(swapped)[::-1])
        mirrored_s, _, mirrored_both = model.tailoring(swapped, eligible[::-1]).parts
        require_mirror(number, "blip_r", r, mirrored_s)
        require_mirror(number, "blip_both", both, mirrored_both)
        require_mirror(number, "association", association.x, pairing.matrix(swapped.only(paired)))
        others = swapped.by_member(members.values).take(np.roll(np.arange(len(members)), len(free)))
        mirrored = propensity.matrix(others.only(eligible.ravel()))[:, 1:]
        require_mirror(number, "propensity", margins.predictors.x, mirrored)
        source[free.shape[1] + s.shape[1] :] -= s.shape[1]
    own = weights * deciding
    names = np.array(model.slope_names)[np.unique(source, return_index=True)[1]].tolist()
    predictors = outcome_predictors(free, tailoring, received, source, own)
    outcome = Terms(title + "outcome model", names, predictors, outcome_names(levels))
    occurring, size = (
        np.unique(received[own > 0]),
        size * effective_size(own) / effective_size(weights),
    )
    return StageData(
        number,
        stage,
        received,
        model,
        free,
        tailoring,
        outcome,
        margins,
        pairs,
        source,
        occurring,
        forced,
        size,
    )


def outcome_predictors(
    free: Floats, tailoring: Tailoring, received: Integers, source: Integers, weights: Floats
) -> Predictors:
    """The treatment-free columns and the blip's. Those with one `source` are added together."""
    design = np.hstack([free, tailoring.design(received)])
    if len(set(source)) < len(source):
        design = design @ np.eye(source.max() + 1)[source]
    repeats = Repeats(np.column_stack([free, *tailoring.parts, received, tailoring.eligible.T]))
    return Predictors(design, weights, repeats=repeats)
