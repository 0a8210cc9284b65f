"""A variant's record, with nothing in it from which a small count could be worked out."""

import re
from collections.abc import Iterator, Sequence

from pathdtr.inference.analysis import Analysis
from pathdtr.inference.follow_up import Verdict
from pathdtr.results.headline import headline
from pathdtr.results.records import FlowRow, Variant

_COUNT = re.compile(
    r"\b\d[\d,]*(?= (?:rows?|households?|people|blanks?|cells?|different values)\b)"
    r"|(?<=: )\d+(?=[,)]| and \d+ more)"
)


def without_counts(message: str) -> str:
    """Error messages are not suppressed, but a variant's goes into the report."""
    return _COUNT.sub("some", " ".join(message.split()))


def variant_of(name: str, changes: str, analysis: Analysis, verdict: Verdict) -> Variant:
    """Its `households` is the true count until `suppressed` has seen it."""
    return Variant(
        name=name,
        changes=changes,
        households=analysis.households,
        treatments=tuple(data.stage.treatment for data in analysis.problem.stages),
        headline=headline(analysis, verdict),
        warnings=tuple(map(without_counts, [*analysis.warnings, *verdict.notes.warnings])),
    )


def suppressed(
    variants: Sequence[Variant], households: int, flow: Sequence[FlowRow], minimum: int
) -> Iterator[Variant]:
    """Hide a sample size that is a few households from any other that a reader has.

    Those are the flow's totals, the other variants' sizes, and the main sample's plus any of the
    last step's losses, which a variant that needs fewer variables wins back.
    """
    known = {households}
    for row in flow[max((k for k, row in enumerate(flow) if row.kind == "lost"), default=0) :]:
        if row.kind == "reason" and row.count:
            known |= {size + row.count for size in known}
    known |= {row.count for row in flow if row.kind == "kept" and row.count}
    for variant in variants:
        size = variant.households
        if size is None or size == households:
            yield variant
        elif any(0 < abs(size - other) < minimum for other in known):
            about = round(size / (5 * minimum)) * 5 * minimum
            yield variant.model_copy(update={"households": None, "about": max(about, minimum)})
        else:
            known.add(size)
            yield variant
