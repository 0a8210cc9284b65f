"""The headline figures: the overall test, the rule's value, and the average effects."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import stdtrit

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import RuleFindings
from pathdtr.analysis.values.contrast import Contrast
from pathdtr.basics.arrays import Floats
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results import e_values
from pathdtr.results.intervals import intervals_of
from pathdtr.results.risk_intervals import best_outcome_difference
from pathdtr.results.stored import Effect, Headline


def headline(
    analysis: Analysis,
    rule: RuleFindings,
    everyone: Contrast | None = None,
    earlier_treatment_p_value: float | None = None,
) -> Headline:
    """`everyone` is treating everyone against treating no one."""
    members = everyone.members if everyone else None
    return Headline(
        overall=rule.overall,
        gain=best_outcome_difference(analysis, rule.rule_value) if rule.rule_value else None,
        effects=tuple(average_effects(analysis)),
        rare_outcome=e_values.is_rare(analysis),
        floored=bool(rule.rule_value and rule.rule_value.bounded),
        everyone=best_outcome_difference(analysis, everyone) if everyone else None,
        everyone_members=best_outcome_difference(analysis, members) if members else None,
        earlier_treatment_p_value=earlier_treatment_p_value,
    )


def _mean_blip_columns(stage: StageData, weights: Floats) -> Floats:
    """The blip's mean columns when one member alone is treated, averaged over the members.

    Each member's mean is over the rows in which they are eligible.
    """
    eligible_totals = stage.eligible @ weights
    means = []
    members_with_a_blip = 0
    for columns, treated in zip(stage.tailoring.parts, stage.members.parts.values(), strict=True):
        if len(treated) == 1 and columns.size:
            means.append(weights @ columns / (eligible_totals[treated[0]] or 1))
            members_with_a_blip += 1
        else:
            means.append(np.zeros(columns.shape[1]))
    return np.concatenate(means) / max(members_with_a_blip, 1)


def average_effects(analysis: Analysis) -> Iterator[Effect]:
    """The mean blip of treating one member alone: at each stage and, if several, over all."""
    stages = analysis.first.problem.stages
    averages = block_diag(*(_mean_blip_columns(stage, analysis.weights)[None] for stage in stages))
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
    outcome_is_rare = e_values.is_rare(analysis)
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
            **dict(odds_ratio),
        )
