"""The decisions that are read from stored results. The report only puts them in words."""

from pathdtr.results.conclusions.checks import JointTest, brant_rejections, proportional_odds_test
from pathdtr.results.conclusions.members import MemberEffect, MemberEffects, member_effects
from pathdtr.results.conclusions.policies import (
    PolicyEffect,
    SecondEstimate,
    crude_effect,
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
from pathdtr.results.conclusions.subgroups import (
    SubgroupFinding,
    interaction_tests,
    subgroup_findings,
    subgroup_test,
)
from pathdtr.results.conclusions.trials import (
    TrialComparison,
    direct_effect_differs,
    trial_comparisons,
)
from pathdtr.results.conclusions.variants import (
    falls_back_on_best_outcome,
    leading_differences,
    repeats_main,
    reported_variants,
    variant_effects,
    variant_member_effects,
)

__all__ = [
    "JointTest",
    "MemberEffect",
    "MemberEffects",
    "PolicyEffect",
    "SecondEstimate",
    "StatedRule",
    "SubgroupFinding",
    "TrialComparison",
    "average_benefits",
    "brant_rejections",
    "crude_effect",
    "direct_effect_differs",
    "direction",
    "falls_back_on_best_outcome",
    "headline_effects",
    "interaction_tests",
    "is_informative",
    "leading",
    "leading_differences",
    "member_effects",
    "named_effects",
    "practice_effect",
    "proportional_odds_test",
    "repeats_main",
    "reported_variants",
    "second_estimate",
    "settled_treatments",
    "shown_modifiers",
    "stated_rule",
    "subgroup_findings",
    "subgroup_test",
    "supported_stages",
    "trial_comparisons",
    "variant_effects",
    "variant_member_effects",
]
