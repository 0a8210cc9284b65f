"""Each stacked trial's own odds ratio, and whether the trials differ."""

from collections.abc import Iterator

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.analysis.secondary.trials import TrialEffect, trial_effects, trials_differ
from pathdtr.basics.multiplicity import simes
from pathdtr.basics.notes import Note
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.results.disclosure.audit import Share
from pathdtr.results.disclosure.rows import AuditedRow, RestsOn
from pathdtr.results.intervals import supported
from pathdtr.results.stored import Row
from pathdtr.results.tables.computed import ComputedTable
from pathdtr.survey.estimated import Estimated


def _rows(analysis: Analysis, secondary: SecondaryAnalyses) -> Iterator[AuditedRow | Note]:
    effects, problem = TRIALS.fitted(secondary), analysis.first.problem
    if not effects or analysis.setup.starts is None:
        return
    starts = analysis.setup.starts[problem.complete]
    p_values = {effect: trials_differ(by_trial) for effect, by_trial in effects.items()}
    for effect, by_trial in effects.items():
        stage = problem.stages[effect.stage - 1]
        had_level = (analysis.members.configurations[stage.received] == effect.level).any(axis=1)
        about: Row = {"stage": effect.stage, "effect": effect.effect}
        if analysis.members.is_ordered:
            about["level"] = analysis.members.levels[effect.level]
        for start, odds_ratio in zip(np.unique(starts), supported(by_trial, np.exp), strict=True):
            cells = about | {"start": int(start), "count": starts == start}
            cells |= dict(odds_ratio) | {"p_trials_differ": p_values[effect]}
            # An estimate that rests on a few who were treated would describe them.
            yield AuditedRow(cells, [RestsOn([Share(had_level, starts == start)])])
    if (p_value := simes(list(p_values.values()))) < THRESHOLDS.significance:
        yield Note.of("trials differ", p_value=p_value)


TRIALS: ComputedTable[dict[TrialEffect, Estimated]] = ComputedTable(
    "trials", _rows, fits=trial_effects, not_counts=("start", "stage")
)
