"""Give identifiers one spelling, so that 7, 7.0, "007" and " 7 " are the same."""

import re

import numpy as np
import pandas as pd

from pathdtr.errors import PathdtrError

BLANK_WORDS = frozenset({"", ".", "na", "n/a", "nan", "null", "#n/a", "#null!", "<na>"})
_WHOLE = re.compile(r"(-?)0*(\d+?)(?:\.0*)?")
_SCIENTIFIC = re.compile(r"\d[.,]\d+E\+\d+")
_LARGEST_EXACT_FLOAT = 2**53


def _spell(value: object, where: str) -> str:
    if isinstance(value, float | np.floating):
        limit = 2**24 if isinstance(value, np.float32) else _LARGEST_EXACT_FLOAT
        if abs(float(value)) < limit:
            return str(int(value)) if float(value).is_integer() else repr(float(value))
    elif not _SCIENTIFIC.fullmatch(text := str(value).strip()):
        whole = _WHOLE.fullmatch(text)
        return whole[1] + whole[2] if whole else "" if text.lower() in BLANK_WORDS else text
    raise PathdtrError(
        f"{where} holds identifiers that were stored as very large numbers, so their last "
        "digits may be lost. Export the column again as text."
    )


def spell_identifiers(values: pd.Series, where: str) -> np.ndarray:
    """Return an object array of text, with "" for a blank. Errors never quote a value."""
    positions, distinct = pd.factorize(values)
    spelled = [_spell(value, where) for value in np.asarray(distinct)]
    return np.array([*spelled, ""], dtype=object)[positions]


def natural_order(identifier: str) -> tuple[bool, int, str]:
    """Sort key that puts whole numbers in numeric order, before any text."""
    number = identifier.isdecimal()
    return (not number, len(identifier) if number else 0, identifier.upper())
