"""One stage as arrays, built once from its formulas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers, indicators
from pathdtr.basics.clusters import Clusters
from pathdtr.basics.members import Members
from pathdtr.basics.names import INTERCEPT
from pathdtr.estimation.formulas.columns import Columns, configurations
from pathdtr.estimation.formulas.encoder import Encoder
from pathdtr.estimation.kernels.continuation_ratio import step_columns, step_responses
from pathdtr.estimation.kernels.predictors import Predictors, Repeats
from pathdtr.estimation.kernels.propensity import MarginalPropensities, forced_log_ratio
from pathdtr.estimation.stages.outcome_model import (
    OutcomeModel,
    Tailoring,
    linear_predictors,
    require_mirror,
)
from pathdtr.estimation.stages.stage import Stage
from pathdtr.estimation.stages.terms import TREATMENT_LEVELS, RowFailure, Terms, outcome_names


class Distinct(NamedTuple):
    """A stage's d distinct rows. Working with these alone is much quicker with few covariates."""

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
    # Each row's configuration, (n,).
    received: Integers
    # The outcome model's formulas, its treatment-free columns and its blip's columns.
    model: OutcomeModel
    free: Floats
    tailoring: Tailoring
    # The three regressions: of the outcome, of each member's treatment, and of the odds ratio
    # between the members' treatments.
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
    # Whose each row is.
    clusters: Clusters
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
        return _any_eligible(self.eligible)

    def weigh(self, weights: Floats) -> Floats:
        """The `weights` (..., n) that this stage's outcome model takes."""
        return weights if self.deciding.all() else weights * self.deciding

    def configuration_counts(self, weights: Floats) -> Integers:
        """How many clusters with a decision have each of the configurations that occur."""
        weighted = self.weigh(weights) > 0
        rows = (weighted & (self.received == configuration) for configuration in self.occurring)
        return np.array([self.clusters.count(in_configuration) for in_configuration in rows])

    @cached_property
    def propensity_responses(self) -> tuple[Integers, Flags]:
        """For each row of the propensity model, its 0/1 response, and whether it counts."""
        return _propensity_responses(self.members, self.received, self.eligible)

    @property
    def member_terms(self) -> Floats:
        """The propensity formula's columns (M x n, p), for all members s and then all r."""
        x, steps = self.propensity.predictors.x, len(self.members.treated_levels)
        return x[: self.eligible.size, : (x.shape[1] + 1) // steps - 1]

    @property
    def any_use(self) -> Integers:
        """Each row's configuration (n,), with all levels but none taken as one."""
        return self.members.any_use[self.received]

    def marginal_propensities(self, coefficients: Floats) -> MarginalPropensities:
        """Each member's probability of treatment, from the propensity model's `coefficients`."""
        predictors = self.propensity.predictors
        return MarginalPropensities.from_model(
            predictors, coefficients, self.eligible, self.forced_log_ratio
        )

    @property
    def groups(self) -> Integers:
        """Each fitted slope's shrinkage group, or -1."""
        free_groups = [group for _, group in self.model.free_terms]
        groups = np.full(len(self.outcome.names), -1)
        groups[: len(free_groups)] = free_groups
        return groups

    def unshrunk(self) -> Terms:
        """The outcome model without the columns that `flexible` added."""
        if not self.stage.flexible:
            return self.outcome
        kept = np.flatnonzero(self.groups < 0)
        whole = self.outcome.predictors
        return Terms(
            title=self.outcome.title,
            names=[self.outcome.names[column] for column in kept.tolist()],
            predictors=Predictors(whole.x[:, kept], whole.weights),
        )

    @cached_property
    def distinct(self) -> Distinct:
        """One of each group of households with the same covariates and configuration."""
        rows = self.outcome.predictors.repeats.distinct
        return Distinct(self.free[rows], self.tailoring.take(rows), self.received[rows])

    def linear_predictors(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The thresholds (R, C - 1), and the `distinct` rows' linear predictors (K, R, d)."""
        return linear_predictors(self.distinct.free, self.distinct.tailoring, coefficients)

    def expand(self, values: Floats) -> Floats:
        """From the `distinct` rows to all n."""
        return self.outcome.predictors.repeats.expand(values)

    def split(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Take m(x) out of one set of `coefficients` (P,).

        Returns the others, and the loadings on [1, treatment-free, m(x)] that give what m(x) adds
        to the linear predictor.
        """
        if self.centred is None:
            return coefficients, np.empty(0)
        end = len(coefficients) - self.tailoring.width
        added = np.arange(end - self.centred.loadings.shape[1], end)
        return np.delete(coefficients, added), self.centred.loadings @ coefficients[added]

    def refuse_empty_configurations(self, weights: Floats, every: bool = False) -> None:
        """Refuse `weights` (R, n) that lack one of the full sample's, or one of `every`."""
        each = self.members.each
        needed = np.isin(each, each if every else self.occurring)
        if self.members.is_ordered:  # Two users' levels have no blip of their own.
            needed &= np.count_nonzero(self.members.configurations, axis=1) <= 1
        has_weight = self.weigh(weights) @ indicators(self.received, len(each)).T > 0
        empty = np.argwhere(needed & ~has_weight)
        if not empty.size:
            return
        row, configuration = empty[0]
        problem = (
            f"stage {self.number} has an empty configuration: no {self.members.unit} with "
            f"weight has {self.stage.treatment} = {self.members.label(configuration)}, so its "
            "effect can't be estimated"
        )
        remedy = "Broaden the sample or the definition of the treatment."
        if len(self.members) > 1 and not self.members.is_ordered:
            remedy += ' If the design never treats both members, set blip_both = "0".'
        raise RowFailure(int(row), problem, remedy, penalty_helps=True)

    def untie(self, estimates: Floats) -> Floats:
        """From the fitted `estimates` to the model's coefficients: symmetry copies xi to psi."""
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
        deciding, paired = _any_eligible(eligible), _both_eligible(eligible)
        by_member = columns.by_member(stage.variables("propensity"))
        received = configurations(columns, stage.treatment, eligible)[paired & (weights > 0)]
        # With an empty configuration the members' odds ratio is 0 or infinite, and is not fitted.
        all_occur = set(columns.members.any_use[received]) == set(columns.members.any_use)
        association = stage.association if all_occur else "0"
        return cls(
            model=OutcomeModel.learn(stage, columns.among(deciding), weights[deciding], symmetric),
            propensity=Encoder.learn(stage.propensity, by_member.among(eligible.ravel())),
            association=Encoder.learn(association, columns.among(paired)),
        )


def _any_eligible(eligible: Flags) -> Flags:
    return np.asarray(eligible.any(axis=0))


def _both_eligible(eligible: Flags) -> Flags:
    """The rows (n,) with two members who are `eligible` (M, n). A single person's never is."""
    return np.asarray(eligible.sum(axis=0) > 1)


def build_stage(
    number: int,
    stage: Stage,
    encoders: Encoders,
    columns: Columns,
    weights: Floats,
    levels: Sequence[str],
    symmetric: bool,
    table_size: float,
) -> StageData:
    """Build one stage's design matrices and models from its formulas.

    `table_size` is the whole table's effective sample size. The stage has its share of that.
    """
    eligible = stage.eligibility(columns)
    deciding = _any_eligible(eligible)
    deciding_weights = weights * deciding
    received = configurations(columns, stage.treatment, eligible)

    propensity = _propensity_model(number, stage, encoders.propensity, columns, weights, eligible)
    if columns.members.is_ordered:
        propensity = _with_every_step(propensity, columns.members, received, eligible)
    association = _association_model(number, encoders.association, columns, weights, eligible)
    log_odds_ratio = 0.0
    if not association.names:
        among_pairs = received[weights * _both_eligible(eligible) > 0]
        log_odds_ratio = forced_log_ratio(np.unique(columns.members.any_use[among_pairs]))

    model = encoders.model
    free = model.free(columns.only(deciding))
    tailoring = model.tailoring(columns, eligible)
    source = _slope_sources(free, tailoring, symmetric)
    _, fitted_slopes = np.unique(source, return_index=True)
    outcome = Terms(
        title=f"stage {number}'s outcome model",
        names=np.array(model.slope_names)[fitted_slopes].tolist(),
        predictors=outcome_predictors(free, tailoring, received, source, deciding_weights),
        levels=outcome_names(levels),
    )

    clusters = columns.clusters
    share_deciding = clusters.effective_size(deciding_weights) / clusters.effective_size(weights)
    data = StageData(
        number=number,
        stage=stage,
        received=received,
        model=model,
        free=free,
        tailoring=tailoring,
        outcome=outcome,
        propensity=propensity,
        association=association,
        source=source,
        occurring=np.unique(received[deciding_weights > 0]),
        forced_log_ratio=log_odds_ratio,
        size=table_size * share_deciding,
        clusters=clusters,
    )
    if symmetric:
        _require_symmetry(data, encoders, columns)
    return data


def _propensity_model(
    number: int, stage: Stage, encoder: Encoder, columns: Columns, weights: Floats, eligible: Flags
) -> Terms:
    """The model of each member's treatment. It has M x n rows, of which the eligible count."""
    return Terms.of(
        title=f"stage {number}'s propensity model",
        formula=stage.propensity,
        columns=columns.by_member(stage.variables("propensity")).only(eligible.ravel()),
        weights=(weights * eligible).ravel(),
        levels=TREATMENT_LEVELS,
        encoder=encoder,
    )


def _propensity_responses(
    members: Members, received: Integers, eligible: Flags
) -> tuple[Integers, Flags]:
    treatments = members.stacked_treatments(received)
    return step_responses(treatments, eligible.ravel(), steps=len(members.treated_levels))


def _with_every_step(model: Terms, members: Members, received: Integers, eligible: Flags) -> Terms:
    """From the propensity model of any use to the continuation-ratio model of all the levels."""
    steps, names = len(members.treated_levels), list(model.names)
    for level in members.levels[2:]:
        names += [f"{INTERCEPT} for {level}", *(f"{name}:{level}" for name in model.names)]
    _, at_risk = _propensity_responses(members, received, eligible)
    weights = np.tile(model.predictors.weights, steps) * at_risk
    predictors = Predictors(step_columns(model.predictors.x, steps), weights)
    return replace(model, names=names, predictors=predictors)


def _association_model(
    number: int, encoder: Encoder, columns: Columns, weights: Floats, eligible: Flags
) -> Terms:
    """The model of the log odds ratio between the treatments of two eligible members."""
    paired = _both_eligible(eligible)
    if encoder.names:  # A model with no terms may have no such row to standardise by.
        weights = weights * paired
    return Terms(
        title=f"stage {number}'s association model",
        names=encoder.names,
        predictors=Predictors(encoder.matrix(columns.only(paired)), weights, intercept=False),
        encoder=encoder,
    )


def _slope_sources(free: Floats, tailoring: Tailoring, symmetric: bool) -> Integers:
    """For each of the model's slopes, the fitted one that gives it. Symmetry gives psi from xi."""
    source = np.arange(free.shape[1] + tailoring.width)
    if symmetric:
        xi_terms = len(tailoring.members.treated_levels) * tailoring.parts[0].shape[1]
        source[free.shape[1] + xi_terms :] -= xi_terms
    return source


def _require_symmetry(data: StageData, encoders: Encoders, columns: Columns) -> None:
    """Refuse any formula whose columns change when s and r are exchanged."""
    number, eligible, swapped = data.number, data.eligible, columns.swapped()
    require_mirror(number, "eligible", eligible, data.stage.eligibility(swapped)[::-1])

    *_, x_r, x_both = data.tailoring.parts
    mirrored_s, *_, mirrored_both = data.model.tailoring(swapped, eligible[::-1]).parts
    require_mirror(number, "blip_r", x_r, mirrored_s)
    require_mirror(number, "blip_both", x_both, mirrored_both)

    mirrored = encoders.association.matrix(swapped.only(_both_eligible(eligible)))
    require_mirror(number, "association", data.association.predictors.x, mirrored)

    # The exchange stacks r above s. Rolling by n rows puts each person back in their place.
    by_member = swapped.by_member(data.stage.variables("propensity"))
    by_member = by_member.take(np.roll(np.arange(eligible.size), len(columns)))
    mirrored = encoders.propensity.matrix(by_member.only(eligible.ravel()))[:, 1:]
    require_mirror(number, "propensity", data.member_terms, mirrored)


def outcome_predictors(
    free: Floats, tailoring: Tailoring, received: Integers, source: Integers, weights: Floats
) -> Predictors:
    """The treatment-free columns and the blip's. Those with one `source` are added together."""
    design = np.hstack([free, tailoring.design(received)])
    if len(set(source)) < len(source):
        design = design @ np.eye(source.max() + 1)[source]
    repeats = Repeats(np.column_stack([free, *tailoring.parts, received, tailoring.eligible.T]))
    return Predictors(design, weights, repeats=repeats)
