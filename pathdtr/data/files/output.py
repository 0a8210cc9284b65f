"""Write outputs whole or not at all, and never at the cost of earlier ones."""

import shutil
import tempfile
import uuid
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from pathdtr.basics.errors import PathdtrError, PathdtrWarning, listing
from pathdtr.data.files.edits import keepsake, seal, was_edited

Writer = Callable[[Path], object]
_REMEDY = "Close it if it is open in Excel, and check that the disk has room and you may write."


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Fail before long work, not after it. Nothing is created."""
    target = folder
    try:
        places = (folder, *folder.resolve().parents)
        if not (existing := next((place for place in places if place.exists()), None)):
            raise PathdtrError(
                f"{folder} can't be written: its drive or network share was not found. "
                "Connect it, or choose another folder."
            )
        # tempfile would retry for hours in a Windows folder that we may not write to.
        probe = existing / f".pathdtr-{uuid.uuid4().hex[:8]}"
        probe.write_bytes(b"\0")
        probe.unlink()
        for name in names:
            if (target := folder / name).exists():
                target.open("r+b").close()
    except OSError as error:
        raise PathdtrError(f"{target} can't be written ({error.strerror}). {_REMEDY}") from None


def write_all(folder: Path, writers: Mapping[str, Writer], microdata: bool = False) -> None:
    """Write each named file aside, then swap them all in.

    If that fails, the old files stay as they were, and finished new ones are kept aside.
    """
    check_writable(folder, ())
    folder.mkdir(parents=True, exist_ok=True)
    staging = _staging(folder, microdata)
    finished = []
    name = ""
    try:
        for name, writer in writers.items():
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            writer(staging / name)
            seal(staging / name)
            finished.append(name)
        name = ""
        edited = _swap(staging, folder, finished)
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
    for old, aside in edited.items():
        warnings.warn(
            f"{old} had been edited, or was not written by this release, so it was kept as "
            f"{aside.name}. It is no part of this run: move it before you send the folder for "
            "vetting.",
            PathdtrWarning,
            stacklevel=2,
        )
    if left := sorted(path.name for path in folder.glob("unsaved-*")):
        warnings.warn(
            f"{folder} also holds {listing(left)}, left by a run that did not finish. What is in "
            "there may not be suppressed. Delete it before you send the folder for vetting.",
            PathdtrWarning,
            stacklevel=2,
        )


def _staging(folder: Path, microdata: bool) -> Path:
    """A new folder beside the output folder, which goes for vetting and so must hold no leftovers.

    Microdata stay within the folder that the user chose, as does all if we may not write beside it.
    """
    place, mark = folder.resolve(), uuid.uuid4().hex[:8]
    # Made inside, it takes the folder's permissions. The move proves that files can come back.
    inside = folder / f"unsaved-{mark}"
    inside.mkdir()
    if not microdata:
        with suppress(OSError):
            return inside.rename(place.parent / f"unsaved-{place.name[:40]}-{mark}")
    return inside


def _swap(staging: Path, folder: Path, names: list[str]) -> dict[Path, Path]:
    """Gives the old files that had been edited, and where each now is."""
    earlier = Path(tempfile.mkdtemp(prefix="earlier-", dir=staging))
    moves, edited = [], {}
    for number, name in enumerate(names):
        if (old := folder / name).is_dir():
            raise IsADirectoryError(21, "a folder has that name", str(old))
        if old.exists():
            if was_edited(old, staging / name):
                edited[old] = keepsake(old)
            moves.append((old, edited.get(old, earlier / str(number))))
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
    return edited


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
