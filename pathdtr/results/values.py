"""The table of values: the outcome's distribution under the estimated rule and static policies."""

from collections.abc import Iterator

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.analysis.values.contrast import Contrast
from pathdtr.basics.arrays import Floats
from pathdtr.basics.names import PRACTICE
from pathdtr.estimation.policies.policy import static_policies
from pathdtr.estimation.problem.problem import Problem
from pathdtr.results.intervals import weighted_means
from pathdtr.results.risk_intervals import above_cut, at_each_level
from pathdtr.results.stored import APPARENT, ESTIMATED, NO_INTERVAL, OBSERVED, Interval, Value
from pathdtr.survey.estimated import Estimated
from pathdtr.survey.proportions import korn_graubard


def value_table(
    analysis: Analysis, secondary: SecondaryAnalyses, outcome_is_shown: bool
) -> list[Value]:
    """If the outcome's counts are suppressed, so is all that would give them away."""
    by_blips = secondary.values["blips"]
    if not (secondary.rule.rule_value and by_blips):
        return []
    observed = tuple(_observed(analysis, secondary))
    ratio_of_one = Interval(estimate=1, se=0, lower=1, upper=1, p_value=None)
    values = [
        _value(analysis, ESTIMATED, secondary.rule.rule_value),
        Value(
            regime=PRACTICE,
            probabilities=observed,
            odds_ratio_top=ratio_of_one,
            odds_ratio_any=ratio_of_one,
        ),
    ]
    for name, policy in static_policies(analysis.members).items():
        values.append(_value(analysis, name, by_blips[policy].against_practice))
    values.append(Value(regime=OBSERVED, probabilities=observed))
    values.append(_apparent(secondary.apparent, levels=len(observed)))
    if outcome_is_shown:
        return values
    hidden = dict.fromkeys(("probabilities", "odds_ratio_top", "odds_ratio_any"))
    return [value.model_copy(update=hidden) for value in values]


def _observed(analysis: Analysis, secondary: SecondaryAnalyses) -> Iterator[Interval]:
    def columns(problem: Problem) -> Floats:
        return np.vstack([np.ones(len(problem.categories)), problem.observed[:, 0]]).T

    shares = weighted_means(analysis, columns)
    for share, se, df in zip(shares.estimate, shares.se, shares.df, strict=True):
        lower, upper = korn_graubard(share, se, analysis.count(), df)
        yield Interval(estimate=share, se=se, lower=lower, upper=upper, p_value=None)


def _value(analysis: Analysis, name: str, contrast: Contrast) -> Value:
    if not contrast.is_estimable:
        blank = (NO_INTERVAL,) * len(analysis.first.problem.levels)
        return Value(
            regime=name,
            probabilities=blank,
            differences=blank,
            odds_ratio_top=NO_INTERVAL,
            odds_ratio_any=NO_INTERVAL,
            unsupported=True,
        )
    levels = at_each_level(analysis, contrast)
    return Value(
        regime=name,
        probabilities=tuple(level.risk_interval() for level in levels),
        differences=tuple(level.difference() for level in levels),
        odds_ratio_top=above_cut(analysis, contrast, -1).odds_ratio(),
        odds_ratio_any=above_cut(analysis, contrast, 0).odds_ratio(),
        floored=contrast.bounded,
    )


def _apparent(apparent: Estimated, levels: int) -> Value:
    """It is biased by far more than its standard error, so it gets no interval and no test."""
    estimates = np.append(apparent.estimate[:levels], np.exp(apparent.estimate[levels:]))
    without_limits = [
        Interval(**{**dict(NO_INTERVAL), "estimate": estimate, "se": se})
        for estimate, se in zip(estimates, apparent.se, strict=True)
    ]
    return Value(
        regime=APPARENT,
        probabilities=tuple(without_limits[:levels]),
        odds_ratio_top=without_limits[-1],
        odds_ratio_any=without_limits[levels],
    )
