"""A factor's levels are kept as text. These functions find the values that they stand for."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Floats

_TRUTHS = {"True": 1.0, "TRUE": 1.0, "False": 0.0, "FALSE": 0.0}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def _number(level: object) -> float | None:
    text = str(level)
    return float(text) if _NUMBER.fullmatch(text) else _TRUTHS.get(text)


def as_numbers(values: Any) -> Floats | None:
    """The numbers that text stands for, with true as 1. None if any level is not a number."""
    codes, levels = pd.factorize(pd.Series(values))
    numbers = [_number(level) for level in levels]
    return None if None in numbers else np.array([*numbers, np.nan])[codes]


def spelling(level: object) -> str:
    """One spelling for 2, '2' and '2.0', and for true and 1. A code such as '02' stays apart."""
    text = str(_TRUTHS.get(str(level), level))
    return re.sub(r"^(-?\d+)\.0$", r"\1", text)


def spelled_like(levels: Iterable[Any], known: Sequence[Any]) -> list[Any]:
    """Spell each level as `known` does. One that it lacks stays as it is."""
    exact = {level: level for level in known}
    by_value = {spelling(level): level for level in known}
    return [exact.get(level, by_value.get(spelling(level), level)) for level in levels]


def recoded(values: Any, known: Sequence[Any]) -> Any:
    """The values as an array of objects, spelled like `known`. A blank is None."""
    codes, levels = pd.factorize(pd.Series(values))
    return np.array([*spelled_like(levels.tolist(), known), None], dtype=object)[codes]
