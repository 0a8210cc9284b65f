"""What the stored tests show: of subgroups, of proportional odds, and of spillover."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pathdtr.basics.multiplicity import simes
from pathdtr.basics.names import NO_ONE
from pathdtr.results.conclusions.scale import inverted, negated
from pathdtr.results.stored import Interval, Results, Row, interval_in


class JointTest(NamedTuple):
    """Several tests as one, by Simes's rule, judged at the level that the results record."""

    p_value: float
    rejects: bool


def _joint_test(results: Results, p_values: Iterable[float | None]) -> JointTest | None:
    """None if none of the tests could be made."""
    known = [p_value for p_value in p_values if p_value is not None]
    if not known:
        return None
    p_value = simes(known)
    return JointTest(p_value, rejects=p_value < results.thresholds.significance)


def subgroup_test(results: Results) -> JointTest | None:
    """Does the effect of treating everyone differ between any of the subgroups?

    For an ordered treatment, does that of any level?
    """
    policies = results.description.headline.for_everyone
    p_values = [
        row["p_value"]
        for row in results.tables.get("contrasts", ())
        if row["between_groups"] and row["policy"] in policies and row["against"] == NO_ONE
    ]
    return _joint_test(results, p_values)


def proportional_odds_test(results: Results) -> JointTest | None:
    """The design-based tests of the blips at each cut-point, over all stages."""
    by_stage = {row["stage"]: row["test_p_value"] for row in results.tables.get("cuts", ())}
    return _joint_test(results, by_stage.values())


def brant_rejections(results: Results) -> dict[int, bool]:
    """Whether Brant's test rejects proportional odds, at each stage where it was computed."""
    return {
        number: stage.brant.p_value < results.thresholds.significance
        for number, stage in enumerate(results.estimates.stages, 1)
        if stage.brant.p_value is not None
    }


class MemberEffects(NamedTuple):
    """Odds ratios of a member's leading outcome, averaged over the two members and the stages."""

    # Of their own treatment, when the partner is untreated.
    direct: Interval
    # Of the partner's treatment, when they are untreated and when they are treated.
    spillover_if_untreated: Interval
    spillover_if_treated: Interval
    # Of whether there is either spillover effect.
    spillover_test: JointTest | None
    # The first two as risk differences.
    direct_difference: Interval
    spillover_difference: Interval


def member_effect_in(row: Row, of_event: bool) -> Interval:
    """A row of the members' table. It is stored for the good outcome, and not the adverse event."""
    if not of_event:
        return interval_in(row)
    return (inverted if row["measure"] == "odds_ratio" else negated)(interval_in(row))


def averaged_member_rows(results: Results) -> list[Row]:
    # The mean over several stages is stored with no stage.
    stage = None if len(results.estimates.stages) > 1 else 1
    rows = results.tables.get("members", ())
    return [row for row in rows if (row["stage"], row["member"]) == (stage, "either")]


def member_effects(results: Results, level: str | None = None) -> MemberEffects:
    """For an ordered treatment, those of one `level`. The test is of every level's."""
    return member_effects_in(
        results, averaged_member_rows(results), level, results.leads_with_event
    )


def member_effects_in(
    results: Results, averaged: Sequence[Row], level: str | None, of_event: bool
) -> MemberEffects:
    odds_ratios, differences = (
        {
            (row.get("level"), row["effect"], row["other_treated"]): member_effect_in(row, of_event)
            for row in averaged
            if row["measure"] == measure
        }
        for measure in ("odds_ratio", "difference")
    )
    spillovers = [ratio for (_, effect, _), ratio in odds_ratios.items() if effect == "partner"]
    return MemberEffects(
        direct=odds_ratios[level, "own", False],
        spillover_if_untreated=odds_ratios[level, "partner", False],
        spillover_if_treated=odds_ratios[level, "partner", True],
        spillover_test=_joint_test(results, [ratio.p_value for ratio in spillovers]),
        direct_difference=differences[level, "own", False],
        spillover_difference=differences[level, "partner", False],
    )
