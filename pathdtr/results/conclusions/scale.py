"""The scale on which the report leads: a member's outcome, and an adverse event's own risk.

What is stored is always for the better outcome. The difference for the event is its negative, but
the ratio is not its inverse, and so is stored beside it.
"""

from pathdtr.results.stored import EVENT, MEMBER, Interval, Row


def leading(row: Row) -> Row:
    """A contrast's cells for the share of members, and for the adverse event, where it has them."""
    return of_event(of_members(row))


def of_members(row: Row) -> Row:
    return _promoted(row, MEMBER)


def of_event(row: Row) -> Row:
    if EVENT + "ratio" not in row:
        return row

    def subtracted(total: float, key: str) -> float | None:
        return None if row.get(key) is None else total - row[key]

    return _promoted(row, EVENT) | {
        "estimate": subtracted(0, "estimate"),
        "lower": subtracted(0, "upper"),
        "upper": subtracted(0, "lower"),
        "chance": subtracted(1, "chance"),
        "chance_lower": subtracted(1, "chance_upper"),
        "chance_upper": subtracted(1, "chance_lower"),
        "chance_against": subtracted(1, "chance_against"),
        "chance_against_lower": subtracted(1, "chance_against_upper"),
        "chance_against_upper": subtracted(1, "chance_against_lower"),
    }


def limits_in(row: Row, key: str) -> Interval:
    """A row's risk or ratio, with its limits. Any of the three may be absent."""
    lower, upper = row.get(f"{key}_lower"), row.get(f"{key}_upper")
    return Interval(estimate=row.get(key), se=None, lower=lower, upper=upper, p_value=None)


def _promoted(row: Row, prefix: str) -> Row:
    return row | {key.removeprefix(prefix): row[key] for key in row if key.startswith(prefix)}


def negated(difference: Interval) -> Interval:
    numbers = _reflected(difference)
    return difference.model_copy(update={k: None if x is None else -x for k, x in numbers.items()})


def inverted(ratio: Interval) -> Interval:
    return ratio.model_copy(update={k: 1 / x if x else None for k, x in _reflected(ratio).items()})


def _reflected(interval: Interval) -> dict[str, float | None]:
    return {"estimate": interval.estimate, "lower": interval.upper, "upper": interval.lower}
