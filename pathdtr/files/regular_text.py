"""The quick way through delimited text, by pyarrow, for a file with nothing in it to judge.

Any other file is handed back, to be read a row at a time. So this makes no check of its own,
and words no message.
"""

import re
from collections.abc import Sequence
from typing import Any, BinaryIO

_BLOCK = 1 << 22


def regular_columns(
    stream: BinaryIO, header: list[str], names: list[str], separator: str
) -> dict[str, Sequence[Any]] | None:
    """The named columns, as pyarrow's text, of a UTF-8 file whose header is its first line."""
    import pyarrow as pa
    from pyarrow import compute, csv

    if len(header) < 2 or not separator.isascii() or not _quotes_are_simple(stream, separator):
        return None
    stream.seek(0)
    keys = [str(header.index(name)) for name in names]
    try:
        table = csv.read_csv(
            stream,
            csv.ReadOptions(
                column_names=[str(position) for position in range(len(header))],
                skip_rows=1,
                block_size=_BLOCK,
                use_threads=False,
            ),
            csv.ParseOptions(delimiter=separator),
            # As text, so that identifiers keep their zeros and numbers get the usual checks.
            csv.ConvertOptions(include_columns=keys, column_types=dict.fromkeys(keys, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    # A row that is blank in these columns may be an empty row, which is no person.
    blank = table
    for key in keys:
        blank = blank.filter(compute.equal(compute.utf8_trim_whitespace(blank[key]), ""))
    if len(blank):
        return None
    return {name: table[key] for name, key in zip(names, keys, strict=True)}


def _quotes_are_simple(stream: BinaryIO, separator: str) -> bool:
    """Do all quotation marks enclose whole cells, within a line? pyarrow forgives stray ones."""
    edge = re.escape(separator.encode()) + rb"\r\n"
    cell = re.compile(rb'"(?<![^%b]")(?:[^"\r\n]++|"")*+"(?![^%b])' % (edge, edge))
    while block := stream.read(1 << 16) + stream.readline():
        if b'"' in block and b'"' in cell.sub(b"", block.removeprefix(b"\xef\xbb\xbf")):
            return False
    return True
