"""The sample flow in a few steps, as a trial reports it: assessed, eligible and analysed.

Every number here is a stored count, or a sum or difference of such counts.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from pathdtr.report.text.strategies import baseline_rows
from pathdtr.results.stored import FlowRow, Results

NOT_ELIGIBLE, LOST, MISSING = "Not eligible", "Lost to follow-up", "Missing data"
_UNKNOWN = "Unknown: "
_ELIGIBLE_STEPS = ("Eligible", "With two eligible members", "With two members")
# The heading under which a stored reason falls, by a part of its text.
_HEADINGS = {
    _UNKNOWN: MISSING,
    "Not asked, so not imputed": MISSING,
    "Eligibility at stage": MISSING,
    "Incomplete (": MISSING,
    "is not in wave": LOST,
    "Lost after stage": LOST,
    "has no survey weight": "No survey weight",
    "Weight of zero": "No survey weight",
    "Living apart": "Not known to live together",
    "The household is unknown": "Not known to live together",
    "Not eligible": NOT_ELIGIBLE,
    "eligible members": NOT_ELIGIBLE,
    "ligibility is unknown": "Eligibility unknown",
}


class Exclusions(NamedTuple):
    """None is a count that is suppressed."""

    total: int | None
    by_reason: dict[str, int | None]


class ShortFlow(NamedTuple):
    """With no `ineligible`, the data don't tell the eligible from those who were assessed."""

    assessed: int | None
    ineligible: Exclusions | None
    eligible: int | None
    left_out: Exclusions
    analysed: int
    # Those analysed in each stacked trial, by the wave of its start.
    by_trial: dict[int, int | None]


def total(counts: Iterable[int | None]) -> int | None:
    """None if any is suppressed."""
    every = list(counts)
    return None if None in every else sum(count for count in every if count)


def _heading(reason: str) -> str:
    return next((heading for part, heading in _HEADINGS.items() if part in reason), reason)


def _by_reason(rows: Sequence[FlowRow]) -> Iterable[tuple[str, int | None]]:
    """A step whose reasons all fall under one heading has a total, even if they are suppressed."""
    steps = [place for place, row in enumerate(rows) if row.kind == "lost"]
    for start, end in pairwise([*steps, len(rows)]):
        reasons = [row for row in rows[start:end] if row.kind == "reason"]
        headings = {_heading(row.text) for row in reasons}
        if len(headings) == 1:
            yield headings.pop(), rows[start].count
        else:
            yield from ((_heading(row.text), row.count) for row in reasons)


def _exclusions(spans: Sequence[Sequence[FlowRow]]) -> Exclusions:
    """Each trial's span runs from one kept row to another."""
    counts: dict[str, list[int | None]] = {}
    for span in spans:
        for heading, count in _by_reason(span):
            counts.setdefault(heading, []).append(count)
    before, after = (total(span[end].count for span in spans) for end in (0, -1))
    return Exclusions(
        total=None if before is None or after is None else before - after,
        by_reason={heading: total(each) for heading, each in counts.items()},
    )


def _eligible_at(rows: Sequence[FlowRow]) -> int:
    """The place of the row that counts the eligible, or 0 if there is none."""
    for place, row in enumerate(rows):
        if row.kind == "kept" and row.text.startswith(_ELIGIBLE_STEPS):
            return place
    return 0


def short_flow(results: Results) -> ShortFlow:
    rows = [row for row in results.description.flow if row.kind != "aside"]
    trials = {start: list(of_trial) for start, of_trial in groupby(rows, lambda row: row.start)}
    places = {start: _eligible_at(of_trial) for start, of_trial in trials.items()}
    if not all(places.values()):
        places = dict.fromkeys(places, 0)
    before = [trials[start][: place + 1] for start, place in places.items()]
    after = [trials[start][place:] for start, place in places.items()]
    return ShortFlow(
        assessed=total(span[0].count for span in before),
        ineligible=_exclusions(before) if all(places.values()) else None,
        eligible=total(span[0].count for span in after),
        left_out=_exclusions(after),
        analysed=results.estimates.households,
        by_trial={start: each[-1].count for start, each in trials.items() if start is not None},
    )


def has_losses(results: Results) -> bool:
    """Was anyone left out, at any step?"""
    return any(row.kind == "lost" for row in results.description.flow)


def commonest_blank(results: Results) -> tuple[str, int] | None:
    """The variable under which the flow counts the most with missing data, and their number.

    None unless it is sure to have the most, whatever the suppressed counts are.
    """
    reasons = [row for row in results.description.flow if row.kind == "reason"]
    blanks = Counter[str]()
    for row in reasons:
        if _heading(row.text) == MISSING:
            blanks[row.text] += row.count or 0
    in_all = short_flow(results).left_out.by_reason.get(MISSING)
    if not in_all or len(blanks) < 2:
        return None
    (text, most), (_, second) = blanks.most_common(2)
    is_exact = all(row.count is not None for row in reasons if row.text == text)
    if is_exact and text.startswith(_UNKNOWN) and most > second + in_all - blanks.total():
        return text.removeprefix(_UNKNOWN), most
    return None


def group_sizes(results: Results) -> list[int | None]:
    """How many were in each group of `first_treatments`, of those with a first decision."""
    if rows := baseline_rows(results):
        return [row["count"] for row in rows if row["kind"] == "size"][1:]
    _, untreated, *treated = (cell.count for cell in results.description.characteristics[0].cells)
    return [untreated, total(treated)]
