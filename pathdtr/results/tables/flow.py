"""The sample flow, with small counts and their complements suppressed."""

from collections.abc import Sequence

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.basics.arrays import Flags
from pathdtr.basics.provenance import FlowStep, TrialFlow
from pathdtr.results.disclosure.audit import Audit
from pathdtr.results.stored import FlowKind, FlowRow


def _steps(
    analysis: Analysis, in_trial: Flags, made: int | None, steps: Sequence[FlowStep]
) -> list[FlowStep]:
    """The `steps` that `made` this many rows, carried on to those that were analysed.

    `in_trial` marks the table's rows that are meant.
    """
    problem = analysis.first.problem
    rows, complete = int(in_trial.sum()), int(in_trial[problem.complete].sum())
    analysed = int((in_trial[problem.complete] & (analysis.weights > 0)).sum())
    steps = list(steps)
    if made is None or made < rows or not steps:
        steps = [FlowStep(kept=f"{analysis.members.units.capitalize()} in the table", lost={})]
    followed, *lost_after_stage = np.bincount(problem.dropout.lost_after[in_trial], minlength=1)
    lost = {
        "Removed after the table was made": max((made or 0) - rows, 0),
        **{
            f"Lost after stage {number} (those who stayed are weighted up for them)": int(count)
            for number, count in enumerate(lost_after_stage, 1)
        },
        "Incomplete (the complete ones are weighted up for them)": int(followed) - complete,
        "Weight of zero": complete - analysed,
    }
    if any(lost.values()):
        steps.append(FlowStep(kept="Analysed", lost={why: n for why, n in lost.items() if n}))
    return steps


def _merged(steps: list[FlowStep], minimum: int) -> list[FlowStep]:
    """Join a step that loses only a few to the next, or else to the last that lost many.

    Hiding its loss instead would take the totals on either side with it.
    """

    def joined(run: list[FlowStep]) -> FlowStep:
        return FlowStep(kept=run[-1].kept, lost={k: n for s in run for k, n in s.lost.items()})

    merged = list[FlowStep]()
    for step in steps:
        pending = merged and 0 < sum(merged[-1].lost.values()) < minimum
        merged.append(joined([merged.pop(), step]) if pending else step)
    losing = [k for k, step in enumerate(merged) if step.lost]
    if len(losing) > 1 and sum(merged[losing[-1]].lost.values()) < minimum:
        merged[losing[-2] :] = [joined(merged[losing[-2] :])]
    return merged


def sample_flow(analysis: Analysis) -> list[FlowRow]:
    """Stacked trials each have their own, in which no one is counted twice."""
    origin, starts = analysis.setup.origin, analysis.setup.starts
    table, minimum = analysis.first.problem.table, analysis.options.min_count
    made = {trial.start: trial for trial in origin.trials}
    if starts is None:
        whole = TrialFlow(
            start=0, rows=origin.households or 0, steps=origin.flow, asides=origin.asides
        )
        only = origin.trials[0] if len(made) == 1 else whole
        steps = _steps(analysis, np.ones(len(table), bool), only.rows, only.steps)
        asides = only.asides if only.rows >= len(table) else {}
        return _audited(steps, analysis.households, asides, table.clusters.rows_for(minimum))
    flow = []
    for start in np.unique(starts).tolist():
        in_trial = starts == start
        trial = made.get(start, TrialFlow(start=start, rows=0, steps=()))
        steps = _steps(analysis, in_trial, trial.rows, trial.steps)
        analysed = int((analysis.weights[in_trial[analysis.first.problem.complete]] > 0).sum())
        rows = _audited(
            steps, analysed, trial.asides, table.clusters.take(in_trial).rows_for(minimum)
        )
        flow += [row.model_copy(update={"start": start}) for row in rows]
    if any(row.count is None for row in flow if row.kind == "kept"):
        # The total less the other trials would give a small trial's size.
        return [row.model_copy(update={"count": None}) for row in flow]
    return flow


def _audited(
    steps: list[FlowStep], analysed: int, asides: dict[str, int], minimum: int
) -> list[FlowRow]:
    steps = _merged(steps, minimum)
    # Number the households by the reason for which they were lost. The analysed come last.
    sizes = [*(n for step in steps for n in step.lost.values()), analysed]
    reason_of = np.repeat(np.arange(len(sizes)), sizes)
    rows: list[tuple[FlowKind, str, Flags]] = []
    start = 0
    for step in steps:
        end = start + len(step.lost)
        if step.lost:
            rows.append(("lost", "Lost", (start <= reason_of) & (reason_of < end)))
        rows += [("reason", text, reason_of == k) for k, text in enumerate(step.lost, start)]
        rows.append(("kept", step.kept, reason_of >= end))
        start = end

    audit = Audit(minimum, present=np.ones(len(reason_of), dtype=bool))
    audit.count(reason_of == len(sizes) - 1)
    for wanted in ("kept", "lost", "reason"):
        audit.release(households for kind, _, households in rows if kind == wanted)
    flow = [FlowRow(kind=kind, text=text, count=audit.count(cell)) for kind, text, cell in rows]
    return flow + [
        FlowRow(kind="aside", text=text, count=None if count < minimum else count)
        for text, count in asides.items()
    ]
