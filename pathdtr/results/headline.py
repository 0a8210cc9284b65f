"""The headline figures: the overall test, the rule's honest gain, and the main effects."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import stdtrit

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.follow_up import Verdict
from pathdtr.analysis.values.evaluator import Gain
from pathdtr.basics.arrays import Floats
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results.intervals import intervals_of
from pathdtr.results.stored import Effect, Headline, Interval
from pathdtr.results.values import regime_value


def headline(analysis: Analysis, verdict: Verdict, everyone: Gain | None = None) -> Headline:
    def best_outcome(gain: Gain | None) -> Interval | None:
        return (regime_value(analysis, "", gain).differences or [None])[-1] if gain else None

    return Headline(
        overall=verdict.overall,
        gain=best_outcome(verdict.gain),
        effects=tuple(main_effects(analysis)),
        floored=bool(verdict.gain and verdict.gain.floored),
        everyone=best_outcome(everyone),
    )


def _contrast(stage: StageData, weights: Floats) -> Floats:
    """The blip's mean columns when one member alone is treated, over those who have a blip."""
    parts = list(zip(stage.tailoring.parts, stage.members.parts.values(), strict=True))
    sizes = stage.eligible @ weights
    means = [weights @ x / (sizes[who[0]] or 1) * (len(who) == 1) for x, who in parts]
    return np.concatenate(means) / max(sum(len(who) == 1 and x.size > 0 for x, who in parts), 1)


def main_effects(analysis: Analysis) -> Iterator[Effect]:
    """The mean blip of treating one member alone: at each stage and, if several, over all."""
    problem = analysis.problem
    contrasts = block_diag(*(_contrast(stage, analysis.weights)[None] for stage in problem.stages))
    stages: list[int | None] = [stage.number for stage in problem.stages]
    if len(stages) > 1:
        contrasts, stages = np.vstack([contrasts, contrasts.mean(axis=0)]), [*stages, None]
    found = analysis.every_blip.times(contrasts)
    aliased = np.concatenate([analysis.setup.aliased_blips(stage) for stage in problem.stages])
    blank = (
        contrasts[:, aliased].any(axis=1) | (found.se == 0) | (analysis.replicated.kind == "none")
    )
    found = replace(found, blank=found.blank | blank)
    df = np.minimum(found.df, 1e12)
    detectable = np.exp((stdtrit(df, 0.975) + stdtrit(df, THRESHOLDS.power)) * found.se)
    for stage, ratio, least in zip(stages, intervals_of(found, np.exp), detectable, strict=True):
        point, limit = e_values(ratio) if stage else (None, None)
        yield Effect(
            stage=stage, detectable=least, e_value=point, e_value_limit=limit, **dict(ratio)
        )


def e_values(ratio: Interval) -> tuple[float | None, float | None]:
    """VanderWeele and Ding's, for an odds ratio of a common outcome and for its limit nearer 1."""
    if ratio.estimate is None or ratio.lower is None or ratio.upper is None:
        return None, None

    def e_value(odds_ratio: float) -> float:
        risk_ratio = max(odds_ratio, 1 / odds_ratio) ** 0.5
        return float(risk_ratio + (risk_ratio * (risk_ratio - 1)) ** 0.5)

    return e_value(ratio.estimate), e_value(min(max(ratio.lower, 1), ratio.upper))
