"""The recommendation, and how sure it is, for each profile of the tailoring variables."""

import re
from collections.abc import Iterator
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
import pandas as pd

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.basics.arrays import Flags, Floats, Integers, moments
from pathdtr.basics.names import INTERCEPT
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.stages.outcome_model import Tailoring
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results.disclosure.coarsening import smoothed_quantiles
from pathdtr.results.intervals import intervals, supported
from pathdtr.results.stored import PROFILE_QUANTILES, Interval, Profile, WaldTest
from pathdtr.results.tables.described import in_order, is_discrete

_MOST_PROFILES = 400


def _choices(analysis: Analysis, data: StageData, name: str, columns: Columns) -> list[float | str]:
    owner = data.members.owner(name)
    rows = data.deciding if owner is None else data.eligible[owner]
    values = columns[name][rows]
    if not isinstance(values, np.ndarray):
        levels = (values if rows.all() else values.remove_unused_categories()).categories
        return list(in_order(analysis, name, list(levels)))
    factors = [factor for encoder in data.model.blips.values() for factor in encoder.levels]
    minimum = analysis.clusters.rows_for(analysis.options.min_count)
    if is_discrete(values, minimum) or any(
        factor.startswith((f"C({name})", f"C({name},", f"C(`{name}`")) for factor in factors
    ):
        return list(np.unique(values).tolist())
    quantiles = smoothed_quantiles(values, analysis.weights[rows], PROFILE_QUANTILES, minimum)
    digits = -int(np.floor(np.log10((quantiles[-1] - quantiles[0] or np.ptp(values) or 1) / 20)))
    # A skewed positive variable, such as income, needs finer rounding at its low end.
    places = [
        max(digits, 1 - int(np.floor(np.log10(q)))) if q > 0 and values.min() >= 0 else digits
        for q in quantiles
    ]
    return list(
        dict.fromkeys(round(q, place) + 0.0 for q, place in zip(quantiles, places, strict=True))
    )


def profile_grid(analysis: Analysis, data: StageData) -> tuple[pd.DataFrame, bool]:
    """Every combination of values or, if they are too many, one variable varied at a time."""
    names, columns = data.stage.tailoring, analysis.first.problem.columns
    # A household total can't vary freely beside a member's own value.
    derived = {}
    for name in names:
        parts = data.members.summed(name)
        known = [
            part for part in parts if part in columns and isinstance(columns[part], np.ndarray)
        ]
        if set(known) & set(names):
            rest = columns[name] - columns[known[0]]
            if len(known) == 1 or np.allclose(rest, columns[known[1]], atol=1e-4):
                other = parts[known[0] == parts[0]]
                columns = columns.replaced({other: rest.round(8)})
                derived[name] = parts
    free = list(dict.fromkeys(part for name in names for part in derived.get(name, [name])))
    choices = [_choices(analysis, data, name, columns) for name in free]
    full = prod(map(len, choices)) <= _MOST_PROFILES
    if full:
        rows = list(product(*choices))
    else:
        middle = [values[len(values) // 2] for values in choices]
        rows = [
            (*middle[:k], v, *middle[k + 1 :]) for k, values in enumerate(choices) for v in values
        ]
    grid = pd.DataFrame(rows, columns=free)
    for name, (s, r) in derived.items():
        grid[name] = (grid[s] + grid[r]).round(10)
    return (grid[names].drop_duplicates() if names else grid), full


def _tailoring_of(data: StageData, grid: pd.DataFrame) -> Tailoring:
    values = {
        name: grid[name].to_numpy(float)
        if grid[name].dtype.kind in "if"
        else pd.Categorical(grid[name])
        for name in grid
    }
    return data.model.tailoring(Columns(values, len(grid), data.members))


def profiles(analysis: Analysis, data: StageData, grid: pd.DataFrame) -> Iterator[Profile]:
    ranking = analysis.rank(data, _tailoring_of(data, grid))
    each = np.arange(len(grid))
    over_runner_up, over_neither = (
        intervals(ranking.lead[other, each], ranking.se[other, each], ranking.df, np.exp)
        for other in (ranking.runner_up, 0)
    )
    tried = _tried(analysis, data, grid, ranking.best)
    for k in each:
        yield Profile(
            values=tuple(grid.iloc[k].tolist()),
            blips=ranking.blips[:, k].tolist(),
            best=ranking.best[k],
            tried=tried[k],
            runner_up=ranking.runner_up[k],
            over_runner_up=over_runner_up[k],
            over_neither=over_neither[k],
            rivals=None
            if not analysis.has_variances
            else tuple(np.flatnonzero(ranking.rivals[:, k]).tolist()),
        )


def _tried(analysis: Analysis, data: StageData, grid: pd.DataFrame, best: Integers) -> list[bool]:
    """Did households like each profile have its `best` configuration? Like is nearest in value."""
    present, fewest = data.weigh(analysis.weights) > 0, THRESHOLDS.fewest_tried
    alike = []
    for name, wanted in grid.items():
        values, choices = (
            np.asarray(analysis.first.problem.columns[str(name)])[present],
            wanted.unique(),
        )
        if values.dtype.kind == "f":
            values = choices[np.abs(values[:, None] - choices).argmin(axis=1)]
        alike.append({choice: values == choice for choice in choices})
    count = analysis.clusters.take(present).count
    tried, everyone = [], np.ones(present.sum(), bool)
    for k, configuration in enumerate(best):
        had = data.received[present] == configuration
        groups = [everyone, *(rows[value] for rows, value in zip(alike, grid.iloc[k], strict=True))]
        same = np.all(groups, axis=0)
        none_of_many = count(same) >= 2 * fewest and not had[same].any()
        tried.append(min(count(had & rows) for rows in groups) >= fewest and not none_of_many)
    return tried


class RuleEffects(NamedTuple):
    """Odds ratios of treating one member alone, as the rule would, over those whom it treats."""

    among_treated: Interval | None
    # Its ratio to the same member's and level's, where the rule does not treat.
    over_untreated: Interval | None
    # Against whichever other level of an ordered treatment it beats least clearly.
    over_other_level: Interval | None


def rule_effects(analysis: Analysis, data: StageData) -> RuleEffects:
    members, tailoring = data.members, data.tailoring
    fewest, present = max(analysis.options.min_count, 1), analysis.weights > 0
    given = members.configurations[tailoring.best(analysis.rule_at(data))].T

    def mean_columns(member: int, level: int, rows: Flags) -> Floats:
        alone = members.configuration_of(level * np.eye(len(members), dtype=np.intp)[member])
        x = tailoring.design(np.full_like(data.received, alone))
        return moments(x, analysis.weights * rows)[0]

    means, sizes, gaps, leads = [], [], [], []
    for member, level in product(range(len(members)), members.treated_levels):
        deciding = present & data.eligible[member]
        inside, outside = deciding & (given[member] == level), deciding & (given[member] == 0)
        if analysis.count(inside) >= fewest:
            means.append(mean_columns(member, level, inside))
            sizes.append(analysis.weights @ inside)
            if outside.any():
                gaps.append(means[-1] - mean_columns(member, level, outside))
            others = [other for other in members.treated_levels if other != level]
            leads += [means[-1] - mean_columns(member, other, inside) for other in others]

    def ratio(rows: list[Floats], weights: list[float] | None = None) -> Interval | None:
        if not rows:
            return None
        return supported(analysis.blips_at(data).times(np.average(rows, 0, weights)[None]), np.exp)[
            0
        ]

    over_others = filter(None, (ratio([lead]) for lead in leads))
    return RuleEffects(
        among_treated=ratio(means, sizes),
        over_untreated=ratio(gaps),
        over_other_level=min(over_others, key=lambda lead: lead.lower or 0, default=None),
    )


def between_members(analysis: Analysis, data: StageData, grid: pd.DataFrame) -> Interval | None:
    """The odds ratio of treating s alone against that of r alone, each where it is largest.

    None unless there are two members who may be treated.
    """
    members = data.members
    if data.eligible.any(axis=1).sum() < 2:
        return None
    tailoring, blips = _tailoring_of(data, grid), analysis.blips_at(data)

    def where_largest(alone: Integers) -> Floats:
        configurations = [members.configuration_of(k * alone) for k in members.treated_levels]
        x = np.vstack([tailoring.design(np.full(len(grid), each)) for each in configurations])
        return np.asarray(x[np.argmax(x @ blips.estimate)])

    of_s, of_r = map(where_largest, np.eye(len(members), dtype=np.intp))
    return supported(blips.times((of_s - of_r)[None]), np.exp)[0]


def wald_tests(analysis: Analysis, data: StageData) -> Iterator[WaldTest]:
    for component in data.members.parts:
        terms = [k for k, (part, _) in enumerate(data.model.blip_terms) if part == component]
        if terms:
            statistic, p_value = analysis.blips_at(data).take(terms).test()
            yield WaldTest(
                component=component, terms=len(terms), statistic=statistic, p_value=p_value
            )


def modifier_tests(analysis: Analysis, data: StageData) -> dict[str, float | None]:
    """The p-value of a Wald test of all the blip terms that hold each tailoring variable.

    In a part of the blip that has no intercept, such terms are effects, and not differences
    between effects, so they are left out.
    """
    if not analysis.has_variances:
        return {}
    terms, stem = data.model.blip_terms, data.members.stem
    p_values: dict[str, float | None] = {}
    for variable in dict.fromkeys(map(stem, data.stage.tailoring)):
        columns = "|".join(
            re.escape(name) for name in data.stage.tailoring if stem(name) == variable
        )
        holding = [
            position
            for position, (part, term) in enumerate(terms)
            if (part, INTERCEPT) in terms and re.search(rf"(?<![\w.])({columns})(?![\w.])", term)
        ]
        estimated = analysis.blips_at(data).take(holding)
        if (is_testable := ~estimated.blank & (estimated.se > 0)).any():
            _, p_values[variable] = estimated.take(np.flatnonzero(is_testable)).distinct().test()
    return p_values
