"""Find the table that serves each wave, and the one that holds the weights."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.files import formats as files
from pathdtr.files.common import Header, ReadOptions
from pathdtr.panel.schema import Codebook

Location: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Data: TypeAlias = Location | Mapping[int | str, Location] | Sequence[Location]
SYNTHETIC_MARKER = "SYNTHETIC.txt"
_RANK = (*files.READABLE, *files.UNREADABLE)


@dataclass(eq=False)
class Table:
    """A file or a DataFrame, whose header is read at most once."""

    name: str
    content: Path | pd.DataFrame
    options: ReadOptions
    passed_over: list[str] = field(default_factory=list)
    found_by_columns: bool = False

    @cached_property
    def header(self) -> Header:
        if isinstance(self.content, Path):
            return files.read_header(self.content, self.options)
        return Header(self.name, [str(name) for name in self.content.columns])

    def read(self, wanted: dict[str, str], identifiers: frozenset[str]) -> pd.DataFrame:
        if isinstance(self.content, Path):
            return files.read_columns(
                self.content, wanted, replace(self.options, as_text=identifiers)
            )
        return files.select(self.content.rename(columns=str), wanted).reset_index(drop=True)

    @cached_property
    def checksum(self) -> str | None:
        return files.checksum(self.content) if isinstance(self.content, Path) else None

    @property
    def synthetic(self) -> bool:
        folders = self.content.resolve().parents[:2] if isinstance(self.content, Path) else ()
        marked = any((folder / SYNTHETIC_MARKER).is_file() for folder in folders)
        return marked or "synthetic" in self.header.title.lower()


@dataclass(frozen=True)
class Role:
    """What a table must be: `key` is a wave's number, "data" or "weights".

    `columns` has, for each thing it should hold, the names that would serve.
    """

    key: str
    patterns: Sequence[str]
    person: str
    columns: Sequence[Sequence[str]]

    @property
    def title(self) -> str:
        return f"wave {self.key}" if self.key.isdecimal() else f"the {self.key}"


class Delivery:
    """The user's data: a folder to search, tables named outright, or both."""

    def __init__(
        self, folder: Path | None, named: Mapping[str, Location], options: ReadOptions
    ) -> None:
        self.folder, self.options, self.named = folder, options, named
        self._tables: dict[object, Table] = {}

    @classmethod
    def of(cls, data: Data, waves: Sequence[int], options: ReadOptions) -> "Delivery":
        if isinstance(data, str | os.PathLike) and not Path(data).is_file():
            if not Path(data).is_dir():
                raise PathdtrError(f"There is no folder or file {data}. Check the path.")
            return cls(Path(data), {}, options)
        if isinstance(data, str | os.PathLike | pd.DataFrame):
            return cls(None, {"data": data}, options)
        if isinstance(data, Mapping):
            return cls(None, {str(key): value for key, value in data.items()}, options)
        if not isinstance(data, Sequence) or len(data) - len(waves) not in (0, 1):
            raise PathdtrError(
                f"Give a folder, or a list of the {len(waves)} waves in order and then the weights."
            )
        return cls(None, dict(zip([*map(str, waves), "weights"], data, strict=False)), options)

    def find(self, role: Role) -> Table:
        if role.key in self.named:
            return self._table(self.named[role.key], role)
        if self.folder is None:
            if role.key == "weights" and "data" in self.named:
                return self._table(self.named["data"], role)
            raise PathdtrError(
                f"No file was given for {role.title}. Give the folder that holds all the files, "
                f"or name this one under the key {role.key}."
            )
        by_name = [
            path
            for path, relative in self._files.items()
            for pattern in role.patterns
            if fnmatchcase(f"/{relative}".lower(), "*/" + pattern.lower().replace("\\", "/"))
        ]
        named = self._best_formats(by_name, role)
        found = [table for table in named if self._share(table, role) > 0]
        # A wave's own file, with wrong column names, must not give way to some other file. But
        # ICPSR renumbers weight files, so there the name may really be another file's.
        if not found and role.key != "weights":
            found = [table for table in named if self._has_people(table, role)]
        if not found:
            everything = self._best_formats(list(self._files), role)
            found = [table for table in everything if self._share(table, role) > 0.5]
            for table in found:
                table.found_by_columns = bool(role.patterns)
        # With no better file, the one with the right name lets us report what is wrong with it.
        found = found or [t for t in named if not t.name.lower().endswith(".txt")] or named
        if len(found) > 1:
            raise PathdtrError(
                f"More than one file could be {role.title}: {listing(t.name for t in found)}. Move "
                f"the others out of the folder, or name it in the plan: [files] {role.key} = '...'"
            )
        if not found:
            raise self._not_found(role)
        return found[0]

    def _not_found(self, role: Role) -> PathdtrError:
        names = f" none is named like {listing(role.patterns)}, and" if role.patterns else ""
        columns = listing([role.person, *(options[0] for options in role.columns)], 4)
        return PathdtrError(
            f"No file in {self.folder} is {role.title}:{names} none has its columns ({columns}). "
            f"Unzip the download there, or name the file in the plan: [files] {role.key} = '...'"
        )

    def _table(self, location: Location, role: Role) -> Table:
        if isinstance(location, pd.DataFrame):
            table = Table(f"the DataFrame for {role.title}", location, self.options)
            return self._tables.setdefault(id(location), table)
        path = Path(location)
        if self.folder is not None:
            path = self.folder / str(location).replace("\\", "/")
        inside = self.folder is not None and path.is_relative_to(self.folder)
        name = path.relative_to(self.folder or "").as_posix() if inside else path.name
        return self._tables.setdefault(path.resolve(), Table(name, path, self.options))

    @cached_property
    def _files(self) -> dict[Path, str]:
        """Each data file under the folder, with its path from there."""
        found, seen = {}, 0
        for root, folders, names in os.walk(str(self.folder), followlinks=True):
            folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
            if (seen := seen + len(names) + 1) > limits.FILES:
                raise PathdtrError(
                    f"{self.folder} holds over {limits.FILES:,} files. Give the data's own folder."
                )
            for path in (Path(root, name) for name in sorted(names)):
                if files.format_of(path) and not path.name.startswith((".", "~$")):
                    found[path] = path.relative_to(str(self.folder)).as_posix()
        return found

    def _best_formats(self, paths: list[Path], role: Role) -> list[Table]:
        """Files that differ only in format are one table. So are identical copies."""
        groups: dict[str, list[Path]] = {}
        for path in sorted(
            dict.fromkeys(paths), key=lambda p: _RANK.index(str(files.format_of(p)))
        ):
            stem = path.name.lower().removesuffix(str(files.format_of(path)))
            groups.setdefault(stem, []).append(path)
        tables = []
        for group in groups.values():
            best, *others = (self._table(self._files[path], role) for path in group)
            twins = [
                table
                for table, path in zip(others, group[1:], strict=True)
                if files.format_of(path) == files.format_of(group[0])
                and (
                    path.stat().st_size != group[0].stat().st_size
                    or table.checksum != best.checksum
                )
            ]
            best.passed_over = [table.name for table in others if table not in twins]
            tables += [best, *twins]
        return tables

    @staticmethod
    def _share(table: Table, role: Role) -> float:
        """The share of the role's columns that a table has; none if it can't be read."""
        try:
            held = [
                any(map(table.header.matches, names)) for names in role.columns or [[role.person]]
            ]
        except PathdtrError:
            return 0.0
        return sum(held) / len(held)

    def _has_people(self, table: Table, role: Role) -> bool:
        return self._share(table, replace(role, columns=())) > 0


def open_delivery(data: Data, codebook: Codebook) -> Delivery:
    files = codebook.files
    options = ReadOptions(files.encoding, files.decimal, files.sheet)
    delivery = Delivery.of(data, codebook.panel.waves, options)
    if codebook.panel.layout == "waves" and "data" in delivery.named:
        raise PathdtrError(
            "The codebook expects a file for each wave, but one table was given. Give the folder "
            'that holds them all, unzipped; or, if this one holds every wave, set layout = "long" '
            'or "wide" in [panel].'
        )
    return delivery
