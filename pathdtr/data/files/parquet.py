"""Parquet files, through pyarrow."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from pathdtr.basics.errors import PathdtrError, PathdtrWarning
from pathdtr.data.files.common import Header, ReadOptions

# pyarrow and R's arrow, and polars.
_KEEP_LEVELS = ("parquet-cpp", "Polars")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import pyarrow.parquet

    with path.open("rb") as stream:
        try:
            yield pyarrow.parquet.ParquetFile(stream)
        except (pyarrow.ArrowException, OSError) as error:
            if getattr(error, "errno", None):  # The system's own, which pyarrow passes on.
                raise
            raise PathdtrError(
                f"{path.name} can't be read as a Parquet file. It may be damaged, cut short or in "
                "another format. Download or export it again."
            ) from None


def _counted_indexes(file: Any) -> dict[str, range]:
    """pandas stores an index that runs 1, 2, 3 as its two ends, and not as a column."""
    indexes = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    spans = {
        str(index["name"]): range(index["start"], index["stop"], index["step"])
        for index in indexes
        if isinstance(index, dict) and index["name"] not in (None, *file.schema_arrow.names)
    }
    return {name: span for name, span in spans.items() if len(span) == file.metadata.num_rows}


def read_header(path: Path, options: ReadOptions) -> Header:
    with _opened(path) as file:
        return Header(path.name, [*file.schema_arrow.names, *_counted_indexes(file)])


def read_columns(path: Path, names: list[str], options: ReadOptions) -> pd.DataFrame:
    with _opened(path) as file:
        columns: dict[str, Any] = dict(_counted_indexes(file))
        stored = file.read([name for name in names if name not in columns], use_threads=False)
        factors = _factors(file)
        for name in (name for name in names if name not in columns):
            where = f"{path.name}, column {name}"
            columns[name] = _values(stored[name], name in options.as_text, where)
            if name in factors and not _levels_were_stored(file, name, stored[name]):
                columns[name] = _without_order(columns[name], factors[name], where)
        attrs = (file.metadata.metadata or {}).get(b"PANDAS_ATTRS", "{}")
    table = pd.DataFrame({name: columns[name] for name in names})
    table.attrs = json.loads(attrs)
    return table


def _values(stored: Any, as_text: bool, where: str) -> pd.Series:
    from pyarrow import types

    kind = stored.type
    if types.is_nested(kind):
        raise PathdtrError(f"{where}: each cell holds several values. Give each its own column.")
    column = stored.to_pandas(integer_object_nulls=True)
    numeric = types.is_decimal(kind) or types.is_integer(kind) or types.is_boolean(kind)
    if not numeric or column.dtype != object or as_text:
        return column
    # As floats, long whole numbers would lose their last digits.
    numbers = column.astype(float)
    return column if (numbers.abs() >= 2**53).any() else numbers


def _factors(file: Any) -> dict[str, bool]:
    """Whether each factor is ordered. Only pandas' own notes mark a factor of numbers as one."""
    from pyarrow import types

    schema = file.schema_arrow
    noted = {
        column.get("field_name"): bool((column["metadata"] or {}).get("ordered"))
        for column in (schema.pandas_metadata or {}).get("columns", [])
        if column["pandas_type"] == "categorical"
    }
    return noted | {f.name: f.type.ordered for f in schema if types.is_dictionary(f.type)}


def _levels_were_stored(file: Any, name: str, stored: Any) -> bool:
    """Parquet has no place for a factor's levels. Some writers keep those of text in a column's
    dictionary. Otherwise they come back in the order of the rows, still marked as ordered.
    """
    from pyarrow import types

    metadata = file.metadata
    if not types.is_dictionary(stored.type) or not metadata.created_by.startswith(_KEEP_LEVELS):
        return False
    position = [column.path for column in file.schema].index(name)
    groups = (metadata.row_group(k).column(position) for k in range(metadata.num_row_groups))
    return all(group.has_dictionary_page for group in groups) and all(
        chunk.dictionary.equals(stored.chunks[0].dictionary) for chunk in stored.chunks
    )


def _without_order(column: pd.Series, was_ordered: bool, where: str) -> pd.Categorical:
    if was_ordered:
        warnings.warn(
            f"{where} is an ordered factor whose order the file did not store, so it was read as "
            "having none. If the order matters, save the column as whole numbers.",
            PathdtrWarning,
            stacklevel=2,
        )
    levels = sorted(column.dropna().unique())
    whole = [int(v) if isinstance(v, float) and v.is_integer() else v for v in levels]
    return pd.Categorical.from_codes(pd.Index(levels).get_indexer(column.astype(object)), whole)
