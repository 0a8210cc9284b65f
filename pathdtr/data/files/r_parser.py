"""rdata's parser, with its faults mended. Importing this needs the `r` extra."""

import bz2
import gzip
import io
import lzma
import shutil
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, parse_data
from rdata.parser._xdr import ParserXDR

_UNPACKERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZ": bz2.open,
    b"\xfd7": lzma.open,
}
# Kinds of object that rdata lacks, and that come with fitted models. A workspace can't be read
# past one, so each is taken for a kind that is laid out alike. None can be a table's column.
_STAND_INS = {
    252: 253,  # An unbound value, as the global environment.
    250: 253,  # The base namespace, likewise.
    248: 249,  # A package's environment, as a namespace.
    24: 9,  # Raw bytes, as one string.
}
# Within compiled code, the kinds that share a list of repeated parts with the code around them.
_PARTS_OF_CODE = (2, 6, 21, 239, 240, 243, 244)


def _deferred(state: Any) -> tuple[Any, Any]:
    """Numbers that R has yet to turn into text. rdata would spell an NA among them as "nan"."""
    info, strings = DEFAULT_ALTREP_MAP[b"deferred_string"](state)
    numbers = np.ma.filled(state.value[0].value.astype(float), np.nan)
    for position in np.flatnonzero(np.isnan(numbers)):
        strings[position].value = None
    return info, strings


def _sequence(state: Any) -> tuple[Any, Any]:
    """R's n:1, which rdata would end two values early."""
    info, _ = DEFAULT_ALTREP_MAP[b"compact_intseq"](state)
    length, start, step = map(int, state.value)
    return info, start + step * np.arange(length)


_COMPACT_FORMS = {
    **DEFAULT_ALTREP_MAP,
    b"deferred_string": _deferred,
    b"compact_intseq": _sequence,
    b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"],
}


def _is_factor(node: Any) -> bool:
    entry = node.attributes if node.info.type.name == "INT" else None
    while entry is not None and entry.tag:
        if (entry.tag.referenced_object or entry.tag).value.value == b"class":
            return any(name.value == b"factor" for name in entry.value[0].value)
        entry = entry.value[1]
    return False


class _Parser(ParserXDR):
    def parse_int(self) -> int:
        """rdata makes an array of each, which takes a fifth of its time."""
        return int(struct.unpack(">i", self.file.read(4))[0])

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
    ) -> Any:
        if info_int in _PARTS_OF_CODE:
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
        with self.file.getbuffer() as content:
            kind = self.file.tell() + 3
            content[kind] = _STAND_INS.get(content[kind], content[kind])
        node = super().parse_R_object(reference_list, None, info_int)
        if _is_factor(node):  # A survey has thousands. As 0 for NA, most fit in a byte a row.
            codes = np.maximum(np.ma.getdata(node.value), 0)  # R stores NA as the least integer.
            node.value = codes.astype(np.min_scalar_type(codes.max(initial=0)))
        return node


def parse(content: bytes) -> Any:
    stream = io.BytesIO()  # Unpacked by pieces, so that a large file is in memory only once.
    shutil.copyfileobj(_UNPACKERS.get(content[:2], lambda raw: raw)(io.BytesIO(content)), stream)
    stream.seek(0)
    stream.seek(5 if stream.read(3) == b"RDX" else 0)
    if stream.read(2) != b"X\n":  # Saved with ascii = TRUE, which is rare.
        return parse_data(stream.getvalue(), altrep_constructor_dict=_COMPACT_FORMS)
    parser = _Parser(memoryview(b""), expand_altrep=True, altrep_constructor_dict=_COMPACT_FORMS)
    parser.file = stream
    parsed = parser.parse_all()
    parser.check_complete()
    return parsed
