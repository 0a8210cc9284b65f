"""The quick way through delimited text, by pyarrow, for a file with nothing in it to judge.

Any other file is handed back, to be read a row at a time. So this makes no check of its own,
and words no message.
"""

import io
import os
import re
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, BinaryIO

_BLOCK = 1 << 22


def regular_columns(
    stream: BinaryIO, header: list[str], names: list[str], separator: str
) -> dict[str, Sequence[Any]] | None:
    """The named columns, as pyarrow's text, of a UTF-8 file whose header is its first line."""
    import pyarrow as pa
    from pyarrow import compute, csv

    if len(header) < 2 or not separator.isascii():
        return None
    if (quoted := _quoting(stream, separator)) is None:
        return None
    stream.seek(0)
    keys = [str(header.index(name)) for name in names]
    # pyarrow's threads must not call back into Python, as they would for a gzipped stream.
    on_disk = isinstance(stream, io.BufferedReader)
    try:
        with pa.OSFile(os.fspath(stream.name)) if on_disk else nullcontext(stream) as source:
            table = csv.read_csv(
                source,
                csv.ReadOptions(
                    column_names=[str(position) for position in range(len(header))],
                    skip_rows=1,
                    block_size=_BLOCK,
                    use_threads=on_disk,
                ),
                csv.ParseOptions(delimiter=separator, quote_char='"' if quoted else False),
                # As text, so that identifiers keep their zeros and numbers get the usual checks.
                csv.ConvertOptions(
                    include_columns=keys, column_types=dict.fromkeys(keys, pa.string())
                ),
            )
    except pa.ArrowInvalid:
        return None
    # A row that is blank in these columns may be an empty row, which is no person.
    blank = table
    for key in keys:
        blank = blank.filter(compute.equal(compute.utf8_trim_whitespace(blank[key]), ""))
        if not len(blank):
            return {name: table[key] for name, key in zip(names, keys, strict=True)}
    return None


def _quoting(stream: BinaryIO, separator: str) -> bool | None:
    """Has it any quotation marks? None unless all enclose whole cells, within a line.

    pyarrow forgives stray ones, and is quicker if told that there are none.
    """
    edge, quoted = re.escape(separator.encode()) + rb"\r\n", False
    cell = re.compile(rb'"(?<![^%b]")(?:[^"\r\n]++|"")*+"(?![^%b])' % (edge, edge))
    while block := stream.read(1 << 16) + stream.readline():
        if b'"' in block:
            quoted = True
            if b'"' in cell.sub(b"", block.removeprefix(b"\xef\xbb\xbf")):
                return None
    return quoted
