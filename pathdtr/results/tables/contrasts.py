"""What each policy would change, in the whole sample and in subgroups."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.analysis.values.contrast import Contrast
from pathdtr.analysis.values.policy_values import PolicyValues
from pathdtr.analysis.values.subgroups import SubgroupValues, subgroup_values
from pathdtr.basics.arrays import Flags
from pathdtr.basics.names import PRACTICE
from pathdtr.estimation.policies.policy import TREAT_EVERYONE, TREAT_NO_ONE, Policy, named_policies
from pathdtr.estimation.problem.policies import subgroups_of
from pathdtr.results.risk_intervals import RiskIntervals, difference_between_groups, is_estimable
from pathdtr.results.stored import ALL, NO_INTERVAL, Row
from pathdtr.results.tables.computed import ComputedTable

_RISKS = ("chance", "chance_against", "ratio", "ratio_lower", "ratio_upper")


@dataclass(frozen=True)
class _Comparison:
    """A policy against treating no one or, with no `reference`, against observed practice."""

    policy: Policy
    reference: Policy | None

    def contrast(self, values: PolicyValues) -> Contrast:
        value = values[self.policy]
        return value.against_no_one if self.reference else value.against_practice

    def keys(self, subgroup: str) -> Row:
        against = self.reference.name if self.reference else PRACTICE
        return {"policy": self.policy.name, "against": against, "subgroup": subgroup}


def _contrasts(analysis: Analysis, secondary: SecondaryAnalyses) -> Iterator[Row]:
    problem = analysis.first.problem
    by_subgroup: SubgroupValues = CONTRASTS.fitted(secondary) or {}
    comparisons = [
        _Comparison(policy, reference)
        for policy in [*named_policies(problem), TREAT_EVERYONE, TREAT_NO_ONE]
        for reference in (TREAT_NO_ONE, None)
        if policy != reference
    ]
    every_row = np.ones(len(problem.categories), dtype=bool)
    for comparison in comparisons:
        if secondary.policies:
            contrast = comparison.contrast(secondary.policies)
            yield comparison.keys(ALL) | _estimates(analysis, contrast, every_row)
        for variable, groups in by_subgroup.items():
            yield from _subgroup_rows(analysis, comparison, variable, groups)


def _subgroup_rows(
    analysis: Analysis, comparison: _Comparison, variable: str, groups: dict[str, PolicyValues]
) -> Iterator[Row]:
    """A row for each group, and then one for each later group's difference from the first."""
    rows_in = subgroups_of(variable, analysis.first.problem.columns)
    contrasts = {name: comparison.contrast(values) for name, values in groups.items()}
    for name, contrast in contrasts.items():
        yield comparison.keys(name) | _estimates(analysis, contrast, rows_in[name])
    first, *others = contrasts
    for name in others:
        yield {
            **comparison.keys(f"{name} minus {first}"),
            **dict(difference_between_groups(analysis, contrasts[first], contrasts[name])),
            **dict.fromkeys(_RISKS),
            "between_groups": True,
            "floored": False,
        }


def _estimates(analysis: Analysis, contrast: Contrast, group: Flags) -> Row:
    """For the best outcome, in the rows of the `group`."""
    problem = analysis.first.problem
    best = problem.categories == len(problem.levels) - 1
    row = {**dict(NO_INTERVAL), "between_groups": False, "floored": contrast.bounded}
    row |= dict.fromkeys(_RISKS)
    # The risks would give away a small count of the group's outcomes.
    row |= {"_best": group & best, "_rest": group & ~best}
    if not is_estimable(contrast):
        return row
    intervals = RiskIntervals(analysis, contrast)
    ratio = intervals.risk_ratios()[-1]
    return row | {
        **dict(intervals.risk_differences()[-1]),
        "chance": expit(contrast.log_odds[-1]),
        "chance_against": expit(contrast.reference_log_odds[-1]),
        "ratio": ratio.estimate,
        "ratio_lower": ratio.lower,
        "ratio_upper": ratio.upper,
    }


CONTRASTS: ComputedTable[SubgroupValues] = ComputedTable(
    "contrasts", _contrasts, fits=subgroup_values, withheld=_RISKS
)
