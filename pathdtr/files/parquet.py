"""Parquet files, through pyarrow."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from pathdtr.basics.errors import PathdtrError
from pathdtr.files.common import Header, ReadOptions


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


def read_header(path: Path, options: ReadOptions) -> Header:
    with _opened(path) as file:
        return Header(path.name, file.schema_arrow.names)


def read_columns(path: Path, names: list[str], options: ReadOptions) -> pd.DataFrame:
    from pyarrow import types

    with _opened(path) as file:
        stored = file.read(names, use_threads=False).select(names)
        attrs = (file.metadata.metadata or {}).get(b"PANDAS_ATTRS", "{}")
    # As floats, whole numbers with a blank among them would lose their last digits.
    table = stored.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    for field in stored.schema:
        kind, name = field.type, field.name
        if types.is_nested(kind):
            raise PathdtrError(
                f"{path.name}: each cell of {name} holds several values. Give each its own column."
            )
        numeric = types.is_decimal(kind) or types.is_integer(kind) or types.is_boolean(kind)
        if numeric and table[name].dtype == object and name not in options.as_text:
            table[name] = table[name].astype(float)
    table.attrs = json.loads(attrs)
    return table
