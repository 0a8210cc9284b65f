"""From a contrast's log odds to risks, risk differences and risk ratios, with their intervals.

Variances are carried from the log odds by the delta method.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.values.contrast import Contrast
from pathdtr.basics.arrays import Floats
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.results.estimates import has_small_configuration
from pathdtr.results.intervals import intervals, rows_of
from pathdtr.results.stored import NO_INTERVAL, Interval
from pathdtr.survey.variance import t_table


class _Levels(NamedTuple):
    """The probability (C,) of each level of the outcome, and its deviations (rows, C)."""

    probabilities: Floats
    deviations: Floats

    @classmethod
    def of(cls, log_odds_above: Floats, deviations: Floats) -> "_Levels":
        above = expit(np.minimum.accumulate(log_odds_above))
        return cls(
            probabilities=np.maximum(-np.diff(above, prepend=1, append=0), 1e-12),
            deviations=-np.diff(deviations * above * (1 - above), prepend=0, append=0),
        )

    @property
    def log_deviations(self) -> Floats:
        return self.deviations / self.probabilities

    @property
    def logit_deviations(self) -> Floats:
        return self.deviations / (self.probabilities * (1 - self.probabilities))


def _standard_errors(deviations: Floats) -> Floats:
    return np.asarray(np.linalg.norm(deviations, axis=0))


def is_estimable(contrast: Contrast) -> bool:
    """With fewer rows behind it, not even the lower bound gives an honest interval."""
    return contrast.effective_size >= THRESHOLDS.least_for_gain


class RiskIntervals:
    """A contrast's results for each level of the outcome, from the worst to the best."""

    def __init__(self, analysis: Analysis, contrast: Contrast) -> None:
        self.contrast = contrast
        self.df = min(contrast.df, _publishable_size(analysis, contrast))
        self._deviations = contrast.deviations
        if not analysis.has_variances:
            self._deviations = np.full_like(contrast.deviations, np.nan)
        reference_deviations = contrast.reference_deviations
        self.policy = _Levels.of(contrast.log_odds, self._deviations + reference_deviations)
        self.reference = _Levels.of(contrast.reference_log_odds, reference_deviations)

    def risks(self) -> tuple[Interval, ...]:
        """Under the policy. The limits are made on the logit scale, to stay within 0 and 1."""
        logit_se = _standard_errors(self.policy.logit_deviations)
        limits = intervals(logit(self.policy.probabilities), logit_se, self.df, expit)
        return tuple(
            Interval(**{**dict(interval), "se": se, "p_value": None})
            for interval, se in zip(limits, _standard_errors(self.policy.deviations), strict=True)
        )

    def odds_ratios(self) -> tuple[Interval, ...]:
        """Of being above each cut-point, with the SEs of their logs."""
        se = _standard_errors(self._deviations)
        return intervals(self.contrast.log_odds_ratio, se, self.df, np.exp)

    def risk_ratios(self) -> tuple[Interval, ...]:
        """With the SEs of their logs."""
        log_ratios = np.log(self.policy.probabilities / self.reference.probabilities)
        se = _standard_errors(self.policy.log_deviations - self.reference.log_deviations)
        return intervals(log_ratios, se, self.df, np.exp)

    def risk_differences(self) -> tuple[Interval, ...]:
        """Each limit is the wider of two: made on this scale, and on that of log odds ratios.

        The first alone is too short upward from a small risk. The second alone claims a benefit
        too often, since a rule is chosen for looking good.
        """
        policy, reference = self.policy, self.reference
        differences = t_table(
            policy.probabilities - reference.probabilities,
            _standard_errors(policy.deviations - reference.deviations),
            self.df,
        )
        log_odds_ratios = t_table(
            logit(policy.probabilities) - logit(reference.probabilities),
            _standard_errors(policy.logit_deviations - reference.logit_deviations),
            self.df,
        )
        for end, wider in (("lower", np.minimum), ("upper", np.maximum)):
            risk_at_limit = expit(logit(reference.probabilities) + log_odds_ratios[end])
            limit = wider(differences[end], risk_at_limit - reference.probabilities)
            differences[end] = np.clip(limit, -1, 1)
        differences["p_value"] = np.maximum(differences["p_value"], log_odds_ratios["p_value"])
        return tuple(Interval(**row) for row in rows_of(differences))


def best_outcome_difference(analysis: Analysis, contrast: Contrast) -> Interval:
    if not is_estimable(contrast):
        return NO_INTERVAL
    return RiskIntervals(analysis, contrast).risk_differences()[-1]


def difference_between_groups(analysis: Analysis, first: Contrast, second: Contrast) -> Interval:
    """The second group's risk difference for the best outcome, less the first group's."""
    if not (is_estimable(first) and is_estimable(second)):
        return NO_INTERVAL
    groups = [RiskIntervals(analysis, first), RiskIntervals(analysis, second)]
    differences = [(g.policy.probabilities - g.reference.probabilities)[-1] for g in groups]
    deviations = [(g.policy.deviations - g.reference.deviations)[:, -1] for g in groups]
    se = np.array([_se_of_difference(*deviations)])
    return intervals(np.diff(differences), se, min(group.df for group in groups))[0]


def _se_of_difference(first: Floats, second: Floats) -> float:
    """The last deviation of each is from its lower bound, and is unrelated to the other's."""
    return float(np.linalg.norm([*(second - first)[:-1], first[-1], second[-1]]))


def _publishable_size(analysis: Analysis, contrast: Contrast) -> float:
    """The effective size caps the degrees of freedom, and so shows in an interval's width.

    It is near a count, and so is rounded down where that count may be suppressed.
    """
    size, min_count = contrast.effective_size, analysis.options.min_count
    stages = analysis.first.problem.stages
    may_be_hidden = size < min_count or any(has_small_configuration(analysis, s) for s in stages)
    if np.isinf(size) or not may_be_hidden:
        return size
    return max(size // min_count * min_count, THRESHOLDS.least_for_gain)
