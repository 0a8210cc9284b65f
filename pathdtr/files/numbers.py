"""Give typed cells their types: numbers where every cell is one, with a point or a comma."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathdtr.errors import PathdtrError
from pathdtr.files.special_missing import tagged
from pathdtr.files.text import repair
from pathdtr.identifiers import BLANK_WORDS

_GROUPS = " '\u00a0\u202f\u2019"


def _spelling(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_GROUPS}]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("", "", "," + _GROUPS),
    ",": str.maketrans(",", ".", "." + _GROUPS),
}
_SPECIAL = re.compile(r"\.[A-Za-z_]")
# As numbers, these identifiers would lose their leading zeros or their last digits.
_IDENTIFIER = re.compile(r"0\d+|\d{16,}|\d[.,]\d+E\+1\d")


def typed_table(
    columns: dict[str, Sequence[Any]], source: str, decimal: str | None, usual: str | None
) -> pd.DataFrame:
    """`decimal` is the user's mark. `usual` is the one to assume for 1.234, if that is safe."""
    arrays = {name: np.array(cells, dtype=object) for name, cells in columns.items()}
    factored = {name: pd.factorize(cells) for name, cells in arrays.items()}
    cleaned = {name: [_clean(cell) for cell in cells] for name, (_, cells) in factored.items()}
    marks = {name: _possible_marks(cells) for name, cells in cleaned.items()}
    evident = {mark for possible in marks.values() if len(possible) == 1 for mark in possible}
    typed: dict[str, Any] = {}
    special = {}
    for name, (positions, distinct) in factored.items():
        cells, possible = cleaned[name], marks[name]
        if not possible:
            where = f"The column {name} of {source}"
            text = [
                repair(cell.strip(), where, "set the `encoding` option") or None
                if isinstance(cell, str)
                else cell
                for cell in distinct
            ]
            typed[name] = pd.Series(
                np.array([*text, None], dtype=object)[positions]
            ).infer_objects()
            continue
        mark = _choose_mark(cells, possible, decimal, evident, usual, f"{source}, column {name}")
        typed[name] = np.array([*(_number(cell, mark) for cell in cells), np.nan])[positions]
        if letters := {k: c.upper() for k, c in enumerate(cells) if _is_special(c)}:
            special[name] = dict(Counter(letters[k] for k in positions.tolist() if k in letters))
    table = pd.DataFrame(typed)
    if special:
        table.attrs["special_missing"] = special
    return table


def _clean(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    text = cell.strip().replace("\u2212", "-")
    return None if text.lower() in BLANK_WORDS else text


def _is_special(cell: Any) -> bool:
    return isinstance(cell, str) and len(cell) == 2 and bool(_SPECIAL.fullmatch(cell))


def _possible_marks(cells: list[Any]) -> set[str]:
    """The decimal marks under which every cell is a number. There are none for text."""
    if not all(cell is None or isinstance(cell, str | int | float) for cell in cells):
        return set()
    texts = [cell for cell in cells if isinstance(cell, str) and not _is_special(cell)]
    if any(map(_IDENTIFIER.fullmatch, texts)):
        return set()
    return {mark for mark, form in _SPELLINGS.items() if all(map(form.fullmatch, texts))}


def _choose_mark(
    cells: list[Any],
    possible: set[str],
    decimal: str | None,
    evident: set[str],
    usual: str | None,
    where: str,
) -> str:
    if decimal:
        if decimal not in possible:
            raise PathdtrError(
                f'{where}: the numbers don\'t use "{decimal}" as their decimal mark. '
                "Correct or remove the `decimal` option."
            )
        return decimal
    if len(possible) == 1:
        return next(iter(possible))
    seen = {
        m for cell in cells if isinstance(cell, str) and len(cell) > 2 for m in ".," if m in cell
    }
    if not seen:
        return "."
    if len(evident) == 1:
        return next(iter(evident))
    if seen == {usual}:
        return str(usual)
    mark = min(seen)
    raise PathdtrError(
        f"{where}: a number written like 1{mark}234 could have decimals or thousands. "
        'Set the `decimal` option to "." or ",", whichever is the file\'s decimal mark.'
    )


def _number(cell: Any, mark: str) -> float:
    if not isinstance(cell, str):
        return np.nan if cell is None else float(cell)
    return tagged(cell[1]) if _is_special(cell) else float(cell.translate(_TO_PYTHON[mark]))
