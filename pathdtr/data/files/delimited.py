"""Delimited text (.csv, .tsv, .txt), plain or gzipped, however its writer used quotation marks."""

import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError
from pathdtr.data.files.common import Header, ReadOptions
from pathdtr.data.files.grid import SAMPLE_ROWS, Row, pick_columns, split_header
from pathdtr.data.files.numbers import typed_table
from pathdtr.data.files.regular_text import regular_columns
from pathdtr.data.files.text import detect_encoding, repair

_SEPARATORS = "\t;|,"
# Tried in turn: the standard, R's write.table, and programs that never quote.
_QUOTINGS: tuple[dict[str, Any], ...] = ({}, {"escapechar": "\\"}, {"quoting": csv.QUOTE_NONE})

Result = TypeVar("Result")


@dataclass(frozen=True)
class _Text:
    header: list[str]
    rows: Iterator[Row]
    separator: str
    encoding: str
    quoted: bool


def _separator(lines: list[str]) -> str:
    """The separator that splits the most lines into the same number of fields."""

    def agreement(separator: str) -> tuple[int, int]:
        widths = Counter(map(len, csv.reader(lines, delimiter=separator)))
        # A stray quotation mark would hide every line below it.
        if widths.total() < len(lines):
            widths |= Counter(x.count(separator) + 1 for x in lines if x.count('"') % 2 == 0)
        return max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))

    if lines and re.fullmatch(r'("[^"]*" )+"[^"]*"\s*', lines[0]):  # R's write.table.
        return " "
    present = [mark for mark in _SEPARATORS if mark == "\t" or any(mark in x for x in lines)]
    best = max(present, key=agreement)
    # In a single column, a comma below the heading is a decimal mark.
    single = (
        best == ","
        and agreement(best)[1] == 2
        and all(re.fullmatch(r'"?[-+]?\d+(,\d+)?"?', line.strip()) for line in lines[1:])
    )
    return "\t" if single and "," not in lines[0] else best


@contextmanager
def _bytes(path: Path) -> Iterator[Any]:
    with path.open("rb") as raw:
        zipped = raw.read(2) == b"\x1f\x8b"
        raw.seek(0)
        try:
            yield gzip.GzipFile(fileobj=raw) if zipped else raw
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise PathdtrError(
                f"{path.name} can't be unpacked ({str(error)[:100]}). It may be damaged or cut "
                "short. Download or export it again."
            ) from None


def _read(path: Path, options: ReadOptions, take: Callable[[_Text], Result]) -> Result:
    """Apply `take` under the first way of quoting that fits. If none does, blame the standard."""
    failures: list[Exception] = []
    usual_limit = csv.field_size_limit(limits.CELL_CHARACTERS)
    try:
        for quoting in _QUOTINGS:
            with _bytes(path) as stream:
                encoding = detect_encoding(stream.read(4096), options.encoding)
                stream.seek(0)
                try:
                    with io.TextIOWrapper(stream, encoding, "surrogateescape", newline="") as lines:
                        return take(_split(lines, encoding, quoting, path.name))
                except (csv.Error, PathdtrError) as error:
                    if not failures and isinstance(error, PathdtrError):
                        raise
                    failures.append(error)
    except UnicodeError:
        raise PathdtrError(
            f"{path.name} is not in the encoding {encoding}. Set the `encoding` option."
        ) from None
    finally:
        csv.field_size_limit(usual_limit)
    raise PathdtrError(
        f"{path.name} can't be read as delimited text ({str(failures[0])[:100]}). Look for an "
        "unmatched quotation mark or, if it was cut short, export it again."
    )


def _split(text: Iterator[str], encoding: str, quoting: dict[str, Any], source: str) -> _Text:
    start = list(islice(text, SAMPLE_ROWS))
    if start and ("\0" in start[0] or sum("\0" in line for line in start) > len(start) / 4):
        raise PathdtrError(f"{source} is not a text file. Give it the ending of its true format.")
    if start and (declared := re.fullmatch(r'"?sep=(.)"?\s*', start[0], re.IGNORECASE)):
        separator, start[0] = declared[1], "\n"
    else:
        separator = _separator([line for line in start if line.strip()])
    # Some old programs end a file with Ctrl-Z.
    lines = (line for line in chain(start, text) if line != "\x1a")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True, **quoting)
    header, rows = split_header(_numbered(reader, separator, source), source, ragged=False)
    where, quoted = f"The header of {source}", "quoting" not in quoting
    names = [repair(name, where, "set the `encoding` option").lstrip("\ufeff") for name in header]
    return _Text(names if quoted else list(map(_unquote, names)), rows, separator, encoding, quoted)


def _numbered(reader: Any, separator: str, source: str) -> Iterator[Row]:
    line = width = 0
    try:
        for cells in reader:
            if reader.line_num > line + 1 and _are_whole_rows(cells, separator, width):
                # Prose holds commas, so only with another separator is the doubt settled.
                if separator in "\t|":
                    raise csv.Error("quotation marks join whole rows")
                raise PathdtrError(
                    f"{source}, lines {line + 1} to {reader.line_num}: quotation marks join whole "
                    "rows into one value. Remove the stray marks."
                )
            width = len(cells) or width
            yield (line := reader.line_num), cells
    except csv.Error as error:
        raise csv.Error(f"line {line + 1}: {error}".replace("\t", "tab")) from None


def _are_whole_rows(cells: list[str], separator: str, width: int) -> bool:
    """Would each line of this record, without its quotation marks, be a row in its own right?"""
    lines = [line for line in re.split(r"[\r\n]+", separator.join(cells)) if line]
    return width > 1 and len(lines) > 1 and all(x.count(separator) + 1 == width for x in lines)


def _unquote(cell: str) -> str:
    if cell.startswith('"') and cell.count('"') % 2:
        raise csv.Error("a quotation mark is never closed")
    return cell[1:-1] if re.fullmatch(r'"[^"]*"', cell) else cell


def read_header(path: Path, options: ReadOptions) -> Header:
    return _read(path, options, lambda text: Header(path.name, [n for n in text.header if n]))


def read_columns(path: Path, names: list[str], options: ReadOptions) -> pd.DataFrame:
    def take(text: _Text) -> tuple[dict[str, Sequence[Any]], str]:
        first = list(islice(text.rows, 1))
        if first and first[0][0] == 2 and text.encoding.startswith("utf-8"):
            with _bytes(path) as stream:
                if columns := regular_columns(stream, text.header, names, text.separator):
                    return columns, text.separator
        columns = pick_columns(text.header, chain(first, text.rows), names, path.name, ragged=False)
        if not text.quoted:
            columns = {name: list(map(_unquote, cells)) for name, cells in columns.items()}
        return columns, text.separator

    columns, separator = _read(path, options, take)
    return typed_table(columns, path.name, options, None if separator == ";" else ".")
