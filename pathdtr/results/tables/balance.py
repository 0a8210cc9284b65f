"""How far the configurations differ in each covariate, before and after balancing.

Each configuration's mean is set against a reference: the mean of all the households that could have
had it. The standardised difference is the range of those deviations, in SDs of all those compared.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.basics.arrays import Floats, at_received, effective_size, indicators, moments
from pathdtr.basics.notes import Note
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.methods.balancing import METHODS
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results.disclosure.audit import Audit
from pathdtr.results.stored import Imbalance
from pathdtr.results.tables.described import DescribedStage, Feature

_MOST_NAMED = 4


class _Weights(NamedTuple):
    """For each configuration, (K, n): the weights of its mean, and those of its reference."""

    observed: Floats
    reference: Floats


def _before_and_after(analysis: Analysis, stage: StageData) -> tuple[_Weights, _Weights]:
    method, survey = METHODS[analysis.options.balancing], stage.weigh(analysis.weights)
    propensities = analysis.first.full_fit.weighting.joint_propensity(stage)
    received = indicators(stage.received, len(stage.members.each)) * survey
    possible, balancing = stage.tailoring.possible * survey, method.balance(propensities, stage)
    if propensities is None or not (method.tune or method.weights):
        reference = possible
    elif method.tune:  # With no weights to balance them, it is what the propensities expect.
        reference = propensities[:, 0] * survey
    else:
        reference = possible * balancing * at_received(propensities, stage.received)
    return _Weights(received, possible), _Weights(received * balancing, reference)


class _Compared(NamedTuple):
    """Which configurations are compared `apart`, which as one `merged` group, and which not."""

    apart: Sequence[int]
    merged: Sequence[int] = ()
    omitted: Sequence[int] = ()

    @property
    def groups(self) -> list[list[int]]:
        groups = [[configuration] for configuration in self.apart]
        return [*groups, list(self.merged)] if self.merged else groups


def _difference(x: Floats, sd: float, weights: _Weights, compared: _Compared) -> float:
    """A merged group's deviation is the weighted mean of its configurations'."""
    deviations = []
    for group in compared.groups:
        observed, reference = weights.observed[group], weights.reference[group]
        totals = observed.sum(axis=1)
        each = observed @ x / totals - reference @ x / reference.sum(axis=1)
        deviations.append(np.average(each, weights=totals))
    return float(np.ptp(deviations) / sd) if sd > 1e-12 else 0.0


def _publishable(
    problem: Problem, described: DescribedStage, feature: Feature, audit: Audit
) -> _Compared:
    """A difference gives away the cells of Table 1 behind it. So the configurations whose cells
    are suppressed are merged or, if even their total is suppressed, omitted."""
    groups = described.groups(problem)[1:]

    def is_allowed(configurations: Sequence[int]) -> bool:
        rows = np.any([groups[k] for k in configurations], axis=0)
        return all(map(audit.allows, feature.shares(problem, rows)))

    occurring = [int(k) for k in problem.stages[described.number - 1].occurring]
    apart = [k for k in occurring if is_allowed([k])]
    hidden = [k for k in occurring if k not in apart]
    if hidden and is_allowed(hidden):
        return _Compared(apart, merged=hidden)
    return _Compared(apart, omitted=hidden)


def balance(
    analysis: Analysis, described: DescribedStage, audit: Audit
) -> Iterator[Imbalance | Note]:
    """The warning rests on every configuration apart, whatever can be shown."""
    problem, stage = analysis.first.problem, analysis.first.problem.stages[described.number - 1]
    before, after = _before_and_after(analysis, stage)
    survey = stage.weigh(analysis.weights)
    limit, uneven = _limit(analysis, stage), list[str]()
    # A third decimal could give away the few whom Table 1 describes and these weights leave out.
    decimals = 2 if described.includes_undecided else 3
    for feature in described.features:
        if feature.is_outcome:
            continue
        x = feature.values(problem).astype(float)
        if _difference(x, _sd(x, survey), after, _Compared(list(stage.occurring))) > limit:
            uneven.append(feature.column)
        compared = _publishable(problem, described, feature, audit)
        if len(compared.groups) < 2 and (compared.merged or compared.omitted):
            yield Imbalance(column=feature.column, level=feature.level, before=None, after=None)
            continue
        sd = _sd(x, survey * ~np.isin(stage.received, compared.omitted))
        yield Imbalance(
            column=feature.column,
            level=feature.level,
            before=round(_difference(x, sd, before, compared), decimals),
            after=round(_difference(x, sd, after, compared), decimals),
            merged=tuple(compared.merged),
            omitted=tuple(compared.omitted),
        )
    if uneven and problem.options.balancing != "none":
        named = list(dict.fromkeys(uneven))[:_MOST_NAMED]
        yield Note.of(
            "imbalance", stage.number, covariates=named, limit=THRESHOLDS.largest_imbalance
        )


def _sd(x: Floats, weights: Floats) -> float:
    return float(moments(x[:, None], weights)[1][0])


def _limit(analysis: Analysis, stage: StageData) -> float:
    if not METHODS[analysis.options.balancing].tune:
        return THRESHOLDS.largest_imbalance
    # The centring adjusts for chance differences, so only a difference beyond chance is a fault.
    survey = stage.weigh(analysis.weights)
    smallest = min(effective_size(survey[stage.received == k]) for k in stage.occurring)
    return float(max(THRESHOLDS.largest_imbalance, 4 / smallest**0.5))
