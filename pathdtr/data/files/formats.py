"""Read one data file of any supported format."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Literal

import pandas as pd

from pathdtr.basics.arrays import SAS_ZERO
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.provenance import ORIGIN_KEY
from pathdtr.data.files import delimited, parquet, r_data, spreadsheets, statistical
from pathdtr.data.files.common import Header, ReadOptions, accessing
from pathdtr.data.files.non_answers import non_answers
from pathdtr.data.files.text import as_text

_TEXT = (".tsv", ".tsv.gz", ".csv", ".csv.gz", ".tab", ".txt", ".txt.gz")
# Each adapter has read_header and read_columns. Best first: the formats that keep labels, types
# and long names, then text, then the lossy ones.
READABLE: dict[str, ModuleType] = {
    **dict.fromkeys((".sav", ".zsav", ".dta", ".sas7bdat"), statistical),
    **dict.fromkeys(_TEXT, delimited),
    ".parquet": parquet,
    ".xpt": statistical,
    ".xlsx": spreadsheets,
    ".por": statistical,
    **dict.fromkeys((".rds", ".rdata", ".rda"), r_data),
}
_CPORT = (
    "is a SAS CPORT transport file, which only SAS can open. Download the SPSS, Stata or "
    "delimited version instead, or convert it to .sas7bdat in SAS with PROC CIMPORT."
)
UNREADABLE = {
    ".stc": _CPORT,
    ".cpt": _CPORT,
    ".zip": "is a zip archive. Unzip it, and give the folder.",
    ".xls": "is in the old Excel format. Save it as .xlsx.",
}


def read_table(
    path: str | PathLike[str],
    columns: Sequence[str] | None = None,
    *,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a SAS, SPSS, Stata, R, Parquet, text or Excel file's raw codes.

    Parameters
    ----------
    path : path
        A .sas7bdat, .xpt, .sav, .zsav, .por, .dta, .rds, .RData, .rda, .parquet, .xlsx, .csv,
        .tsv, .tab or .txt file. Text may be gzipped.
    columns : list of str, optional
        The columns to read, in any letter case. They come back spelled as you gave them.
    encoding, decimal, sheet : str, optional
        Needed only where a message asks for one.

    Returns
    -------
    DataFrame
        SPSS user-missing codes keep their values; `attrs["user_missing"]` has their ranges.
        SAS and Stata special missing values are NaNs that keep their letter for `read_panel`;
        `attrs["special_missing"]` counts them. `attrs["non_answers"]` has, as ranges too, the
        codes that the file labels "Don't know" or the like.

    Examples
    --------
    >>> import pandas as pd, pathdtr
    >>> pd.DataFrame({"PID": [11, 12], "ECIG": [1, -9]}).to_stata("synthetic.dta")
    >>> pathdtr.read_table("synthetic.dta", ["ecig"])["ecig"].astype(int).tolist()
    [1, -9]
    """
    if decimal not in (None, ".", ","):
        raise PathdtrError('`decimal` must be "." or ",".')
    options = ReadOptions(encoding, decimal, sheet)
    header = read_header(Path(path), options)
    if columns is None:
        wanted = {
            name: header.find(name) if header.names.count(name) > 1 else name
            for name in header.names
        }
    else:
        wanted = {n: header.find(n) for n in ([columns] if isinstance(columns, str) else columns)}
    table = read_columns(Path(path), wanted, options)
    spans = {}
    for name, spelling in wanted.items():
        if codes := non_answers(header.value_labels.get(spelling, {})):
            spans[name] = [[code, code] for code in codes]
    if spans:
        table.attrs["non_answers"] = spans
    return table


def format_of(path: Path) -> str | None:
    name = path.name.lower()
    return next((ending for ending in (*READABLE, *UNREADABLE) if name.endswith(ending)), None)


def unknown_format(*names: str) -> PathdtrError:
    verb, each, one = ("is", "it", "it") if len(names) == 1 else ("are", "the data", "a file")
    return PathdtrError(
        f"{listing(names, 3)} {verb} not in a known format. Save {each} as one of "
        f"{listing(READABLE, 20)}. If {one} is delimited text, giving it the ending .txt is enough."
    )


@contextmanager
def _reader(path: Path) -> Iterator[ModuleType]:
    with accessing(path):
        if not path.is_file():
            raise PathdtrError(f"There is no file {path}. Check the path.")
        ending = format_of(path)
        with path.open("rb") as stream:
            if stream.read(80).startswith((b"**COMPRESSED**", b"LIB CONTROL")):
                ending = ".stc"
        if ending in UNREADABLE:
            raise PathdtrError(f"{path.name} {UNREADABLE[ending]}")
        if ending is None:
            raise unknown_format(path.name)
        yield READABLE[ending]


def read_header(path: Path, options: ReadOptions) -> Header:
    with _reader(path) as reader:
        header: Header = reader.read_header(path, options)
    return header


def read_columns(path: Path, wanted: dict[str, str], options: ReadOptions) -> pd.DataFrame:
    """`wanted` maps each name to return to the file's own spelling of it."""
    if not wanted:
        raise PathdtrError(f"No column of {path.name} was asked for. Name at least one.")
    with _reader(path) as reader:
        table = reader.read_columns(path, list(dict.fromkeys(wanted.values())), options)
    return mend(select(table, wanted), path.name)


def mend(table: pd.DataFrame, source: str) -> pd.DataFrame:
    """Undo pandas.read_sas, which gives bytes for text and a tiny number for zero.

    Its faults live on in whatever file its table was saved to.
    """
    for name, column in table.items():
        if column.dtype.kind == "f" and (zeros := column.isin([SAS_ZERO])).any():
            table[name] = column.mask(zeros, 0.0)
        elif column.dtype == object and bytes in set(map(type, column)):
            table[name] = [as_text(cell, f"{source}, column {name}") for cell in column]
    return table


def select(table: pd.DataFrame, wanted: dict[str, str]) -> pd.DataFrame:
    """Pick and rename columns, with what `attrs` says about their missing codes."""
    chosen = table[list(wanted.values())].set_axis(list(wanted), axis=1)
    chosen.attrs = {
        key: {
            name: table.attrs[key][own] for name, own in wanted.items() if own in table.attrs[key]
        }
        for key in ("user_missing", "special_missing", "single_precision")
        if key in table.attrs
    } | {key: value for key, value in table.attrs.items() if key == ORIGIN_KEY}
    return chosen


def checksum(path: Path) -> str:
    with accessing(path), path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
