"""What the tables of policies' risks share: their columns, and the sections for pairs."""

from collections.abc import Iterator

from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import ONE, TWO, Column
from pathdtr.results.conclusions import leading
from pathdtr.results.stored import EVENT, MEMBER, Results, Row


def _percentage(key: str, heading: str, group: str) -> Column:
    return Column(heading, ONE, 9, group, key, lambda _, row: row[key] and 100 * row[key])


_DIFFERENCE = "Risk difference, percentage points"
RISK_COLUMNS = (
    _percentage("estimate", "Estimate", _DIFFERENCE),
    _percentage("se", "SE", _DIFFERENCE),
    _percentage("lower", "Lower", _DIFFERENCE),
    _percentage("upper", "Upper", _DIFFERENCE),
    Column("p", layout.P_VALUE, 8, _DIFFERENCE, "p_value"),
    _percentage("chance", "Policy", "Risk, %"),
    _percentage("chance_against", "Against", "Risk, %"),
    Column("Ratio", TWO, 8, "Risk ratio", "ratio"),
    Column("Lower", TWO, 8, "Risk ratio", "ratio_lower"),
    Column("Upper", TWO, 8, "Risk ratio", "ratio_upper"),
)


def leading_first(rows: list[Row]) -> Iterator[Row | str]:
    """A share of members, or an adverse event, has a section before the best outcome's."""
    if rows and MEMBER + "estimate" in rows[0]:
        what = "the adverse event" if MEMBER + EVENT + "ratio" in rows[0] else "a good outcome"
        yield f"The share of members with {what}"
        yield from map(leading, rows)
        who = "neither member has it" if MEMBER + EVENT + "ratio" in rows[0] else "both have it"
        yield f"The share of pairs in which {who}"
    elif rows and EVENT + "ratio" in rows[0]:
        yield "The adverse event"
        yield from map(leading, rows)
        yield "Avoiding the adverse event"
    yield from rows


def risk_notes(results: Results) -> list[str]:
    note = "A risk is the probability of the best outcome"
    if results.counts_members or results.leads_with_event:
        note = "A risk is the probability of what its section names"
    if results.description.joint_intervals:
        note += (
            ". The limits of a difference and of a ratio come from one confidence region for the "
            "two log odds, so they agree with each other and with the p-value"
        )
    return [f"{note}."]
