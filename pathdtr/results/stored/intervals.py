"""An estimate with its interval, and a row of a computed table."""

from typing import Any

from pathdtr.basics.validation import Number, Record

# A row of a table in results/tables. None is suppressed, or can't be estimated.
Row = dict[str, Any]


class Interval(Record):
    estimate: Number
    se: Number
    lower: Number
    upper: Number
    p_value: Number


NO_INTERVAL = Interval(estimate=None, se=None, lower=None, upper=None, p_value=None)


def interval_in(row: Row) -> Interval:
    return Interval(**{key: row[key] for key in Interval.model_fields})
