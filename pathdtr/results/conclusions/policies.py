"""Each policy's effect, on the scale that leads the report, and what its interval allows."""

from typing import Literal, NamedTuple

from pathdtr.basics.names import NO_ONE, PRACTICE
from pathdtr.results.conclusions.scale import inverted, leading, limits_in, negated
from pathdtr.results.stored import ALL, NO_INTERVAL, Interval, Results, Row, interval_in

# An interval for a risk difference that is wider than this rules out no plausible effect.
WIDEST_INFORMATIVE = 0.4
# Nor does one for a risk ratio that allows both this and its inverse.
LARGE_RATIO = 2


def direction(difference: Interval | None) -> Literal["higher", "lower"] | None:
    """The side of 0 on which a risk difference's whole interval lies, if it lies on one."""
    if difference is None or difference.lower is None or difference.upper is None:
        return None
    if difference.lower > 0:
        return "higher"
    return "lower" if difference.upper < 0 else None


def is_informative(difference: Interval | None, ratio: Interval = NO_INTERVAL) -> bool:
    """Do the intervals of a risk difference and of its ratio rule out some plausible effect?"""
    if difference is None or difference.lower is None or difference.upper is None:
        return False
    if ratio.lower is not None and ratio.lower < 1 / LARGE_RATIO < LARGE_RATIO < (ratio.upper or 0):
        return False
    return difference.upper - difference.lower <= WIDEST_INFORMATIVE


class PolicyEffect(NamedTuple):
    """A policy against treating no one. The risks are the `leading` ones."""

    policy: str
    risk: float | None
    reference_risk: float | None
    difference: Interval
    ratio: Interval
    # The difference would give away a small count.
    withheld: bool

    @property
    def is_informative(self) -> bool:
        return is_informative(self.difference, self.ratio)

    @property
    def passes_a_bound(self) -> bool:
        """Would a limit, added to the reference risk's estimate, lie outside 0 to 1?

        It may, since that risk has an error too.
        """
        lower, upper, reference = self.difference.lower, self.difference.upper, self.reference_risk
        if lower is None or upper is None or reference is None:
            return False
        return reference + lower < 0 or reference + upper > 1


def effect_in(row: Row, could_be_valued: bool) -> PolicyEffect:
    return PolicyEffect(
        policy=row["policy"],
        risk=row.get("chance"),
        reference_risk=row.get("chance_against"),
        difference=interval_in(row),
        ratio=limits_in(row, "ratio"),
        withheld=row["estimate"] is None and could_be_valued,
    )


def _contrast(results: Results, policy: str, against: str) -> PolicyEffect | None:
    headline = results.description.headline.for_everyone.get(policy)
    is_unvalued = headline is not None and headline.estimate is None
    is_withheld = results.is_withheld(policy) or results.is_withheld(against)
    for row in results.tables.get("contrasts", ()):
        if (row["policy"], row["against"], row["subgroup"]) == (policy, against, ALL):
            return effect_in(leading(row), could_be_valued=is_withheld and not is_unvalued)
    return None


def headline_effects(results: Results) -> list[PolicyEffect]:
    """Of treating everyone, or of each level for everyone. None were stored before release 1.2."""
    names = results.description.headline.for_everyone
    return [effect for name in names if (effect := _contrast(results, name, NO_ONE))]


def named_effects(results: Results) -> list[PolicyEffect]:
    """Of the user's own policies."""
    names = results.estimates.options.policies or ()
    return [effect for name in names if (effect := _contrast(results, name, NO_ONE))]


def practice_effect(results: Results) -> PolicyEffect | None:
    """Observed practice against treating no one, which is stored the other way round."""
    if not (no_one := _contrast(results, NO_ONE, PRACTICE)):
        return None
    return PolicyEffect(
        policy=PRACTICE,
        risk=no_one.reference_risk,
        reference_risk=no_one.risk,
        difference=negated(no_one.difference),
        ratio=inverted(no_one.ratio),
        withheld=no_one.withheld,
    )


def crude_effect(results: Results, policy: str) -> PolicyEffect | None:
    """Among those who followed it and those who followed "Treat no one", with no adjustment."""
    for row in results.tables.get("evaluators", ()):
        if (row["policy"], row["evaluator"]) == (policy, "crude") and row["estimate"] is not None:
            return effect_in(leading(row), could_be_valued=True)
    return None


class SecondEstimate(NamedTuple):
    """A policy's effect by whichever of the blips and TMLE did not give the main estimate."""

    evaluator: str
    effect: PolicyEffect
    # Of the gap between the two, and whether that is too large for chance.
    gap_p_value: float | None
    disagrees: bool


def second_estimate(results: Results, policy: str) -> SecondEstimate | None:
    evaluators = results.tables.get("evaluators", ())
    rows = {row["evaluator"]: row for row in evaluators if row["policy"] == policy}
    second = "blips" if results.estimates.options.evaluator == "tmle" else "tmle"
    if not {"tmle", second} <= rows.keys():
        return None
    p_value = rows["tmle"]["gap_p_value"]
    return SecondEstimate(
        evaluator=second,
        effect=effect_in(leading(rows[second]), could_be_valued=rows[second]["valued"]),
        gap_p_value=p_value,
        disagrees=p_value is not None and p_value < results.thresholds.blips_doubted,
    )
