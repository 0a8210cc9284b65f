"""From a contrast's log odds to risks, their difference and their ratio, with intervals that agree.

Take the two log odds, under the policy and the reference, to be jointly normal. Their confidence
region is the ellipse whose radius, in standard errors, is the t multiplier. The limits of a
difference or a ratio are its least and greatest values in that region. So:

- no limit needs a risk below 0 or above 1;
- the difference excludes 0 just when the ratio and the odds ratio exclude 1, and the p-value, which
  is that of the log odds ratio, is under 0.05.

In a large sample these are the delta method's limits. The standard errors are the delta method's.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, stdtr

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.values.contrast import Contrast
from pathdtr.basics.arrays import Floats
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.results.estimates import has_small_configuration
from pathdtr.results.intervals import intervals
from pathdtr.results.stored import NO_INTERVAL, Interval
from pathdtr.survey.variance import critical_value

# A measure of effect, as a function of the log odds under the policy and under the reference.
Measure = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class Risks:
    """The log odds of one event under a policy and under its reference, with their deviations.

    A rule that the data chose tends to look good, and a test in log odds would then claim a benefit
    too often. So if it is `learned`, its test is the stricter of that and a test of the difference.
    """

    log_odds: float
    reference_log_odds: float
    deviations: Floats
    reference_deviations: Floats
    df: float
    learned: bool

    @property
    def risk(self) -> float:
        return float(expit(self.log_odds))

    @property
    def reference_risk(self) -> float:
        return float(expit(self.reference_log_odds))

    @property
    def difference_deviations(self) -> Floats:
        p, q = self.risk, self.reference_risk
        return p * (1 - p) * self.deviations - q * (1 - q) * self.reference_deviations

    def risk_interval(self) -> Interval:
        """Under the policy."""
        se = _se(self.deviations)
        limits = intervals(np.array([self.log_odds]), np.array([se]), self.df, expit)[0]
        return Interval(**dict(limits) | {"se": self.risk * (1 - self.risk) * se, "p_value": None})

    def difference(self) -> Interval:
        return self._interval(lambda a, b: expit(a) - expit(b), _se(self.difference_deviations))

    def ratio(self) -> Interval:
        """With the SE of its log."""
        p, q = self.risk, self.reference_risk
        se = _se((1 - p) * self.deviations - (1 - q) * self.reference_deviations)
        return self._interval(lambda a, b: expit(a) / expit(b), se)

    def odds_ratio(self) -> Interval:
        """With the SE of its log."""
        return self._interval(lambda a, b: np.exp(a - b), self._log_odds_ratio_se)

    @property
    def _log_odds_ratio(self) -> float:
        return self.log_odds - self.reference_log_odds

    @property
    def _log_odds_ratio_se(self) -> float:
        return _se(self.deviations - self.reference_deviations)

    @np.errstate(all="ignore")
    def _interval(self, measure: Measure, se: float) -> Interval:
        statistic = np.abs(self._log_odds_ratio) / np.float64(self._log_odds_ratio_se)
        strictness = 1.0
        if self.learned:
            of_difference = np.abs(self.risk - self.reference_risk) / np.float64(
                _se(self.difference_deviations)
            )
            strictness = np.fmax(1.0, statistic / of_difference)
        # A stricter test moves the limit that is toward no effect.
        radius = critical_value(self.df)
        is_benefit = self._log_odds_ratio > 0
        return Interval(
            estimate=measure(np.array(self.log_odds), np.array(self.reference_log_odds)).item(),
            se=se,
            lower=self._extreme(measure, radius * (strictness if is_benefit else 1), np.argmin),
            upper=self._extreme(measure, radius * (1 if is_benefit else strictness), np.argmax),
            p_value=2 * stdtr(min(self.df, 1e12), -statistic / strictness),
        )

    def _extreme(self, measure: Measure, radius: float, pick: Callable[[Floats], np.intp]) -> float:
        """Search around the ellipse, and then twice more near the best angle."""
        ratio_se = self._log_odds_ratio_se
        covariance = self.reference_deviations @ (self.deviations - self.reference_deviations)
        # The reference's error has a part that goes with the log odds ratio's, and the rest.
        shared_se = covariance / ratio_se if ratio_se else 0.0
        other_se = np.sqrt(np.maximum(_se(self.reference_deviations) ** 2 - shared_se**2, 0))
        angle, reach = 0.0, np.pi
        for _ in range(3):
            angles, step = np.linspace(angle - reach, angle + reach, 129, retstep=True)
            along, across = radius * np.cos(angles), radius * np.sin(angles)
            reference = self.reference_log_odds + shared_se * along + other_se * across
            values = measure(reference + self._log_odds_ratio + ratio_se * along, reference)
            angle, reach = angles[pick(values)], float(step)
        return float(values[pick(values)])


def _se(deviations: Floats) -> float:
    return float(np.linalg.norm(deviations))


def above_cut(analysis: Analysis, contrast: Contrast, cut: int) -> Risks:
    """The event of being above a cut-point. Above the last, -1, is the best outcome."""
    reference_deviations = contrast.reference_deviations[:, cut]
    deviations = contrast.deviations[:, cut] + reference_deviations
    return Risks(
        log_odds=contrast.log_odds[cut],
        reference_log_odds=contrast.reference_log_odds[cut],
        deviations=deviations if analysis.has_variances else np.full_like(deviations, np.nan),
        reference_deviations=reference_deviations,
        df=min(contrast.df, _publishable_size(analysis, contrast)),
        learned=contrast.learned,
    )


def at_each_level(analysis: Analysis, contrast: Contrast) -> list[Risks]:
    """The event of having each level of the outcome, from the worst to the best."""
    cuts = [above_cut(analysis, contrast, cut) for cut in range(len(contrast.log_odds))]
    log_odds, deviations = _levels(contrast.log_odds, np.array([cut.deviations for cut in cuts]))
    reference = _levels(contrast.reference_log_odds, contrast.reference_deviations.T)
    return [
        Risks(*values, df=cuts[0].df, learned=contrast.learned)
        for values in zip(log_odds, reference[0], deviations, reference[1], strict=True)
    ]


def _levels(log_odds_above: Floats, deviations: Floats) -> tuple[Floats, Floats]:
    """From the cut-points' log odds (C - 1,) and deviations (C - 1, rows) to the C levels'."""
    above = expit(np.minimum.accumulate(log_odds_above))[:, None]
    shares = np.maximum(-np.diff(above, axis=0, prepend=1, append=0), 1e-12)
    share_deviations = -np.diff(deviations * above * (1 - above), axis=0, prepend=0, append=0)
    return logit(shares[:, 0]), share_deviations / (shares * (1 - shares))


def best_outcome_difference(analysis: Analysis, contrast: Contrast) -> Interval:
    if not contrast.is_estimable:
        return NO_INTERVAL
    return at_each_level(analysis, contrast)[-1].difference()


def difference_between_groups(analysis: Analysis, first: Contrast, second: Contrast) -> Interval:
    """The second group's risk difference for the best outcome, less the first group's."""
    if not (first.is_estimable and second.is_estimable):
        return NO_INTERVAL
    groups = [above_cut(analysis, contrast, -1) for contrast in (first, second)]
    differences = [group.risk - group.reference_risk for group in groups]
    in_first, in_second = (group.difference_deviations for group in groups)
    # The last deviation of each is from its lower bound, and is unrelated to the other's.
    se = _se(np.array([*(in_second - in_first)[:-1], in_first[-1], in_second[-1]]))
    return intervals(np.diff(differences), np.array([se]), min(group.df for group in groups))[0]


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
