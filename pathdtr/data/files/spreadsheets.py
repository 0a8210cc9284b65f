"""Excel workbooks (.xlsx)."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile
from zlib import error as ZlibError

import pandas as pd

from pathdtr.basics.errors import PathdtrError, PathdtrWarning, listing
from pathdtr.basics.identifiers import cut_to_excel_digits
from pathdtr.data.files.common import Header, ReadOptions
from pathdtr.data.files.grid import SAMPLE_ROWS, Row, is_blank, pick_columns, split_header
from pathdtr.data.files.numbers import typed_table
from pathdtr.data.files.plain_workbook import UNCALCULATED, plain_copy


@contextmanager
def _opened(path: Path, options: ReadOptions) -> Iterator[tuple[list[str], Iterator[Row]]]:
    from openpyxl import load_workbook

    content = path.read_bytes()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            book = load_workbook(plain_copy(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs record too small a range.
            sheet = _choose_sheet(book.worksheets, options.sheet, path.name)
            rows = enumerate(sheet.iter_rows(values_only=True), 1)
            yield split_header(rows, path.name, ragged=True)
        except PathdtrError:
            raise
        except (BadZipFile, ZlibError, OSError, LookupError, ParseError, TypeError, ValueError):
            raise PathdtrError(
                f"{path.name} can't be read as a workbook. It may be damaged, protected by a "
                "password, or an old .xls. Open it in Excel and save it again as .xlsx."
            ) from None


def _choose_sheet(sheets: list[Any], wanted: str | None, source: str) -> Any:
    if wanted is not None:
        found = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
    else:
        found = sheets if len(sheets) == 1 else [sheet for sheet in sheets if _holds_table(sheet)]
    if len(found) != 1:
        raise PathdtrError(
            f"{source} has the sheets {listing(sheet.title for sheet in sheets)}. "
            "Name the one with the data in the `sheet` option."
        )
    return found[0]


def _holds_table(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), SAMPLE_ROWS)
    return sum(sum(not is_blank(cell) for cell in row) > 1 for row in rows) > 1


def read_header(path: Path, options: ReadOptions) -> Header:
    with _opened(path, options) as (header, _):
        return Header(path.name, [name for name in header if name])


def read_columns(path: Path, names: list[str], options: ReadOptions) -> pd.DataFrame:
    with _opened(path, options) as (header, rows):
        columns = pick_columns(header, rows, names, path.name, ragged=True)
    for name, cells in columns.items():
        if count := cells.count(UNCALCULATED):
            raise PathdtrError(
                f"{path.name}, column {name}: {count} cells hold a formula whose value was never "
                "stored. Open the file in Excel and save it, which calculates them."
            )
        long = (f"{c:.0f}" for c in cells if isinstance(c, int | float) and c >= 1e15)
        if cut_to_excel_digits(long):
            rounded = (
                f"{path.name}, column {name}: Excel keeps 15 digits of a number, so the last "
                "digits of these are lost. Export the column again from its source, as text."
            )
            if name in options.as_text:
                raise PathdtrError(rounded)
            warnings.warn(rounded, PathdtrWarning, stacklevel=2)
    return typed_table(columns, path.name, options, ".")
