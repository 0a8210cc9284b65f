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
# Where messages quote the data's own values: unlisted codes, a treatment's, a case, and strata.
_VALUES = re.compile(
    r"(?<=doesn't list: ).*?(?=\. Add each)|(?<=rows have ).*?(?=\. Recode)"
    r"|(?<=for whom ).*?(?=\. Add a rule)|(?<=^Stratum ).*?(?= (?:has|does))"
)


def without_counts(message: str) -> str:
    """Error messages are not suppressed, but a variant's goes into the report. No value does."""
    text = _VALUES.sub("(see `pathdtr check`)", " ".join(message.split()))
    return _COUNT.sub("some", text)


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
