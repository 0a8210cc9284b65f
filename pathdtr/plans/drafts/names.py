"""Families of columns' names, and the names that they get in a codebook."""

import re
import unicodedata
from collections.abc import Collection, Iterable

_RESERVED = re.compile(r"id|household|utility|member|stratum|psu|weight\d*")


def numbered(names: Iterable[str]) -> dict[tuple[str, str], dict[int, str]]:
    """Names that differ in one number, under the text before and after it."""
    sets: dict[tuple[str, str], dict[int, str]] = {}
    for name in names:
        for number in re.finditer("[0-9]{1,9}", name):
            around = name[: number.start()], name[number.end() :]
            sets.setdefault(around, {})[int(number[0])] = name
    return {around: names for around, names in sets.items() if len(names) > 1}


def variable_name(column: str, taken: Collection[str]) -> str:
    """A name that a codebook and a formula accept, as near to the column's as can be."""
    plain = unicodedata.normalize("NFKD", column).encode("ascii", "ignore").decode()
    name = re.sub(r"\W+", "_", plain).strip("_")[:50]
    name = name if name[:1].isalpha() else f"x{name}"
    while name in taken or _RESERVED.fullmatch(name):
        name += "_x"
    return name
