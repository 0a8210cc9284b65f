"""The direct and spillover effects, on the scale that leads the report."""

from collections.abc import Sequence
from typing import NamedTuple

from pathdtr.results.conclusions.checks import JointTest, joint_test
from pathdtr.results.conclusions.scale import limits_in, of_event
from pathdtr.results.stored import EVENT, Interval, Results, Row, interval_in


class MemberEffect(NamedTuple):
    """Averaged over the two members and the stages. Before release 1.3 there were no risks."""

    risk: Interval
    reference_risk: Interval
    difference: Interval
    ratio: Interval


class MemberEffects(NamedTuple):
    """On a member's outcome: of their own treatment, and of their partner's.

    The other of the two is untreated, unless the name says otherwise.
    """

    direct: MemberEffect
    direct_if_treated: MemberEffect
    spillover: MemberEffect
    spillover_if_treated: MemberEffect
    # Of whether there is either spillover effect, at any level. It tests their log odds ratios.
    spillover_test: JointTest | None


def averaged_member_rows(results: Results) -> list[Row]:
    # The mean over several stages is stored with no stage.
    stage = None if len(results.estimates.stages) > 1 else 1
    rows = results.tables.get("members", ())
    return [row for row in rows if (row["stage"], row["member"]) == (stage, "either")]


def member_effects(results: Results) -> dict[str | None, MemberEffects]:
    """The main analysis's, under each level of an ordered treatment or else under None."""
    risks = results.tables.get("member_risks", ())
    return member_effects_in(
        results, averaged_member_rows(results), risks, results.leads_with_event
    )


def _which(row: Row) -> tuple[str | None, str, bool]:
    return row.get("level"), row["effect"], row["other_treated"]


def member_effects_in(
    results: Results, averaged: Sequence[Row], risks: Sequence[Row], for_event: bool
) -> dict[str | None, MemberEffects]:
    """The rows are stored for the good outcome. `for_event` turns them to the adverse event."""
    differences = {_which(row): row for row in averaged if row["measure"] == "difference"}
    risk_cells = {_which(row): row for row in risks}
    odds_ratios = [row for row in averaged if row["measure"] == "odds_ratio"]
    test = joint_test(results, [r["p_value"] for r in odds_ratios if r["effect"] == "partner"])

    def effect(level: str | None, whose: str, other_treated: bool) -> MemberEffect:
        which = level, whose, other_treated
        row = differences[which] | risk_cells.get(which, {})
        if for_event:
            row = of_event({EVENT + "ratio": None} | row)
        return MemberEffect(
            risk=limits_in(row, "chance"),
            reference_risk=limits_in(row, "chance_against"),
            difference=interval_in(row),
            ratio=limits_in(row, "ratio"),
        )

    return {
        level: MemberEffects(
            direct=effect(level, "own", False),
            direct_if_treated=effect(level, "own", True),
            spillover=effect(level, "partner", False),
            spillover_if_treated=effect(level, "partner", True),
            spillover_test=test,
        )
        for level in dict.fromkeys(row.get("level") for row in averaged)
    }
