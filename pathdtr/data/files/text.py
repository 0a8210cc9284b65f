"""Work out how a text file is encoded."""

import codecs
import warnings

from pathdtr.basics.errors import PathdtrError, PathdtrWarning

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


def detect_encoding(start: bytes, declared: str | None = None) -> str:
    """Trust a byte-order mark, then the user, then the zero bytes of UTF-16, then UTF-8."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if declared:
        try:
            "".encode(declared)
        except LookupError:
            raise PathdtrError(
                f'The encoding "{declared}" is unknown. Use a name such as "utf-8" or "cp1252".'
            ) from None
        return declared
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 4 else "utf-8"


def as_text(cell: object, where: str) -> object:
    """Decode a cell that holds bytes, and leave any other as it is."""
    if not isinstance(cell, bytes):
        return cell
    return repair(cell.decode(errors="surrogateescape"), where, "decode the column yourself")


def repair(text: str, where: str, remedy: str) -> str:
    """Read bytes that were not UTF-8, and were kept by "surrogateescape", as Windows-1252."""
    try:
        text.encode()
    except UnicodeEncodeError:
        warnings.warn(
            f"{where} is not UTF-8, so its accented letters were read as Windows-1252. If they "
            f"look wrong, {remedy}.",
            PathdtrWarning,
            stacklevel=2,
        )
        return text.translate(_WINDOWS_1252)
    return text
