"""Tell when a user has worked in a file that is about to be replaced."""

import time
from itertools import count
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from pathdtr.basics.fingerprint import fingerprint

_LONGEST_TEXT = 50_000_000


def was_edited(old: Path, new: Path) -> bool:
    """People type into workbooks, manuscripts and plans. Other outputs are only read."""
    if old.suffix.lower() == ".toml":
        return old.read_bytes() != new.read_bytes()
    return (
        old.suffix.lower() in (".xlsx", ".docx") and old.stat().st_size > 0 and _saved_by_hand(old)
    )


def _saved_by_hand(document: Path) -> bool:
    """With a password it is no zip. Excel and LibreOffice record who saved a workbook, and we
    don't. A manuscript holds the fingerprint of its text as we wrote it."""
    try:
        with ZipFile(document) as archive:
            properties = archive.open("docProps/core.xml").read(100_000)
            if document.suffix.lower() == ".xlsx":
                return b"lastModifiedBy" in properties
            text = archive.open("word/document.xml").read(_LONGEST_TEXT)
            return fingerprint(text).encode() not in properties
    except (BadZipFile, KeyError):
        return True


def keepsake(path: Path) -> Path:
    """An unused name beside `path`, with the day on which it was last saved."""
    day = time.strftime("%Y-%m-%d", time.localtime(path.stat().st_mtime))
    names = (path.with_stem(f"{path.stem}-edited-{day}" + f"-{k}" * (k > 1)) for k in count(1))
    return next(name for name in names if not name.exists())
