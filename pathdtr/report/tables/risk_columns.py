"""What the tables of policies' risks share: their columns, and the sections for pairs."""

from collections.abc import Iterator

from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import ONE, TWO, Column
from pathdtr.results.stored import MEMBER, Results, Row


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


def members_first(rows: list[Row]) -> Iterator[Row | str]:
    """Where the outcome counts members, their share has a section before the best outcome's."""
    if rows and MEMBER + "estimate" in rows[0]:
        yield "The share of members with a good outcome"
        for row in rows:
            yield {key: row.get(MEMBER + key, cell) for key, cell in row.items()}
        yield "The best outcome, which is that both have it"
    yield from rows


def risk_notes(results: Results) -> list[str]:
    note = "A risk is the probability of the best outcome"
    if results.counts_members:
        note = "A risk is the probability of what its section names"
    if results.description.joint_intervals:
        note += (
            ". The limits of a difference and of a ratio come from one confidence region for the "
            "two log odds, so they agree with each other and with the p-value"
        )
    return [f"{note}."]
