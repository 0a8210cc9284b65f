"""The decisions that are read from stored results. The report only puts them in words."""

from pathdtr.results.conclusions.checks import (
    JointTest,
    MemberEffects,
    averaged_member_rows,
    brant_rejections,
    member_effect_in,
    member_effects,
    proportional_odds_test,
    subgroup_test,
)
from pathdtr.results.conclusions.member_e_values import member_e_values, member_outcome_is_rare
from pathdtr.results.conclusions.policies import (
    PolicyEffect,
    SecondEstimate,
    direction,
    headline_effects,
    is_informative,
    named_effects,
    practice_effect,
    second_estimate,
)
from pathdtr.results.conclusions.rules import (
    StatedRule,
    average_benefits,
    settled_treatments,
    shown_modifiers,
    stated_rule,
    supported_stages,
)
from pathdtr.results.conclusions.scale import leading
from pathdtr.results.conclusions.variants import (
    falls_back_on_best_outcome,
    leading_differences,
    repeats_main,
    variant_effects,
    variant_member_effects,
)

__all__ = [
    "JointTest",
    "MemberEffects",
    "PolicyEffect",
    "SecondEstimate",
    "StatedRule",
    "average_benefits",
    "averaged_member_rows",
    "brant_rejections",
    "direction",
    "falls_back_on_best_outcome",
    "headline_effects",
    "is_informative",
    "leading",
    "leading_differences",
    "member_e_values",
    "member_effect_in",
    "member_effects",
    "member_outcome_is_rare",
    "named_effects",
    "practice_effect",
    "proportional_odds_test",
    "repeats_main",
    "second_estimate",
    "settled_treatments",
    "shown_modifiers",
    "stated_rule",
    "subgroup_test",
    "supported_stages",
    "variant_effects",
    "variant_member_effects",
]
