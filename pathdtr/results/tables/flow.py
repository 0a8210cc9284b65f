"""The sample flow, with small counts and their complements suppressed."""

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.basics.arrays import Flags
from pathdtr.basics.provenance import FlowStep
from pathdtr.results.disclosure.audit import Audit
from pathdtr.results.stored import FlowKind, FlowRow


def _steps(analysis: Analysis) -> tuple[list[FlowStep], dict[str, int]]:
    """The table's own flow, carried on to the households that were analysed."""
    setup, analysed = analysis.setup, analysis.households
    origin, rows, complete = setup.origin, len(setup.columns), len(analysis.first.problem.columns)
    steps = [FlowStep(kept=f"{analysis.members.units.capitalize()} in the table", lost={})]
    asides: dict[str, int] = {}
    if origin.households is not None and origin.households >= rows:
        steps, asides = list(origin.flow), origin.asides
    followed, *lost_after_stage = np.bincount(analysis.first.problem.dropout.lost_after)
    lost = {
        "Removed after the table was made": max((origin.households or 0) - rows, 0),
        **{
            f"Lost after stage {number} (those who stayed are weighted up for them)": int(count)
            for number, count in enumerate(lost_after_stage, 1)
        },
        "Incomplete (the complete ones are weighted up for them)": int(followed) - complete,
        "Weight of zero": complete - analysed,
    }
    if any(lost.values()):
        steps.append(FlowStep(kept="Analysed", lost={why: n for why, n in lost.items() if n}))
    return steps, asides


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
    steps, asides = _steps(analysis)
    minimum = analysis.options.min_count
    steps = _merged(steps, minimum)
    # Number the households by the reason for which they were lost. The analysed come last.
    sizes = [*(n for step in steps for n in step.lost.values()), analysis.households]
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
