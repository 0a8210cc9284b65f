"""The regimes' values, with their intervals."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import expit, logit

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.follow_up import FollowUp
from pathdtr.analysis.values.evaluator import Gain
from pathdtr.basics.arrays import Floats
from pathdtr.basics.names import PRACTICE
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.problem.problem import Problem
from pathdtr.results.estimates import has_small_configuration
from pathdtr.results.intervals import intervals, rows_of, weighted_means
from pathdtr.results.stored import APPARENT, ESTIMATED, NO_INTERVAL, OBSERVED, Interval, Value
from pathdtr.survey.proportions import korn_graubard
from pathdtr.survey.variance import t_table


def value_table(analysis: Analysis, later: FollowUp, outcome_is_shown: bool) -> list[Value]:
    """If the outcome's counts are suppressed, so is all that would give them away."""
    if not (later.verdict.gain and later.fixed):
        return []
    observed = tuple(_observed(analysis, later))
    same = Interval(estimate=1, se=0, lower=1, upper=1, p_value=None)
    values = [
        regime_value(analysis, ESTIMATED, later.verdict.gain),
        Value(regime=PRACTICE, probabilities=observed, odds_ratio_top=same, odds_ratio_any=same),
        *(
            regime_value(
                analysis, f"Always {analysis.problem.members.label(k)}", gains.over_practice
            )
            for k, gains in enumerate(later.fixed)
        ),
        Value(regime=OBSERVED, probabilities=observed),
        _apparent(later, len(observed)),
    ]
    if outcome_is_shown:
        return values
    hidden = dict.fromkeys(("probabilities", "odds_ratio_top", "odds_ratio_any"))
    return [value.model_copy(update=hidden) for value in values]


def _observed(analysis: Analysis, later: FollowUp) -> Iterator[Interval]:
    def columns(problem: Problem) -> Floats:
        return np.vstack([np.ones(len(problem.categories)), problem.observed[:, 0]]).T

    found = weighted_means(analysis, later.completeness, columns)
    for share, se, df in zip(found.estimate, found.se, found.df, strict=True):
        lower, upper = korn_graubard(share, se, analysis.households, df)
        yield Interval(estimate=share, se=se, lower=lower, upper=upper, p_value=None)


def _probabilities(shares: Floats, se: Floats, df: float) -> tuple[Interval, ...]:
    """Their intervals are made on the logit scale, so they stay within 0 and 1."""
    ends = intervals(logit(shares), se / (shares * (1 - shares)), df, expit)
    return tuple(
        Interval(**{**dict(end), "se": own, "p_value": None})
        for end, own in zip(ends, se, strict=True)
    )


def _shares(log_odds: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Each level's probability (C,) and errors (K, C), from the log odds above each cut."""
    above = expit(np.minimum.accumulate(log_odds))
    shares = -np.diff(above, prepend=1, append=0)
    return np.maximum(shares, 1e-12), -np.diff(errors * above * (1 - above), prepend=0, append=0)


def regime_value(analysis: Analysis, name: str, gain: Gain) -> Value:
    if gain.support < THRESHOLDS.least_for_gain:
        blank = (NO_INTERVAL,) * len(analysis.problem.levels)
        return Value(
            regime=name,
            probabilities=blank,
            differences=blank,
            odds_ratio_top=NO_INTERVAL,
            odds_ratio_any=NO_INTERVAL,
            unsupported=True,
        )
    errors = gain.errors * (np.nan if analysis.replicated.kind == "none" else 1)
    before, df = gain.observed, min(gain.df, _rough_support(analysis, gain))
    shares, share_errors = _shares(before + gain.estimate, errors + gain.observed_errors)
    ratios = intervals(gain.estimate, np.linalg.norm(errors, axis=0), df, np.exp)
    return Value(
        regime=name,
        probabilities=_probabilities(shares, np.linalg.norm(share_errors, axis=0), df),
        differences=_differences(shares, share_errors, *_shares(before, gain.observed_errors), df),
        odds_ratio_top=ratios[-1],
        odds_ratio_any=ratios[0],
        floored=gain.floored,
    )


def chance_ratio(analysis: Analysis, gain: Gain) -> Interval:
    """The ratio of the chances of the best outcome, with the SE of its log."""
    shares, own = _shares(gain.observed + gain.estimate, gain.errors + gain.observed_errors)
    before, shared = _shares(gain.observed, gain.observed_errors)
    se, df = (
        np.linalg.norm(own / shares - shared / before, axis=0),
        min(gain.df, _rough_support(analysis, gain)),
    )
    return intervals(np.log(shares / before), se, df, np.exp)[-1]


def gap_between(analysis: Analysis, gains: Sequence[Gain]) -> Interval:
    """How much more a regime adds to the chance of the best outcome in a second group than a
    first."""
    if any(gain.support < THRESHOLDS.least_for_gain for gain in gains):
        return NO_INTERVAL
    differences, errors = [], []
    for gain in gains:
        shares, own = _shares(gain.observed + gain.estimate, gain.errors + gain.observed_errors)
        before, shared = _shares(gain.observed, gain.observed_errors)
        differences.append((shares - before)[-1])
        errors.append((own - shared)[:, -1])
    # The last error of each is its floor, which has nothing to do with the other's.
    se = np.linalg.norm([*(errors[1] - errors[0])[:-1], errors[0][-1], errors[1][-1]])
    df = min(min(gain.df, _rough_support(analysis, gain)) for gain in gains)
    return intervals(np.diff(differences), np.array([se]), df)[0]


def _rough_support(analysis: Analysis, gain: Gain) -> float:
    """It is near a count, which an interval's width must not give away if that may be hidden."""
    step = analysis.problem.options.min_count
    hidden = any(has_small_configuration(analysis, stage) for stage in analysis.problem.stages)
    if np.isinf(gain.support) or not (hidden or gain.support < step):
        return gain.support
    return max(gain.support // step * step, THRESHOLDS.least_for_gain)


def _differences(
    shares: Floats, errors: Floats, observed: Floats, observed_errors: Floats, df: float
) -> tuple[Interval, ...]:
    """Each limit is the wider of two: made on this scale, and on that of log odds ratios.

    The first alone is too short upward from a small probability. The second alone claims a gain
    too often, since a rule is chosen for looking good.
    """
    plain = t_table(shares - observed, np.linalg.norm(errors - observed_errors, axis=0), df)
    spread = errors / (shares * (1 - shares)) - observed_errors / (observed * (1 - observed))
    ratio = t_table(logit(shares) - logit(observed), np.linalg.norm(spread, axis=0), df)
    for end, wider in (("lower", np.minimum), ("upper", np.maximum)):
        limit = wider(plain[end], expit(logit(observed) + ratio[end]) - observed)
        plain[end] = np.clip(limit, -1, 1)
    plain["p_value"] = np.maximum(plain["p_value"], ratio["p_value"])
    return tuple(Interval(**row) for row in rows_of(plain))


def _apparent(later: FollowUp, levels: int) -> Value:
    """It is biased by far more than its standard error, so it gets no interval and no test."""
    found = later.apparent
    estimates = np.append(found.estimate[:levels], np.exp(found.estimate[levels:]))
    bare = [
        Interval(**{**dict(NO_INTERVAL), "estimate": estimate, "se": se})
        for estimate, se in zip(estimates, found.se, strict=True)
    ]
    return Value(
        regime=APPARENT,
        probabilities=tuple(bare[:levels]),
        odds_ratio_top=bare[-1],
        odds_ratio_any=bare[levels],
    )
