"""Put the times of a survey's waves in order, where their spelling leaves no doubt."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from pathdtr.data.panel.codes import Code, code_of

_YEARS = range(1900, 2101)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
# Two-digit numbers that are further apart may be years on both sides of 2000.
_WIDEST_STEP = 50


def time_of(value: object) -> Code:
    """One spelling of a time, so that a stored date is the same as the text 2019-03-01."""
    code = code_of(value)
    return code.removesuffix(" 00:00:00") if isinstance(code, str) else code


def in_time_order(times: Iterable[Code]) -> list[Code] | None:
    """Earliest first. None if the spelling doesn't tell, as with pre and post, or 01/02/2020."""
    distinct = list(dict.fromkeys(times))
    if len(distinct) < 2:
        return distinct
    numbers = [(time,) for time in distinct if isinstance(time, float)]
    keys = numbers if len(numbers) == len(distinct) else _sort_keys(list(map(str, distinct)))
    if keys is None or len(set(keys)) < len(keys) or _may_span_centuries(keys):
        return None
    return [time for _, time in sorted(zip(keys, distinct, strict=True))]


def are_calendar_times(times: Iterable[Code]) -> bool:
    """Does each hold a year, as 2019, 2019Q1 and March 2019 do?"""
    texts = [f"{time:.12g}" if isinstance(time, float) else time for time in times]
    return all(any(int(n) in _YEARS for n in re.findall("[0-9]{1,9}", text)) for text in texts)


def _sort_keys(texts: list[str]) -> list[tuple[float, ...]] | None:
    """The numbers that differ between texts that are otherwise alike, the weightiest first."""
    if are_calendar_times(texts):  # Without its year, a February may follow a November.
        texts = [re.sub("[a-z]{3,}", _month_as_number, text) for text in texts]
    if len({re.sub("[0-9]+", "0", text) for text in texts}) > 1:
        return None
    numbers = [[float(n) for n in re.findall("[0-9]+", text)] for text in texts]
    fields = list(zip(*numbers, strict=True))
    varying = [field for field in fields if len(set(field)) > 1]
    years = [field for field in varying if _are_years(field)]
    others = [field for field in varying if field not in years]
    starts_with_year = bool(fields) and _are_years(fields[0])
    # The year comes first. Then either one number is left, or the date is as ISO writes it.
    if varying and (starts_with_year or len(others) <= 1):
        return list(zip(*years, *others, strict=True))
    # Or no matter which number is the day and which the month, the order is the same.
    orders = [list(zip(*years, field, strict=True)) for field in others]
    if len({tuple(sorted(range(len(texts)), key=keys.__getitem__)) for keys in orders}) == 1:
        return list(zip(*years, *others, strict=True))
    return None


def _month_as_number(word: re.Match[str]) -> str:
    months = [k for k, month in enumerate(_MONTHS, 1) if month.startswith(word[0])]
    return f"<{months[0]}>" if months else word[0]


def _are_years(numbers: Sequence[float]) -> bool:
    return all(number in _YEARS for number in numbers)


def _may_span_centuries(keys: Sequence[tuple[float, ...]]) -> bool:
    leading = sorted(key[0] for key in keys)
    steps = (later - earlier for earlier, later in pairwise(leading))
    return leading[0] >= 0 and leading[-1] < 100 and max(steps) > _WIDEST_STEP
