"""Give identifiers one spelling, so that 7, 7.0, "007" and " 7 " are the same."""

import re
import warnings
from collections.abc import Iterable
from decimal import Decimal

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import SAS_ZERO
from pathdtr.basics.errors import PathdtrError, PathdtrWarning

BLANK_WORDS = frozenset({"", ".", "na", "n/a", "nan", "null", "#n/a", "#null!", "<na>"})
# The columns that number stacked imputations in mice, SAS, SPSS and Stata, and the rows of each.
IMPUTATION_NUMBERS = (".imp", "_Imputation_", "Imputation_", "_mi_m")
IMPUTED_ROWS = (".id", "_mi_id")
# The column that tells stacked trials apart, and the one that a codebook makes for `cluster`.
START, CLUSTER = "start", "cluster"
# Usual names for whose a row is, and for when, which can show that a table repeats people.
PERSON_NAMES = (
    *("personid", "person_id", "person", "pid", "subject", "subject_id", "respondent"),
    *("couple", "couple_id", "coupleid", "pair", "pair_id"),
)
PERIOD_NAMES = (START, "wave", "trial", "period", "visit")
# What people and spreadsheets put where an identifier is missing. It must not make a household.
_PLACEHOLDER = re.compile(r"none|unknown|missing|refused|[-?*]+|#[a-z/0]+[!?]|b' *'", re.IGNORECASE)
_WHOLE = re.compile(r"(-?)0*(\d+?)(?:[.,](?:0{1,2}|0{4,}))?")
_GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?[eE]\+\d\d")
_SAS_ZEROS = frozenset({SAS_ZERO, str(SAS_ZERO)})
_EXCEL_DIGITS = 15
# Between the parts of an identifier that is made of several columns. No cell holds it.
JOINER = "\x1f"
_LARGEST_EXACT = {np.dtype(np.float32): 2**24, np.dtype(np.float64): 2**53}


def spell(value: object) -> str:
    if value in _SAS_ZEROS:
        return "0"
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else str(value)
    text = (value.decode("latin1") if isinstance(value, bytes) else str(value)).strip()
    if text[:1].isalpha() and text[-1].isdigit():  # The usual kind, which needs no more looks.
        return text

    if text.lower() in BLANK_WORDS or _PLACEHOLDER.fullmatch(text):
        return ""
    if _SCIENTIFIC.fullmatch(text):
        return str(int(Decimal(text.replace(",", "."))))
    whole = _WHOLE.fullmatch(text.replace(",", "") if _GROUPED.fullmatch(text) else text)
    return whole[1] + whole[2] if whole else text


def _may_be_rounded(distinct: np.ndarray) -> bool:
    if distinct.dtype.kind == "f":
        return bool((np.abs(distinct) >= _LARGEST_EXACT.get(distinct.dtype, 0)).any())
    if any(isinstance(value, float) and not abs(value) < 2**53 for value in distinct):
        return True
    # R writes the odd round number as 1.2e+07, exactly. Excel rounds all long ones, with an E.
    short = [
        v
        for v in distinct
        if isinstance(v, str) and "+" in v and re.fullmatch(r"\d[.,]\d+[eE]\+\d+", v.strip())
    ]
    return any("E" in value for value in short) or len(short) > len(distinct) / 10


def cut_to_excel_digits(spelled: Iterable[str]) -> bool:
    """Are there whole numbers too long for Excel, all with zeros for the digits that it drops?"""
    long = [text for text in spelled if len(text) > _EXCEL_DIGITS and text.isdecimal()]
    return bool(long) and not any(text[_EXCEL_DIGITS:].strip("0") for text in long)


def spell_identifiers(values: pd.Series, where: str) -> np.ndarray:
    """Return an object array of text, with "" for a blank. Errors never quote a value."""
    positions, distinct = pd.factorize(values)
    if _may_be_rounded(distinct := np.asarray(distinct)):
        raise PathdtrError(
            f"{where} holds identifiers that were stored as large numbers, so their last digits "
            "may be lost. Export the column again as text."
        )
    spelled = [spell(value) for value in distinct]
    if cut_to_excel_digits(spelled):
        warnings.warn(
            f"{where} holds identifiers that all end in zeros after their 15th digit, as when "
            "Excel has rounded them, which merges different ones. If the data have been through "
            "Excel, export them again from their source.",
            PathdtrWarning,
            stacklevel=2,
        )
    return np.array([*spelled, ""], dtype=object)[positions]


def natural_order(identifier: str) -> list[tuple[bool, int, str, str]]:
    """Sort key that puts whole numbers in numeric order, before any text, part by part."""
    return [
        (not part.isdecimal(), len(part) if part.isdecimal() else 0, part.upper(), part)
        for part in identifier.split(JOINER)
    ]
