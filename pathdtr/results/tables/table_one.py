"""Table 1: each stage's households and their characteristics, by configuration."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.basics.arrays import Floats
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.problem.problem import Problem
from pathdtr.results.disclosure.audit import Audit
from pathdtr.results.intervals import rows_of, weighted_means
from pathdtr.results.stored import Cell, Characteristic
from pathdtr.results.tables.described import DescribedStage, Feature
from pathdtr.survey.proportions import is_unreliable, korn_graubard

# A weighted mean's estimate, se, lower, upper and df.
Mean = dict[str, float]


def release_table_one(problem: Problem, stages: Sequence[DescribedStage], audit: Audit) -> None:
    """Put its cells to the audit: the totals first, then the margins, and last the interior."""
    groups = {stage.number: stage.groups(problem) for stage in stages}
    audit.count(problem.categories >= 0)
    audit.release(of_stage[0] for of_stage in groups.values())
    audit.release(group for of_stage in groups.values() for group in of_stage[1:])
    audit.release(problem.categories == level for level in range(len(problem.levels)))
    for columns in (slice(1), slice(1, None)):
        for of_outcome in (True, False):
            audit.release(
                share.cases & group
                for stage in stages
                for group in groups[stage.number][columns]
                if audit.count(group) is not None
                for feature in stage.features
                if feature.is_outcome == of_outcome
                for share in feature.shares(problem, group)
            )


def characteristics(
    analysis: Analysis, stage: DescribedStage, audit: Audit
) -> Iterator[Characteristic]:
    problem, groups = analysis.first.problem, stage.groups(analysis.first.problem)
    sizes = [audit.count(group) for group in groups]
    shares = means_among(analysis, lambda p: stage.groups(p)[0], stage.groups)
    yield Characteristic(
        stage=stage.number,
        column="",
        level=None,
        kind="households",
        cells=tuple(percent(n, sizes[0], share) for n, share in zip(sizes, shares, strict=True)),
    )
    means = [_feature_means(analysis, stage, k) for k in range(len(groups))]
    for feature, by_group in zip(stage.features, zip(*means, strict=True), strict=True):
        cells = []
        for group, size, mean in zip(groups, sizes, by_group, strict=True):
            if size is None or not all(map(audit.allows, feature.shares(problem, group))):
                cells.append(Cell(suppressed=True))
            elif feature.level is None:
                cells.append(_mean(size, mean))
            else:
                cells.append(percent(audit.count(feature.values(problem) & group), size, mean))
        yield Characteristic(
            stage=stage.number,
            column=feature.column,
            level=feature.level,
            kind="mean" if feature.level is None else "percent",
            cells=tuple(cells),
        )


def _feature_means(analysis: Analysis, stage: DescribedStage, column: int) -> list[Mean]:
    """Within one of Table 1's columns. A mean leaves out any whose answer is not known."""

    def group(problem: Problem) -> np.ndarray:
        return stage.groups(problem)[column]

    def among_known(feature: Feature) -> Mean:
        return means_among(
            analysis, lambda p: group(p) & feature.known, lambda p: [feature.values(p)]
        )[0]

    means = means_among(
        analysis, group, lambda p: [feature.values(p) for feature in stage.features]
    )
    rows = group(analysis.first.problem)
    return [
        among_known(feature) if feature.level is None and not feature.known[rows].all() else mean
        for feature, mean in zip(stage.features, means, strict=True)
    ]


def means_among(
    analysis: Analysis,
    among: Callable[[Problem], np.ndarray],
    variables: Callable[[Problem], list[np.ndarray]],
) -> list[Mean]:
    """The weighted means of `variables`. Both functions are applied to each completed table."""

    def columns(problem: Problem) -> Floats:
        base = among(problem)
        return np.asarray(np.column_stack([base, *variables(problem)]) * base[:, None], dtype=float)

    means = weighted_means(analysis, columns)
    return rows_of(means.table() | {"df": means.df})


def percent(count: int | None, base: int | None, share: Mean) -> Cell:
    if count is None or base is None:
        return Cell(suppressed=True)
    estimate, se = share["estimate"], share["se"]
    lower, upper = korn_graubard(estimate, se, base, share["df"])
    return Cell(
        count=count,
        estimate=100 * estimate,
        se=100 * se,
        lower=100 * lower,
        upper=100 * upper,
        unreliable=is_unreliable(estimate, se, base, upper - lower),
    )


def _mean(base: int, mean: Mean) -> Cell:
    return Cell(
        estimate=mean["estimate"],
        se=mean["se"],
        lower=mean["lower"],
        upper=mean["upper"],
        unreliable=base < THRESHOLDS.fewest_effective,
    )
