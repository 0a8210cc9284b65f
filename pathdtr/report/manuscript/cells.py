"""Numbers as a manuscript's tables hold them."""

import re
from collections.abc import Callable, Iterable, Sequence

from pathdtr.report.tables.layout import SUPPRESSED
from pathdtr.report.text.numbers import p_number, points, ratio
from pathdtr.results.stored import Interval, Results, Row

NOT_ESTIMABLE = "NE"


def count(number: int | None) -> str:
    return SUPPRESSED if number is None else f"{number:,}"


def count_and_share(number: int | None, share: float | None) -> str:
    """A count whose share is withheld stands alone."""
    if number is None or share is None:
        return count(number)
    return f"{number:,} ({points(share)})"


def p_value(number: float | None) -> str:
    return NOT_ESTIMABLE if number is None else p_number(number)


def _with_limits(write: Callable[[float], str], *numbers: float | None) -> str:
    estimate, lower, upper = numbers
    if estimate is None:
        return SUPPRESSED
    if lower is None or upper is None:
        return write(estimate)
    return f"{write(estimate)} ({write(lower)} to {write(upper)})"


def percentage(interval: Interval | None) -> str:
    """A probability or a difference of two, times 100. None is one that is withheld."""
    if interval is None:
        return SUPPRESSED
    if interval.estimate is None:
        return NOT_ESTIMABLE
    return _with_limits(points, interval.estimate, interval.lower, interval.upper)


def a_ratio(interval: Interval) -> str:
    if interval.estimate is None:
        return NOT_ESTIMABLE
    return _with_limits(ratio, interval.estimate, interval.lower, interval.upper)


def risks(row: Row, withheld: bool) -> list[str]:
    """A contrast's two probabilities, their difference and their ratio.

    An earlier release stored no limits for a probability.
    """
    if row["estimate"] is None:
        return [SUPPRESSED if withheld else NOT_ESTIMABLE] * 4
    return [
        _with_limits(points, row["chance"], row.get("chance_lower"), row.get("chance_upper")),
        _with_limits(
            points,
            row["chance_against"],
            row.get("chance_against_lower"),
            row.get("chance_against_upper"),
        ),
        _with_limits(points, row["estimate"], row["lower"], row["upper"]),
        _with_limits(ratio, row["ratio"], row["ratio_lower"], row["ratio_upper"]),
    ]


def rounding_notes(rows: Iterable[Sequence[str]]) -> list[str]:
    """For a table of probabilities and their differences."""
    return ["Differences were computed before rounding.", *near_zero_notes(rows)]


def near_zero_notes(rows: Iterable[Sequence[str]]) -> list[str]:
    if any(re.search(r"(?<![\d.])0\.0\d", cell) for row in rows for cell in row[1:]):
        return ["A figure that would round to zero has further decimals, to show its sign."]
    return []


def key_to_marks(results: Results, rows: Iterable[Sequence[str]]) -> list[str]:
    """A note for each mark that these rows have."""
    cells, notes = {cell for row in rows for cell in row[1:]}, []
    if NOT_ESTIMABLE in cells:
        notes.append(f"{NOT_ESTIMABLE}, not estimable from these data.")
    if SUPPRESSED in cells:
        notes.append(suppression_note(results))
    return notes


def suppression_note(results: Results) -> str:
    return (
        f"{SUPPRESSED} Suppressed: a count under {results.estimates.options.min_count}, or a "
        "figure from which one could be worked out."
    )
