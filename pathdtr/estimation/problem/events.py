"""What a codebook's events and weights mean for the stages."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pathdtr.estimation.stages.stage import Stage


def with_follow_up(
    stages: Sequence[Stage], events: Mapping[str, Sequence[str]], weights_allow_for_attrition: bool
) -> list[Stage]:
    """`events` has, under a treatment's name, the 0/1 columns of the events that precede it.

    Censoring weights on top of weights that allow for attrition would correct for it twice.
    """
    stages = [_until(stage, events.get(stage.treatment, ())) for stage in stages]
    if weights_allow_for_attrition:
        return [replace(stage, censoring=None) for stage in stages]
    return stages


def _until(stage: Stage, events: Sequence[str]) -> Stage:
    """After an absorbing event, a person has no decision."""
    given = (stage.eligible or "1").strip()
    added = [condition for event in events if (condition := f"{event} == 0") != given]
    if not added or given == "0":
        return stage
    conditions = added if given == "1" else [f"({given})", *added]
    return replace(stage, eligible=" & ".join(conditions))
