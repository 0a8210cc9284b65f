"""SAS, SPSS and Stata files, through pyreadstat."""

import re
import warnings
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyreadstat
from pyreadstat.pyreadstat import parser_entry_point

from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.data.files.common import Header, ReadOptions
from pathdtr.data.files.special_missing import tagged
from pathdtr.data.files.transport import check_transport

# read_xport and read_por always blank the missing codes. The parser behind them can keep them.
READERS: dict[str, Any] = {
    ".sav": pyreadstat.read_sav,
    ".zsav": pyreadstat.read_sav,
    ".dta": pyreadstat.read_dta,
    ".sas7bdat": pyreadstat.read_sas7bdat,
    ".xpt": partial(parser_entry_point, parser_format="xport"),
    ".por": partial(parser_entry_point, parser_format="por"),
}

# For each family: its day zero, and for its display formats, the milliseconds in one unit.
_DAY = 86_400_000
_SPSS = ("1582-10-14", {r"D?TIME[\d.]*": 0, r"([AEJS]?DATE|DATETIME|YMDHMS)[\d.]*": 1000})
_STATA = ("1960-01-01", {r"%-?t[cC].*": 1, r"%-?t?d.*": _DAY})
_SAS = (
    "1960-01-01",
    {
        r"(TIME|HHMM|TOD)[\d.]*": 0,
        r"(DATETIME|[BE]8601DT)[\d.]*": 1000,
        r"(DATE|WEEKDATE|[BE]8601DA|(YYMMDD|MMDDYY|DDMMYY)[A-Z]?)[\d.]*": _DAY,
    },
)
_CALENDARS = {".sav": _SPSS, ".zsav": _SPSS, ".por": _SPSS, ".dta": _STATA}


_FAILURES = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError)
_RENAMED = re.compile(r"column '(.*)' is duplicated, renamed to '(.*)'")


def _parse(path: Path, options: ReadOptions, **request: Any) -> tuple[Any, Any, bool]:
    """Also says whether the text had to be read as Latin-1, which accepts any bytes."""
    reader = READERS[path.suffix.lower()]
    request |= {"user_missing": True, "disable_datetime_conversion": True, "output_format": "dict"}
    failure: Exception | None = None
    for encoding in (options.encoding, "latin1"):
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                data, meta = reader(str(path), encoding=encoding, **request)
        except _FAILURES as error:
            failure = failure or error
            continue
        # pyreadstat renames the second of two columns of one name, which would hide the clash.
        own = {m[2]: m[1] for w in caught if (m := _RENAMED.search(str(w.message)))}
        meta.column_names = [own.get(name, name) for name in meta.column_names]
        return data, meta, failure is not None
    _raise_if_locked(path, str(failure))
    raise PathdtrError(
        f"{path.name} can't be read as a {path.suffix} file ({str(failure)[:150]}). It may be "
        "damaged, cut short or in another format. Download or export it again."
    )


def _raise_if_locked(path: Path, failure: str) -> None:
    """Windows can keep pyreadstat from a file that Python may open, or lock a part of one."""
    if "unable to open" in failure.lower():
        raise OSError("it is in use")
    with path.open("rb") as stream:
        while stream.read(1 << 20):
            pass


def read_header(path: Path, options: ReadOptions) -> Header:
    _, meta, _ = _parse(path, options, metadataonly=True)
    labels = {name: label for name, label in meta.column_names_to_labels.items() if label}
    sets = _catalog(path) if path.suffix.lower() == ".sas7bdat" else meta.value_labels
    value_labels = {
        name: {
            # pyreadstat gives a special missing value as its bare letter.
            f".{code}" if isinstance(code, str) and kind != "string" else code: label
            for code, label in sets.get(meta.variable_to_label.get(name), {}).items()
        }
        for name, kind in meta.readstat_variable_types.items()
    }
    return Header(path.name, meta.column_names, labels, meta.file_label or "", value_labels)


def _catalog(path: Path) -> dict[str, Any]:
    """SAS keeps value labels in a file apart. They are only shown, so we can do without."""
    for catalog in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        with suppress(*_FAILURES, OSError):
            return dict(pyreadstat.read_sas7bcat(str(catalog))[1].value_labels)
    return {}


def read_columns(path: Path, names: list[str], options: ReadOptions) -> pd.DataFrame:
    if path.suffix.lower() == ".xpt":
        widths = _parse(path, options, metadataonly=True)[1].variable_storage_width
        check_transport(path, sum(widths.values()))
    data, meta, guessed = _parse(path, options, usecols=names)
    if absent := [name for name in names if name not in data]:
        raise PathdtrError(
            f"{path.name}: the column {listing(absent)} can't be read, perhaps because of an "
            'accented name. Set the `encoding` option, such as "cp1252" or "utf-8".'
        )
    columns: dict[str, Any] = {}
    special = {}
    for name in names:
        values = data.pop(name)
        if meta.readstat_variable_types[name] == "string":
            if guessed and not all(text.isascii() for text in values if isinstance(text, str)):
                raise PathdtrError(
                    f"{path.name}: the text in {name} is not in the encoding that was declared. "
                    'Set the `encoding` option to the true one, such as "cp1252" or "utf-8".'
                )
            columns[name] = pd.Series(values, dtype=None if values else object)
            continue
        if letters := meta.missing_user_values.get(name):
            special[name] = dict(Counter(f".{v.upper()}" for v in values if isinstance(v, str)))
            nans = {letter: tagged(letter) for letter in letters}
            values = [nans.get(value, value) for value in values]
        display = meta.original_variable_types.get(name) or ""
        columns[name] = _as_time(
            np.fromiter(values, float, len(values)), display, path.suffix.lower()
        )
    table = pd.DataFrame(columns)
    if special:
        table.attrs["special_missing"] = special
    if single := [name for name in names if meta.readstat_variable_types[name] == "float"]:
        table.attrs["single_precision"] = dict.fromkeys(single, True)
    if meta.missing_ranges:
        table.attrs["user_missing"] = {
            name: [[span["lo"], span["hi"]] for span in spans]
            for name, spans in meta.missing_ranges.items()
            if name in columns
        }
    return table


def _as_time(numbers: Floats, display: str, suffix: str) -> np.ndarray:
    """Convert dates here, since pyreadstat gives up on a whole file for one impossible date."""
    origin, formats = _CALENDARS.get(suffix, _SAS)
    unit = next((unit for form, unit in formats.items() if re.fullmatch(form, display)), None)
    if unit is None or (np.abs(numbers) * (unit or 1000) > 2**62).any():
        return numbers
    spans = np.full(len(numbers), np.timedelta64("NaT", "ms"))
    known = ~np.isnan(numbers)
    spans[known] = np.round(numbers[known] * (unit or 1000)).astype(np.int64)
    return spans + np.datetime64(origin, "ms") if unit else spans
