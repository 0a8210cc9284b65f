"""VanderWeele and Ding's E-value: RR + sqrt(RR (RR - 1)), with a ratio under 1 inverted first.

It is the risk ratio that an unmeasured confounder would need, with both the treatment and the
outcome, to explain an association away.
"""

from typing import NamedTuple

from pathdtr.results.stored import Interval


class EValues(NamedTuple):
    """For an estimate, and for the limit of its interval that is nearer to 1."""

    estimate: float | None = None
    limit: float | None = None


def of_risk_ratio(ratio: Interval, power: float = 1.0) -> EValues:
    """The risk ratio is taken to be `ratio` raised to the `power`."""
    if ratio.estimate is None or ratio.lower is None or ratio.upper is None:
        return EValues()

    def e_value(value: float) -> float:
        risk_ratio = max(value, 1 / value) ** power
        return float(risk_ratio + (risk_ratio * (risk_ratio - 1)) ** 0.5)

    return EValues(e_value(ratio.estimate), e_value(min(max(ratio.lower, 1), ratio.upper)))


def of_odds_ratio(ratio: Interval, outcome_is_rare: bool) -> EValues:
    """An odds ratio is near the risk ratio of a rare outcome, and near its square for a common."""
    return of_risk_ratio(ratio, power=1.0 if outcome_is_rare else 0.5)
