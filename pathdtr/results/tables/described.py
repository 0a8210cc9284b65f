"""Whom and what Table 1 and the check of balance describe at a stage."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.basics.arrays import Flags, Floats
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results.disclosure.audit import Audit, Share

_MOST_LEVELS = 6
_FACTOR = re.compile(r"(?<![\w.])C\(\s*(?:`([^`]+)`|([\w.]+))\s*[,)]")


@dataclass(frozen=True)
class Feature:
    """A row of the tables: one `level` of a column, which is its `value` in words; or its mean.

    Where the answer is not `known` (n,), the column holds a stand-in.
    """

    column: str
    known: Flags
    level: str | None = None
    value: float | str | None = None
    is_outcome: bool = False

    def values(self, problem: Problem) -> np.ndarray:
        """The level's indicator, or the column itself. Either is 0 where it is not known."""
        if self.is_outcome:
            return np.asarray(problem.categories == problem.levels.index(str(self.level)))
        column = problem.columns[self.column]
        if self.level is None:
            return np.where(self.known, column, 0)
        return np.asarray(column == self.value) & self.known

    def shares(self, problem: Problem, group: Flags) -> list[Share]:
        """The counts that its percentage or mean in a group gives away.

        A mean and its SE can be solved for the counts of a few values. And if many households share
        one value, a mean is a sum over the others.
        """
        values = self.values(problem)
        if self.level is not None:
            return [Share(values, group)]
        distinct, counts = np.unique(values, return_counts=True)
        if len(distinct) <= _MOST_LEVELS:
            return [Share(values == value, group) for value in distinct]
        if counts.max() >= len(values) / 4:
            return [Share(values != distinct[counts.argmax()], group)]
        return [Share(group, group)]


@dataclass(frozen=True)
class DescribedStage:
    """The households with a decision at the stage `population` (0 is all), by configuration.

    That is the stage itself, unless only a few of an earlier population have no decision here.
    They are then described as untreated, since leaving them out would give their number away.
    """

    number: int
    population: int
    features: tuple[Feature, ...]
    # Columns that are blank for too many partners without a decision to be described.
    omitted: tuple[str, ...]

    @property
    def includes_undecided(self) -> bool:
        return self.population != self.number

    def groups(self, problem: Problem) -> list[Flags]:
        """Table 1's columns: the whole population, and then each configuration."""
        everyone, stage = _population(problem, self.population), problem.stages[self.number - 1]
        return [everyone, *(everyone & (stage.received == k) for k in stage.members.each)]


def described_stages(analysis: Analysis, audit: Audit) -> list[DescribedStage]:
    problem, setup, stages = analysis.first.problem, analysis.setup, list[DescribedStage]()
    for stage in problem.stages:
        population = stage.number
        for earlier in (0, *(described.population for described in stages)):
            rows = _population(problem, earlier)
            if audit.is_small(rows & ~stage.deciding) and not audit.size(stage.deciding & ~rows):
                population = earlier
                break
        blank = {name: rows[problem.complete] for name, rows in setup.spare.items()}
        names = setup.covariates[stage.number]
        omitted = [name for name in names if name in blank and blank[name][stage.deciding].any()]
        features, nowhere = list[Feature](), np.zeros_like(stage.deciding)
        for name in names:
            # A household total would only repeat its members.
            repeats = stage.members.is_sum_of(name, names) and name not in stage.stage.tailoring
            if not repeats and name not in omitted:
                features += _features(analysis, stage, name, known=~blank.get(name, nowhere))
        features += [
            Feature(str(setup.outcome.name), known=~nowhere, level=level, is_outcome=True)
            for level in problem.levels
        ]
        stages.append(DescribedStage(stage.number, population, tuple(features), tuple(omitted)))
    return stages


def _population(problem: Problem, number: int) -> Flags:
    return problem.stages[number - 1].deciding if number else problem.categories >= 0


def _features(analysis: Analysis, stage: StageData, name: str, known: Flags) -> Iterator[Feature]:
    values = analysis.first.problem.columns[name]
    minimum = analysis.clusters.rows_for(analysis.options.min_count)
    levels: dict[str, float | str] = {}
    if not isinstance(values, np.ndarray):
        levels = {level: level for level in in_order(analysis, name, list(values.categories))}
    elif is_factor(stage, name) or is_discrete(values, minimum):
        levels = {f"{value:.15g}": value for value in np.unique(values)}
    else:
        yield Feature(name, known)
    if list(levels) == ["0", "1"]:
        del levels["0"]
    for level, value in levels.items():
        yield Feature(name, known, level=level, value=value)


def in_order(analysis: Analysis, name: str, levels: list[str]) -> list[str]:
    """A column's levels in the order of their codes, if a codebook gave it any."""
    by_code = analysis.setup.origin.level_order.get(analysis.members.stem(name), ())
    return [
        *(level for level in by_code if level in levels),
        *(x for x in levels if x not in by_code),
    ]


def is_factor(stage: StageData, name: str) -> bool:
    """Does any of the stage's formulas take this column's numbers for categories, with C()?"""
    matches = _FACTOR.findall(" + ".join(stage.stage.formulas.values()))
    factors = {quoted or plain for quoted, plain in matches}
    is_members = stage.members.owner(name) is not None
    return name in factors or (is_members and stage.members.stem(name) in factors)


def is_discrete(values: Floats, minimum: int) -> bool:
    """Has a column only a few values, each of which is a small code or is shared by many?"""
    distinct, counts = np.unique(values, return_counts=True)
    codes = (distinct == distinct.round()) & (np.abs(distinct) < 10)
    return len(distinct) <= _MOST_LEVELS and bool((codes | (counts >= minimum)).all())
