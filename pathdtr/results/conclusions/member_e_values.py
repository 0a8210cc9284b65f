"""The E-values of the direct and spillover odds ratios."""

from typing import NamedTuple

from pathdtr.results.conclusions.checks import MemberEffects
from pathdtr.results.conclusions.e_values import EValues, of_odds_ratio
from pathdtr.results.conclusions.policies import practice_effect
from pathdtr.results.stored import Results


class MemberEValues(NamedTuple):
    """Of treating one member, with the other untreated."""

    direct: EValues
    spillover: EValues


def member_outcome_is_rare(results: Results) -> bool:
    """Do few members have it, or few lack it?

    If their share is unknown it is taken to be common, which gives the smaller E-value.
    """
    practice = practice_effect(results) if results.counts_members else None
    if practice is None or practice.risk is None:
        return False
    return min(practice.risk, 1 - practice.risk) < results.thresholds.rare_for_e_value


def member_e_values(results: Results, effects: MemberEffects) -> MemberEValues:
    is_rare = member_outcome_is_rare(results)
    return MemberEValues(
        direct=of_odds_ratio(effects.direct, is_rare),
        spillover=of_odds_ratio(effects.spillover_if_untreated, is_rare),
    )
