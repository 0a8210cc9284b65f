"""Write outputs whole or not at all, and never at the cost of earlier ones."""

import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import pandas as pd

from pathdtr.basics.errors import PathdtrError

Writer = Callable[[Path], object]
_REMEDY = "Close it if it is open in Excel, and check that the disk has room and you may write."


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Fail before long work, not after it. Nothing is created."""
    target = folder
    try:
        existing = next(place for place in (folder, *folder.resolve().parents) if place.exists())
        # tempfile would retry for hours in a Windows folder that we may not write to.
        probe = existing / f".pathdtr-{uuid.uuid4().hex[:8]}"
        probe.write_bytes(b"\0")
        probe.unlink()
        for name in names:
            if (target := folder / name).exists():
                target.open("r+b").close()
    except OSError as error:
        raise PathdtrError(f"{target} can't be written ({error.strerror}). {_REMEDY}") from None


def write_all(folder: Path, writers: Mapping[str, Writer]) -> None:
    """Write each named file aside, then swap them all in.

    If that fails, the old files stay as they were, and finished new ones are kept in a subfolder.
    """
    check_writable(folder, ())
    folder.mkdir(parents=True, exist_ok=True)
    staging = folder / f"unsaved-{uuid.uuid4().hex[:8]}"
    finished = []
    name = ""
    try:
        for name, writer in writers.items():
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            writer(staging / name)
            finished.append(name)
        name = ""
        _swap(staging, folder, finished)
    except BaseException as error:
        if name and name not in finished:
            (staging / name).unlink(missing_ok=True)
        if not finished:
            shutil.rmtree(staging, ignore_errors=True)
        kept = f" What was finished is in {staging}." if finished else ""
        if isinstance(error, OSError):
            culprit = name or Path(error.filename or "").name
            raise PathdtrError(
                f"{folder / culprit} can't be written ({error.strerror}). {_REMEDY} "
                f"Earlier outputs are unchanged.{kept}"
            ) from None
        error.add_note(f"Earlier outputs are unchanged.{kept}")
        raise
    shutil.rmtree(staging, ignore_errors=True)


def _swap(staging: Path, folder: Path, names: list[str]) -> None:
    earlier = Path(tempfile.mkdtemp(prefix="earlier-", dir=staging))
    moves = []
    for number, name in enumerate(names):
        if (folder / name).is_dir():
            raise IsADirectoryError(21, "a folder has that name", str(folder / name))
        if (folder / name).exists():
            moves.append((folder / name, earlier / str(number)))
    moves += [(staging / name, folder / name) for name in names]
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        earlier.rmdir()
        raise


def write_one(path: Path, writer: Writer) -> None:
    write_all(path.parent, {path.name: writer})


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write numbers in full, and text so that a spreadsheet never takes it for a formula."""

    def guard(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    safe = table.rename(columns=guard)
    for name in safe.columns[[kind.kind not in "biuf" for kind in safe.dtypes]]:
        safe[name] = safe[name].map(guard)
    text = safe.to_csv(index=False, lineterminator="\n")
    # Excel needs a byte-order mark to read accents; R stumbles on one, so omit it otherwise.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")
