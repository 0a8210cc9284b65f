"""A variant's record, with nothing in it from which a small count could be worked out."""

from collections.abc import Iterator, Sequence

from pathdtr.checks.follow_up import Verdict
from pathdtr.inference.analysis import Analysis
from pathdtr.results.headline import headline
from pathdtr.results.stored import FlowRow, Variant


def variant_of(name: str, changes: str, analysis: Analysis, verdict: Verdict) -> Variant:
    """Its `households` is the true count until `suppressed` has seen it."""
    return Variant(
        name=name,
        changes=changes,
        households=analysis.households,
        treatments=tuple(data.stage.treatment for data in analysis.problem.stages),
        headline=headline(analysis, verdict),
        notes=(*analysis.notes, *verdict.notes),
    )


def suppressed(
    variants: Sequence[Variant],
    households: int,
    flow: Sequence[FlowRow],
    hidden: set[int],
    minimum: int,
) -> Iterator[Variant]:
    """Round a sample size that would give away a small count.

    That is one a few households from any other that a reader has; one that is a `hidden` count of
    Table 1, or its complement; or one that may have won back a suppressed loss of the last step.
    """
    known = {households, *(row.count for row in flow if row.kind == "kept" and row.count)}
    last = flow[max((k for k, row in enumerate(flow) if row.kind == "lost"), default=0) :]
    secret = any(row.kind == "reason" and row.count is None for row in last)
    before = min((size for size in known if size > households), default=households)
    for variant in variants:
        size = variant.households
        if size is None or size == households:
            yield variant
        elif (
            any(0 < abs(size - other) < minimum for other in known)
            or hidden & {size, households - size}
            or (secret and households < size < before)
        ):
            about = round(size / (5 * minimum)) * 5 * minimum
            yield variant.model_copy(update={"households": None, "about": max(about, minimum)})
        else:
            known.add(size)
            yield variant
