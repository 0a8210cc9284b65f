"""The headline figures: the overall test, the rule's value, and the average effects."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import stdtrit

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import RuleFindings
from pathdtr.analysis.values.policy_values import PolicyValues, contrast_of
from pathdtr.basics.arrays import Floats
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.policies.evaluator import mean_outcome
from pathdtr.estimation.policies.policy import (
    TREAT_NO_ONE,
    Comparison,
    between_levels,
    policies_for_everyone,
)
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results.conclusions import e_values
from pathdtr.results.intervals import intervals_of
from pathdtr.results.risk_intervals import best_outcome_difference
from pathdtr.results.stored import Effect, Headline, LevelEffect


def headline(
    analysis: Analysis,
    rule: RuleFindings,
    values: PolicyValues | None = None,
    earlier_treatment_p_value: float | None = None,
) -> Headline:
    """`values` are the main evaluator's, if the policies could be valued."""

    def effect(comparison: Comparison) -> LevelEffect:
        contrast = contrast_of(comparison, values) if values else None
        members = contrast.members if contrast else None
        return LevelEffect(
            level=comparison.name,
            difference=best_outcome_difference(analysis, contrast) if contrast else None,
            members=best_outcome_difference(analysis, members) if members else None,
        )

    policies = policies_for_everyone(analysis.members)
    levels = tuple(effect(Comparison(policy, TREAT_NO_ONE)) for policy in policies)
    everyone = None if analysis.members.is_ordered else levels[0]
    return Headline(
        overall=rule.overall,
        gain=best_outcome_difference(analysis, rule.rule_value) if rule.rule_value else None,
        effects=tuple(
            odds_ratio
            for level in analysis.members.treated_levels
            for odds_ratio in average_effects(analysis, level)
        ),
        rare_outcome=_outcome_is_rare(analysis),
        floored=bool(rule.rule_value and rule.rule_value.bounded),
        everyone=everyone.difference if everyone else None,
        everyone_members=everyone.members if everyone else None,
        levels=() if everyone else levels,
        between_levels=tuple(map(effect, between_levels(analysis.members))),
        earlier_treatment_p_value=earlier_treatment_p_value,
    )


def _mean_blip_columns(stage: StageData, level: int, weights: Floats) -> Floats:
    """The blip's mean columns when one member alone has the `level`, averaged over the members.

    Each member's mean is over the rows in which they are eligible.
    """
    eligible_totals = stage.eligible @ weights
    means = []
    members_with_a_blip = 0
    members = stage.members
    for columns, (part, treated) in zip(stage.tailoring.parts, members.parts.items(), strict=True):
        if len(treated) == 1 and members.part_levels.get(part, 1) == level and columns.size:
            means.append(weights @ columns / (eligible_totals[treated[0]] or 1))
            members_with_a_blip += 1
        else:
            means.append(np.zeros(columns.shape[1]))
    return np.concatenate(means) / max(members_with_a_blip, 1)


def average_effects(analysis: Analysis, level: int) -> Iterator[Effect]:
    """The mean blip of treating one member alone: at each stage and, if several, over all."""
    stages = analysis.first.problem.stages
    by_stage = [_mean_blip_columns(stage, level, analysis.weights)[None] for stage in stages]
    averages = block_diag(*by_stage)
    numbers: list[int | None] = [stage.number for stage in stages]
    if len(stages) > 1:
        averages = np.vstack([averages, averages.mean(axis=0)])
        numbers.append(None)

    effects = analysis.all_blips.times(averages)
    aliased = np.concatenate([analysis.setup.aliased_blips(stage) for stage in stages])
    no_interval = (
        averages[:, aliased].any(axis=1) | (effects.se == 0) | (not analysis.has_variances)
    )
    effects = replace(effects, blank=effects.blank | no_interval)

    # The smallest odds ratio that a two-sided 5% test would detect with the given power.
    df = np.minimum(effects.df, 1e12)
    detectable = np.exp((stdtrit(df, 0.975) + stdtrit(df, THRESHOLDS.power)) * effects.se)
    outcome_is_rare = _outcome_is_rare(analysis)
    odds_ratios = intervals_of(effects, np.exp)
    for number, odds_ratio, smallest in zip(numbers, odds_ratios, detectable, strict=True):
        of_estimate, of_limit = (
            e_values.of_odds_ratio(odds_ratio, outcome_is_rare) if number else e_values.EValues()
        )
        yield Effect(
            stage=number,
            detectable=smallest,
            e_value=of_estimate,
            e_value_limit=of_limit,
            level=analysis.members.levels[level] if analysis.members.is_ordered else None,
            **dict(odds_ratio),
        )


def _outcome_is_rare(analysis: Analysis) -> bool:
    """Are few off one end of the outcome? The rare event may be a success or a failure."""
    shares = mean_outcome(analysis.first.problem.observed, analysis.weights[None])[0]
    return bool(1 - max(shares[0], shares[-1]) < THRESHOLDS.rare_for_e_value)
