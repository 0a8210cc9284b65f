"""Save a household table as CSV, with a companion file for what CSV can't hold.

Results depend on some of that: the whole survey's PSUs, and which columns are factors.
"""

import json
from pathlib import Path

import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.members import PAIR
from pathdtr.basics.provenance import Origin
from pathdtr.basics.validation import Record
from pathdtr.data.files.common import accessing
from pathdtr.data.files.formats import checksum, format_of
from pathdtr.data.files.output import write_all, write_csv
from pathdtr.data.files.settings import check_format, validate

FORMAT = 1
_IDENTIFIERS = ("household", "id", *PAIR.columns("id"))


class Factor(Record):
    levels: tuple[str, ...]
    ordered: bool = False


class Companion(Record):
    """`sha256` is the table's, as it was written."""

    format: int = FORMAT
    sha256: str = ""
    origin: Origin = Origin()
    factors: dict[str, Factor] = {}


def companion_of(table: Path) -> Path:
    stem = table.name[: -len(format_of(table) or "") or None]
    return table.with_name(f"{stem}.origin.json")


def save_table(table: pd.DataFrame, path: Path) -> None:
    factors = {}
    for name, column in table.items():
        if column.dtype.kind == "O" and name not in (*_IDENTIFIERS, "stratum", "psu"):
            factor = pd.Categorical(column)
            levels = tuple(map(str, factor.categories))
            factors[str(name)] = Factor(levels=levels, ordered=factor.ordered)

    def write_companion(file: Path) -> None:
        sha256 = checksum(file.with_name(path.name))
        companion = Companion(sha256=sha256, origin=Origin.of(table), factors=factors)
        file.write_text(json.dumps(companion.model_dump(mode="json"), indent=1), encoding="ascii")

    writers = {
        path.name: lambda file: write_csv(table, file),
        companion_of(path).name: write_companion,
    }
    write_all(path.parent, writers, microdata=True)


def read_companion(table: Path) -> Companion | None:
    path = companion_of(table)
    with accessing(path):
        if not path.is_file():
            return None
        limits.within(f"bytes in {path.name}", path.stat().st_size, limits.RESULTS_BYTES)
        raw = path.read_bytes()
    try:
        content = dict(json.loads(raw))
    except (ValueError, TypeError, RecursionError):
        raise PathdtrError(
            f"{path.name}, which describes {table.name}, is damaged. Run `pathdtr pairs` again."
        ) from None
    check_format(content.get("format"), FORMAT, path.name)
    return validate(Companion, content, path.name)
