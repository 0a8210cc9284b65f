"""Rows of cells, from text or a spreadsheet, to named columns."""

import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from statistics import median_low
from typing import Any

from pathdtr.basics.errors import PathdtrError, PathdtrWarning

# A row's number in the file, and its cells.
Row = tuple[int, Sequence[Any]]
SAMPLE_ROWS = 60


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _filled(cells: Sequence[Any]) -> int:
    return sum(not is_blank(cell) for cell in cells)


def split_header(rows: Iterator[Row], source: str, ragged: bool) -> tuple[list[str], Iterator[Row]]:
    """Skip empty rows and titles. The header is the first row as full as a typical one."""
    rows = (row for row in rows if not all(map(is_blank, row[1])))
    sample = list(islice(rows, SAMPLE_ROWS))
    if not sample:
        raise PathdtrError(f"{source} is empty. Export or download it again.")
    texts = [["" if cell is None else str(cell).strip() for cell in row] for _, row in sample]
    filled = [len(cells) - cells.count("") for cells in texts]
    needed = max(median_low(filled), min(2, max(filled)))
    # R and pandas leave the heading of their row numbers blank, or out altogether.
    position = next(k for k, count in enumerate(filled) if count + (count > 1) >= needed)
    if _is_data(*texts[position : position + 2]):
        # Some columns may have no name, which makes the header shorter than the data.
        position -= 1
        if position < 0 or filled[position] < 2 or _is_data(*texts[position : position + 2]):
            raise PathdtrError(
                f"{source} has no row of column names above its data. Export it with the names."
            )
    header = _allow_for_row_names(texts[position], texts[position + 1 :], source, ragged)
    return header, chain(sample[position + 1 :], rows)


def _allow_for_row_names(
    header: list[str], body: list[list[str]], source: str, ragged: bool
) -> list[str]:
    """R's write.table gives its row names no heading, which puts each name a column too early."""
    first = [cells[0] for cells in body]
    if not (header[0] and body and all(first)) or len(set(first)) < len(first):
        return header
    width = _width(header)
    beyond = [cells[width:] for cells in body]
    one_longer = not ragged and all(len(cells) == len(header) + 1 for cells in body)
    # A spreadsheet pads the header, which leaves a full last column with no name.
    unnamed_last = all(cells and cells[0] and not any(cells[1:]) for cells in beyond)
    spills, numbered = any(map(any, beyond)), all(map(str.isdecimal, first))
    if one_longer and spills and first == [str(k + 1) for k in range(len(first))]:
        return ["", *header]
    doubt = (
        f"{source} has one more value in each row than it has column names. Either the first is "
        "R's row names, or the last column has no name. Write it from R with row.names = FALSE, "
        "or add the name that the header lacks."
    )
    if (one_longer and (spills or numbered)) or (unnamed_last and numbered):
        raise PathdtrError(doubt)
    if one_longer or unnamed_last:
        warnings.warn(f"{doubt} It was read as having no row names.", PathdtrWarning, stacklevel=2)
    return header


def _width(header: list[str]) -> int:
    return max(position for position, name in enumerate(header) if name) + 1


def _is_data(row: list[str], below: Sequence[str] = ()) -> bool:
    """Taken for a header, a row of data would put its identifiers into messages."""
    filled = [cell for cell in row if cell]
    shapes = ([re.sub(r"\d", "0", cell) for cell in cells] for cells in (row, below))
    return sum(map(_is_number, filled)) > len(filled) / 2 or any(
        own == other and "000" in own and not _is_number(own)
        for own, other in zip(*shapes, strict=False)
    )


def _is_number(text: str) -> bool:
    return text.lstrip("-").replace(".", "").replace(",", "").isdecimal()


def pick_columns(
    header: list[str], rows: Iterator[Row], names: list[str], source: str, ragged: bool
) -> dict[str, Sequence[Any]]:
    """Collect the named columns. Unless `ragged`, a row of the wrong length is an error."""
    width = _width(header)
    # The extra position makes itemgetter give a tuple even for a single column.
    pick = itemgetter(*(header.index(name) for name in names), 0)
    picked = []
    for number, cells in rows:
        if len(cells) != len(header):
            if not ragged and (len(cells) < width or _filled(cells[len(header) :])):
                raise PathdtrError(
                    f"{source}, line {number}: there are {len(cells)} values under {width} column "
                    "names, so they may be in the wrong columns. Look for a stray separator or "
                    "quotation mark, a note below the data, or a file that was cut short."
                )
            cells = [*cells, *[None] * (width - len(cells))]
        picked.append(pick(cells))
    columns = zip(*picked, strict=True) if picked else [()] * len(names)
    return dict(zip(names, columns, strict=False))
