"""Give raw codes one spelling, so that 1, "1.0", "1 = Yes" and "(1) 1 = Yes" are the same."""

import re
from collections.abc import Container, Mapping, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from pathdtr.basics.identifiers import BLANK_WORDS
from pathdtr.data.files.special_missing import distinct_values

# A number, or lower-case text. A special missing value is like ".a", and a blank is "".
Code = float | str

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_LABELLED = re.compile(
    rf"(?:\(\s*{_NUMBER}\s*\)\s*)?({_NUMBER})\s*=.*|\(\s*({_NUMBER})\s*\)\s*\S.*|({_NUMBER})",
    re.DOTALL,
)


def code_of(value: object) -> Code:
    if isinstance(value, Real | np.bool_):
        return "" if np.isnan(float(value)) else float(value) + 0.0
    text = str(value).strip().replace("\u2212", "-").casefold()
    if number := _LABELLED.fullmatch(text):
        return float(number[1] or number[2] or number[3]) + 0.0
    return text


def file_labels(column: pd.Series, stored: Mapping[object, str]) -> dict[Code, str]:
    """Each code's label: as the file stores it, or as in a cell such as "(1) 1 = Yes"."""
    cells = [] if column.dtype.kind in "biuf" else map(str, column.dropna().unique())
    written = {
        code_of(cell): re.sub(rf"^\s*(\(\s*{_NUMBER}\s*\)\s*)?({_NUMBER}\s*=)?", "", cell).strip()
        for cell in cells
        if isinstance(code_of(cell), float) and re.search("[=)]", cell)
    }
    return written | {code_of(code): label for code, label in stored.items()}


def is_blank(code: Code) -> bool:
    return code in BLANK_WORDS


def show(code: Code) -> str:
    if isinstance(code, float):
        return f"{code:.12g}"
    return (
        code.upper() if re.fullmatch(r"\.[a-z_]", code) else f'"{code[:40]}"' if code else "blank"
    )


def is_missing_code(
    code: Code, listed: Container[Code], declared: Sequence[Sequence[Code]]
) -> bool:
    """Is it `listed` in the codebook, or in a range that the file has `declared` missing?"""
    return code in listed or any(
        code == code_of(low)
        if isinstance(low, str)
        else isinstance(code, float) and low <= code <= float(high)
        for low, high in declared
    )


def distinct_codes(column: pd.Series) -> tuple[list[Code], np.ndarray]:
    """The codes in a column, and each row's position among them. A code may be listed twice."""
    if column.dtype == np.float64:
        values, positions = distinct_values(column.to_numpy())
        return [code_of(value) for value in values], positions
    positions, distinct = pd.factorize(column)
    codes = [code_of(value) for value in distinct]
    return (
        ([*codes, ""], positions % (len(codes) + 1))
        if (positions < 0).any()
        else (codes, positions)
    )
