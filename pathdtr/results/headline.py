"""The headline figures: the overall test, the rule's honest gain, and the main effects."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag
from scipy.special import stdtrit

from pathdtr.basics.arrays import Floats
from pathdtr.inference.analysis import Analysis
from pathdtr.inference.follow_up import Verdict
from pathdtr.inference.values import ESTIMATED
from pathdtr.regime.solve import Model
from pathdtr.regime.stage_data import StageData
from pathdtr.results.means import intervals
from pathdtr.results.records import Effect, Headline
from pathdtr.results.value_table import regime_value
from pathdtr.survey.variance import critical_value

POWER = 0.8


def headline(analysis: Analysis, verdict: Verdict) -> Headline:
    value = regime_value(analysis, ESTIMATED, verdict.gain) if verdict.gain else None
    gain = value.differences[-1] if value and value.differences else None
    return Headline(overall=verdict.overall, gain=gain, effects=tuple(main_effects(analysis)))


def _contrast(stage: StageData, weights: Floats) -> Floats:
    parts = stage.tailoring
    s, r = (weights @ x / weights.sum() for x in (parts.s, parts.r))
    return np.concatenate([s, r, np.zeros(parts.both.shape[1])]) / max(
        bool(len(s)) + bool(len(r)), 1
    )


def main_effects(analysis: Analysis) -> Iterator[Effect]:
    """The mean blip of treating one member alone: at each stage and, if several, over all."""
    problem, learned, df = analysis.problem, analysis.learned, analysis.replicated.spread.df
    contrasts = block_diag(*(_contrast(stage, analysis.weights)[None] for stage in problem.stages))
    stages: list[int | None] = [stage.number for stage in problem.stages]
    if len(stages) > 1:
        contrasts, stages = np.vstack([contrasts, contrasts.mean(axis=0)]), [*stages, None]
    main = [analysis.blips[Model(problem.options.balancing, s.number)] for s in problem.stages]
    blank = np.isnan(np.concatenate([found.table["se"] for found in main]))
    se = np.sqrt(np.abs(((contrasts @ learned.covariance) * contrasts).sum(axis=1)))
    se[(contrasts[:, blank] != 0).any(axis=1) | (se == 0)] = np.nan
    detectable = np.exp((critical_value(df) + stdtrit(min(df, 1e12), POWER)) * se)
    found = intervals(contrasts @ learned.blips, se, df, np.exp)
    for stage, interval, least in zip(stages, found, detectable, strict=True):
        yield Effect(stage=stage, detectable=least, **dict(interval))
