"""Give typed cells their types: numbers where every cell is one, with a point or a comma."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.identifiers import BLANK_WORDS
from pathdtr.data.files.common import ReadOptions
from pathdtr.data.files.special_missing import tagged
from pathdtr.data.files.text import repair

_GROUPS = " '\u00a0\u202f\u2019"


def _spelling(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_GROUPS}]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("", "", "," + _GROUPS),
    ",": str.maketrans(",", ".", "." + _GROUPS),
}
_SURE_POINT = re.compile(r"\.\d\d?$|\.\d{4}|\d{4}\.")
_SPECIAL = re.compile(r"\.[A-Za-z_]")
# As numbers, these identifiers would lose their leading zeros or their last digits.
_IDENTIFIER = re.compile(r"0\d+|\d{16,}|\d[.,]\d+E\+1\d")


def typed_table(
    columns: dict[str, Sequence[Any]], source: str, options: ReadOptions, usual: str | None
) -> pd.DataFrame:
    """`usual` is the decimal mark to assume in 1.234, if that is safe."""
    plain = {
        name: numbers
        for name, raw in columns.items()
        if options.decimal != ","
        and name not in options.as_text
        and (numbers := _plain_decimals(raw)) is not None
    }
    words = {
        name: text
        for name, raw in columns.items()
        if name in options.as_text and (text := _plain_text(raw)) is not None
    }
    factored = {
        name: pd.factorize(np.array(raw, dtype=object))
        for name, raw in columns.items()
        if name not in plain and name not in words
    }
    cleaned = {name: [_clean(cell) for cell in cells] for name, (_, cells) in factored.items()}
    written = {
        name: [] if name in options.as_text else _written_numbers(cells)
        for name, cells in cleaned.items()
    }
    marks = {
        name: {mark for mark, form in _SPELLINGS.items() if all(map(form.fullmatch, texts))}
        for name, texts in written.items()
    }
    evident = {mark for possible in marks.values() if len(possible) == 1 for mark in possible}
    evident |= {"."} if plain else set()
    typed: dict[str, Any] = {name: plain.get(name, words.get(name)) for name in columns}
    special = {}
    for name, (positions, distinct) in factored.items():
        cells, where = cleaned[name], f"{source}, column {name}"
        mark = _choose_mark(written[name], marks[name], options.decimal, evident, usual, where)
        values = {text: float(text.translate(_TO_PYTHON[mark])) for text in written[name]}
        letters = {k: cell.upper() for k, cell in enumerate(cells) if _is_special(cell)}
        converted = [
            tagged(letters[k][1]) if k in letters else values.get(cell, cell)
            for k, cell in enumerate(cells)
        ]
        if all(cell is None or isinstance(cell, int | float) for cell in converted):
            typed[name] = np.array([*converted, None], dtype=float)[positions]
            if letters:
                special[name] = dict(
                    Counter(letters[k] for k in positions.tolist() if k in letters)
                )
            continue
        # Numbers among words are respelled with a point, so that the codebook reads them rightly.
        respelled = {
            text: repr(n) for text, n in values.items() if not text.lstrip("-").isdecimal()
        }
        texts = [
            respelled.get(cell) or repair(raw.strip(), where, "set the `encoding` option") or None
            if isinstance(raw, str)
            else raw
            for raw, cell in zip(distinct, cells, strict=True)
        ]
        typed[name] = pd.Series(np.array([*texts, None], dtype=object)[positions]).infer_objects()
    table = pd.DataFrame(typed)
    if special:
        table.attrs["special_missing"] = special
    return table


def _plain_decimals(cells: Sequence[Any]) -> np.ndarray | None:
    """A quick way for a full column of undoubted decimals, such as a hundred weights are."""
    import pyarrow as pa
    from pyarrow import compute

    try:
        if not any(_SURE_POINT.search(cell) for cell in np.array(cells[:100], dtype=object)):
            return None
        text = cells if isinstance(cells, pa.ChunkedArray) else pa.array(cells, pa.string())
        others = compute.binary_length(compute.ascii_ltrim(text, "-.0123456789"))
        if text.null_count or compute.max(others).as_py():
            return None
        return np.array(text.cast(pa.float64()))
    except (TypeError, ValueError):
        return None


def _plain_text(cells: Sequence[Any]) -> pd.Series | None:
    """A quick way for identifiers that pyarrow has read, and so found to be valid UTF-8."""
    import pyarrow as pa

    if not isinstance(cells, pa.ChunkedArray) or not (texts := cells.to_pylist()):
        return None
    if _clean(texts[0]) is None or _is_special(_clean(texts[0])):
        return None
    return pd.Series([text.strip() or None for text in texts], dtype=object).infer_objects()


def _clean(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    text = cell.strip().replace("\u2212", "-")
    return None if text.lower() in BLANK_WORDS else text


def _is_special(cell: Any) -> bool:
    return isinstance(cell, str) and len(cell) == 2 and bool(_SPECIAL.fullmatch(cell))


def _written_numbers(cells: list[Any]) -> list[str]:
    """The text cells that are numbers. There are none in a column of identifiers or of prose."""
    texts = [cell for cell in cells if isinstance(cell, str) and not _is_special(cell)]
    numbers = [text for text in texts if any(form.fullmatch(text) for form in _SPELLINGS.values())]
    return (
        [] if len(numbers) < len(texts) / 2 or any(map(_IDENTIFIER.fullmatch, numbers)) else numbers
    )


def _choose_mark(
    numbers: list[str],
    possible: set[str],
    decimal: str | None,
    evident: set[str],
    usual: str | None,
    where: str,
) -> str:
    if not possible:
        raise PathdtrError(f"{where}: some numbers have a decimal point and some a comma. Use one.")
    if decimal:
        if decimal not in possible:
            raise PathdtrError(
                f'{where}: the numbers don\'t use "{decimal}" as their decimal mark. '
                "Correct or remove the `decimal` option."
            )
        return decimal
    if len(possible) == 1:
        return next(iter(possible))
    seen = {mark for number in numbers for mark in ".," if mark in number}
    if not seen:
        return "."
    if len(evident) == 1:
        return next(iter(evident))
    if seen == {usual}:
        return str(usual)
    raise PathdtrError(
        f"{where}: a number written like 1{min(seen)}234 could have decimals or thousands. "
        'Set the `decimal` option to "." or ",", whichever is the file\'s decimal mark.'
    )
