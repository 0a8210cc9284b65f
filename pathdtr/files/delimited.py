"""Delimited text (.csv, .tsv, .txt), plain or gzipped, read a row at a time."""

import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pandas as pd

from pathdtr.basics.errors import PathdtrError
from pathdtr.files.common import Header, ReadOptions
from pathdtr.files.grid import SAMPLE_ROWS, Row, pick_columns, split_header
from pathdtr.files.numbers import typed_table
from pathdtr.files.text import detect_encoding, repair

_SEPARATORS = "\t;|,"


def _separator(lines: list[str]) -> str:
    """The separator that splits the most lines into the same number of fields."""

    def agreement(separator: str) -> tuple[int, int]:
        widths = Counter(len(cells) for cells in csv.reader(lines, delimiter=separator))
        return max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))

    best = max(_SEPARATORS, key=agreement)
    # In a single column, a comma below the heading is a decimal mark.
    single = (
        best == ","
        and agreement(best)[1] == 2
        and all(re.fullmatch(r'"?[-+]?\d+(,\d+)?"?', line.strip()) for line in lines[1:])
    )
    return "\t" if single and "," not in lines[0] else best


@contextmanager
def _opened(path: Path, options: ReadOptions) -> Iterator[tuple[list[str], Iterator[Row], str]]:
    with path.open("rb") as raw:
        zipped = raw.read(2) == b"\x1f\x8b"
        raw.seek(0)
        stream = gzip.GzipFile(fileobj=raw) if zipped else raw
        try:
            encoding = detect_encoding(stream.read(4096), options.encoding)
            stream.seek(0)
            with io.TextIOWrapper(stream, encoding, "surrogateescape", newline="") as text:
                yield _rows(text, path.name)
        except (csv.Error, EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise PathdtrError(
                f"{path.name} can't be read as delimited text ({str(error)[:100]}). Look for an "
                "unmatched quotation mark or, if it was cut short, export it again."
            ) from None
        except UnicodeError:
            raise PathdtrError(
                f"{path.name} is not in the encoding {encoding}. Set the `encoding` option."
            ) from None


def _rows(text: Iterator[str], source: str) -> tuple[list[str], Iterator[Row], str]:
    start = list(islice(text, SAMPLE_ROWS))
    if any("\0" in line for line in start):
        raise PathdtrError(f"{source} is not a text file. Give it the ending of its true format.")
    if start and (declared := re.fullmatch(r'"?sep=(.)"?\s*', start[0], re.IGNORECASE)):
        separator, start[0] = declared[1], "\n"
    else:
        separator = _separator([line for line in start if line.strip()])
    # Some old programs end a file with Ctrl-Z.
    lines = (line for line in chain(start, text) if line != "\x1a")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    header, rows = split_header(_numbered(reader, separator, source), source)
    return header, rows, separator


def _numbered(reader: Any, separator: str, source: str) -> Iterator[Row]:
    line = 0
    for cells in reader:
        spans_lines = reader.line_num > line + 1
        if spans_lines and any(cell.count(separator) >= max(len(cells) - 1, 1) for cell in cells):
            raise PathdtrError(
                f"{source}, lines {line + 1} to {reader.line_num}: quotation marks join whole rows "
                "into one value. Remove the stray marks."
            )
        yield (line := reader.line_num), cells


def read_header(path: Path, options: ReadOptions) -> Header:
    with _opened(path, options) as (header, _, _):
        return Header(path.name, [name for name in _repaired(header, path) if name])


def read_columns(path: Path, names: list[str], options: ReadOptions) -> pd.DataFrame:
    with _opened(path, options) as (header, rows, separator):
        columns = pick_columns(_repaired(header, path), rows, names, path.name, ragged=False)
    return typed_table(columns, path.name, options, None if separator == ";" else ".")


def _repaired(header: list[str], path: Path) -> list[str]:
    where = f"The header of {path.name}"
    return [repair(name, where, "set the `encoding` option").lstrip("\ufeff") for name in header]
