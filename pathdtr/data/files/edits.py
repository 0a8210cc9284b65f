"""Tell when a user has worked in a file that is about to be replaced.

A workbook or manuscript is sealed as it is written: its properties hold a fingerprint of all its
parts. Whatever program changes any of them, the fingerprint no longer fits.
"""

import hashlib
import re
import time
from itertools import count
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

_SEALED = (".xlsx", ".docx")
_PROPERTIES, _LONGEST_PROPERTIES = "docProps/core.xml", 100_000
_IDENTIFIER = re.compile(rb"<dc:identifier\b[^>]*(/>|>[^<]*</dc:identifier>)")
_SEAL = '<dc:identifier xmlns:dc="http://purl.org/dc/elements/1.1/">{}</dc:identifier>'


def was_edited(old: Path, new: Path) -> bool:
    """People add to workbooks, manuscripts and plans. Other outputs are only read."""
    if old.suffix.lower() == ".toml":
        return old.read_bytes() != new.read_bytes()
    return old.suffix.lower() in _SEALED and old.stat().st_size > 0 and not _seal_fits(old)


def seal(path: Path) -> None:
    """Put the fingerprint into a workbook or manuscript that has just been written."""
    if path.suffix.lower() not in _SEALED:
        return
    try:
        with ZipFile(path) as archive:
            fingerprint = _fingerprint(archive)
            parts = [(entry, archive.read(entry)) for entry in archive.infolist()]
    except (BadZipFile, KeyError):
        return
    with ZipFile(path, "w") as archive:
        for entry, content in parts:
            if entry.filename == _PROPERTIES:
                body, bracket, root = _IDENTIFIER.sub(b"", content).rpartition(b"</")
                content = body + _SEAL.format(fingerprint).encode() + bracket + root
            # A picture is compressed already, and takes long to compress again.
            is_picture = entry.filename.endswith(".png")
            archive.writestr(entry, content, ZIP_STORED if is_picture else ZIP_DEFLATED)


def _seal_fits(path: Path) -> bool:
    try:
        with ZipFile(path) as archive:
            return _fingerprint(archive).encode() in _properties(archive)
    except (BadZipFile, KeyError):  # With a password, for one, it is no zip.
        return False


def _properties(archive: ZipFile) -> bytes:
    with archive.open(_PROPERTIES) as part:
        return part.read(_LONGEST_PROPERTIES)


def _fingerprint(archive: ZipFile) -> str:
    """Of the other properties, and of each other part by the checksum that the zip records."""
    parts = sorted(
        (entry.filename, entry.file_size, entry.CRC)
        for entry in archive.infolist()
        if entry.filename != _PROPERTIES
    )
    other_properties = _IDENTIFIER.sub(b"", _properties(archive))
    return hashlib.sha256(repr(parts).encode() + other_properties).hexdigest()


def keepsake(path: Path) -> Path:
    """An unused name beside `path`, with the day on which it was last saved."""
    day = time.strftime("%Y-%m-%d", time.localtime(path.stat().st_mtime))
    stem = f"{path.stem}-edited-{day}"
    names = (path.with_stem(stem if k == 1 else f"{stem}-{k}") for k in count(1))
    return next(name for name in names if not name.exists())
