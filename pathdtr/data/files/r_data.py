"""R's .rds, .RData and .rda files, through rdata's parser. Nothing in them is ever run."""

import warnings
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.data.files.common import Header, ReadOptions
from pathdtr.data.files.special_missing import tagged
from pathdtr.data.files.text import detect_encoding, repair

_LATIN1, _UTF8 = 1 << 2, 1 << 3  # R's marks on a string.
_MILLISECONDS = {"Date": 86_400_000, "POSIXct": 1000}


@dataclass(frozen=True)
class _Object:
    """An R object. `encoding` is that of the strings which carry no mark."""

    node: Any
    encoding: str

    def entries(self) -> dict[str, "_Object"]:
        """The items of a pairlist, which is how R keeps attributes and a workspace."""
        found, node = {}, self.node
        while node is not None and node.info.type.name == "LIST" and node.tag:
            symbol = node.tag.referenced_object or node.tag
            found[str(self._text(symbol.value))] = _Object(node.value[0], self.encoding)
            node = node.value[1]
        return found

    def attribute(self, name: str) -> "_Object":
        attributes = _Object(self.node and self.node.attributes, self.encoding).entries()
        return attributes.get(name, _Object(None, self.encoding))

    def values(self) -> Any:
        """A vector as a list of text or an array of floats. Anything else is empty."""
        kind = self.node and self.node.info.type.name
        if kind == "STR":
            return [self._text(item) for item in self.node.value]
        if kind in ("INT", "LGL"):
            return np.ma.filled(self.node.value.astype(float), np.nan)
        return np.array(np.ma.getdata(self.node.value), dtype=float) if kind == "REAL" else []

    def _text(self, string: Any) -> str | None:
        if string.value is None:
            return None
        mark = string.info.gp
        encoding = "cp1252" if mark & _LATIN1 else "utf-8" if mark & _UTF8 else self.encoding
        return str(string.value.decode(encoding, "surrogateescape"))


# Even the names take a parse of the whole file, so a few are kept until their columns are read.
_PARSED: dict[object, _Object] = {}
_MOST_PARSED = 8


def _version(path: Path, options: ReadOptions) -> object:
    return zlib.crc32(path.read_bytes()), path.resolve(), options.encoding, options.sheet


def _data_frame(path: Path, options: ReadOptions) -> _Object:
    try:
        from pathdtr.data.files.r_parser import parse
    except ImportError:
        raise PathdtrError(
            f"{path.name} is an R file, which needs the rdata package. Install pathdtr's `r` "
            "extra, or save the table from R with write.csv."
        ) from None
    content, encoding = path.read_bytes(), detect_encoding(b"", options.encoding)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = parse(content)
    except MemoryError:
        raise
    except Exception:  # rdata has no error of its own.
        raise PathdtrError(
            f"{path.name} can't be read as an R file. It may be damaged, cut short or hold objects "
            "of a rare kind. Download it again, or save the data frame alone with saveRDS."
        ) from None
    if not options.encoding and (parsed.extra.encoding or "").startswith(("CP", "ISO")):
        encoding = detect_encoding(b"", parsed.extra.encoding)
    top = _Object(parsed.object, encoding)
    objects = top.entries() or {options.sheet or "": top}
    frames = {n: o for n, o in objects.items() if "data.frame" in o.attribute("class").values()}
    if not frames:
        raise PathdtrError(f"{path.name} holds no data frame. Save the table from R as one.")
    if options.sheet in frames:
        return frames[options.sheet]
    if len(frames) > 1:
        raise PathdtrError(
            f"{path.name} holds the data frames {listing(frames)}. Name the one with the data in "
            "the `sheet` option, or save it alone with saveRDS."
        )
    return next(iter(frames.values()))


def _repaired(texts: Any, where: str) -> list[Any]:
    return [text and repair(text, where, "set the `encoding` option") for text in texts]


def _columns(frame: _Object, source: str) -> list[tuple[str, _Object]]:
    names = _repaired(frame.attribute("names").values(), f"The header of {source}")
    nodes = (_Object(node, frame.encoding) for node in frame.node.value)
    return [(name or "", node) for name, node in zip(names, nodes, strict=False)]


def read_header(path: Path, options: ReadOptions) -> Header:
    frame = _PARSED[_version(path, options)] = _data_frame(path, options)
    if len(_PARSED) > _MOST_PARSED:
        del _PARSED[next(iter(_PARSED))]
    columns = _columns(frame, path.name)
    names = [name for name, _ in columns]
    # The foreign package, which ICPSR uses, labels the frame; haven labels each column.
    listed = frame.attribute("variable.labels")
    labels = dict(zip(listed.attribute("names").values(), listed.values(), strict=False))
    value_labels = {}
    for name, column in columns:
        labels |= dict(zip([name], column.attribute("label").values(), strict=False))
        codes = column.attribute("labels")
        value_labels[name] = dict(
            zip(codes.values(), codes.attribute("names").values(), strict=False)
        )
    labels = {name: label for name, label in labels.items() if label and isinstance(label, str)}
    return Header(path.name, [name for name in names if name], labels, value_labels=value_labels)


def read_columns(path: Path, names: list[str], options: ReadOptions) -> pd.DataFrame:
    frame = _PARSED.pop(_version(path, options), None) or _data_frame(path, options)
    columns = dict(_columns(frame, path.name))
    table = pd.DataFrame({n: _column(columns[n], f"{path.name}, column {n}") for n in names})
    declared = {name: spans for name in names if (spans := _user_missing(columns[name]))}
    if declared:
        table.attrs["user_missing"] = declared
    return table


def _user_missing(column: _Object) -> list[list[Any]]:
    span = list(column.attribute("na_range").values())
    return [[code, code] for code in column.attribute("na_values").values()] + [span] * bool(span)


def _column(column: _Object, where: str) -> Any:
    values, classes = column.values(), column.attribute("class").values()
    is_matrix = np.prod(column.attribute("dim").values()[1:]) > 1
    if is_matrix or column.node.info.type.name not in ("STR", "INT", "LGL", "REAL"):
        raise PathdtrError(f"{where} is not a simple vector. In R, make it numbers or text.")
    if isinstance(values, list):
        return pd.Series(_repaired(values, where), dtype=None if values else object)
    if "factor" in classes:
        levels = _repaired(column.attribute("levels").values(), where)
        cells = np.array([None, *levels], dtype=object)[np.nan_to_num(values).astype(int)]
        known = [level for level in dict.fromkeys(levels) if level is not None]
        return pd.Categorical(cells, known, ordered="ordered" in classes)
    if "integer64" in classes:
        whole = values.view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    # R's NA is a signalling NaN, in whose fifth byte haven keeps a special missing value's letter.
    blank = np.isnan(values)
    letters = (values.view(np.uint64)[blank] >> 32 & 0xFF).tolist()
    nans = {code: tagged(chr(code)) if 64 < code < 123 else np.nan for code in set(letters)}
    values[blank] = [nans[code] for code in letters]
    for name, unit in _MILLISECONDS.items():
        if name in classes:
            return pd.to_datetime(values * unit, unit="ms", errors="coerce")
    return values
