"""Find the table that serves each wave, and the one that holds the weights."""

import os
import re
import warnings
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError, PathdtrWarning, listing
from pathdtr.data.files import formats as files
from pathdtr.data.files.common import Header, Inaccessible, ReadOptions
from pathdtr.data.files.text import as_text
from pathdtr.data.files.totals import refuse_totals
from pathdtr.data.panel.copies import hold_the_same_data
from pathdtr.data.panel.roster import Roster
from pathdtr.data.panel.schema import Codebook

Location: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Data: TypeAlias = Location | Mapping[int | str, Location] | Sequence[Location]
# Columns that will be wanted later, each with whether it is an identifier.
Ahead: TypeAlias = dict[str, bool]
SYNTHETIC_MARKER = "SYNTHETIC.txt"
_RANK = (*files.READABLE, *files.UNREADABLE)
# What lies beside the data in a download, and is never it.
_NOT_DATA = re.compile(
    r".*\.(pdf|html?|docx?|md|xml|toml|sps|sas|do|dct|r|py|log|sas7bcat|png|jpe?g|gif|svg)", re.I
)
# Formats that were made together are written within this many seconds of each other.
_TOGETHER = 600


@dataclass(eq=False)
class Table:
    """A file or a DataFrame, whose header is read at most once."""

    name: str
    content: Path | pd.DataFrame
    options: ReadOptions
    ahead: Ahead = field(default_factory=dict)
    passed_over: list[str] = field(default_factory=list)
    found_by_columns: bool = False
    # Those that `linkage.roster` has made, under all that it made them from.
    rosters: dict[Hashable, Roster] = field(default_factory=dict, init=False, repr=False)
    # The columns that `glance` has read, with None for each that it could not.
    _glanced: dict[str, pd.Series | None] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def header(self) -> Header:
        if isinstance(self.content, Path):
            return files.read_header(self.content, self.options)
        return Header(self.name, [str(as_text(n, self.name)) for n in self.content.columns])

    @cached_property
    def failure(self) -> PathdtrError | None:
        """Why its header can't be read, if it can't."""
        try:
            _ = self.header
        except PathdtrError as error:
            return error
        return None

    def read(self, wanted: dict[str, str], identifiers: frozenset[str]) -> pd.DataFrame:
        held, text = self._read_ahead
        names = set(wanted.values())
        is_held = names and names <= set(held) and identifiers & names == text & names
        table = files.select(held, wanted) if is_held else self._read(wanted, identifiers)
        refuse_totals(table, self.name)
        return table

    def glance(self, names: Sequence[str]) -> pd.DataFrame:
        """Those of these columns that can be read. No analysis needs them, so none may stop one."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PathdtrWarning)
            self._glance([name for name in dict.fromkeys(names) if name not in self._glanced])
        columns = {name: self._glanced[name] for name in names}
        return pd.DataFrame({name: cells for name, cells in columns.items() if cells is not None})

    def _glance(self, names: list[str]) -> None:
        """Halve the list until the faulty columns stand alone."""
        if not names:
            return
        try:
            rows = self._read({name: self.header.find(name) for name in names}, frozenset())
            rows.attrs = {}
            self._glanced.update({name: rows[name] for name in names})
        except PathdtrError:
            if len(names) == 1:
                self._glanced[names[0]] = None
            else:
                self._glance(names[: len(names) // 2])
                self._glance(names[len(names) // 2 :])

    @cached_property
    def _read_ahead(self) -> tuple[pd.DataFrame, frozenset[str]]:
        """If this fails, each reader is left to meet its own columns' faults, and no others."""
        with suppress(PathdtrError):
            held = {self.header.find(n): i for n, i in self.ahead.items() if self.header.matches(n)}
            if held:
                text = frozenset(name for name, is_identifier in held.items() if is_identifier)
                return self._read({name: name for name in held}, text), text
        return pd.DataFrame(), frozenset()

    def _read(self, wanted: dict[str, str], identifiers: frozenset[str]) -> pd.DataFrame:
        if isinstance(self.content, Path):
            return files.read_columns(
                self.content, wanted, replace(self.options, as_text=identifiers)
            )
        named = self.content.set_axis(list(self.header.names), axis=1)
        return files.mend(files.select(named, wanted).reset_index(drop=True), self.name)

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
        self.ahead: Ahead = {}
        # All of the codebook's, though an analysis may read only some.
        self.waves: list[str] = []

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

    def read_together(self, ahead: Ahead) -> None:
        """Have each table read these columns at one go, when the first of them is wanted."""
        if not ahead.items() <= self.ahead.items():
            self.ahead.update(ahead)
            for table in self._tables.values():
                vars(table).pop("_read_ahead", None)

    def tables(self) -> list[Table]:
        """Every data file in the folder, in its best format."""
        return self._best_formats(list(self._files), Role("data", (), "", ()))

    def find(self, role: Role) -> Table:
        if role.key in self.named:
            return self._table(self.named[role.key], role)
        if self.folder is None:
            if role.key == "weights" and len(self.named) == 1:
                return self._table(next(iter(self.named.values())), role)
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
        for table in named:
            if isinstance(table.failure, Inaccessible):  # It must not give way to another.
                raise table.failure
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
        found = found or [t for t in named if not t.name.lower().endswith(".txt")]
        if not found and (unknown := [path for path in by_name if not files.format_of(path)]):
            raise files.unknown_format(*dict.fromkeys(self._files[path] for path in unknown))
        if not found and all(map(files.format_of, self._files)):
            found = named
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
        failures = [table.failure for table in self._best_formats(list(self._files), role)]
        hints = [str(failure) for failure in failures if failure]
        if unknown := [name for path, name in self._files.items() if not files.format_of(path)]:
            hints.append(str(files.unknown_format(*unknown)))
        return PathdtrError(
            f"No file in {self.folder} is {role.title}:{names} none has its columns ({columns}). "
            f"Unzip the download there, or name the file in the plan: [files] {role.key} = '...'"
            + "".join(f" Note that {hint}" for hint in hints[:3])
        )

    def _table(self, location: Location, role: Role) -> Table:
        if isinstance(location, pd.DataFrame):
            table = Table(f"the DataFrame for {role.title}", location, self.options, self.ahead)
            return self._tables.setdefault(id(location), table)
        path = Path(location)
        if self.folder is not None:
            path = self.folder / str(location).replace("\\", "/")
        inside = self.folder is not None and path.is_relative_to(self.folder)
        name = path.relative_to(self.folder or "").as_posix() if inside else path.name
        return self._tables.setdefault(path.resolve(), Table(name, path, self.options, self.ahead))

    @cached_property
    def _files(self) -> dict[Path, str]:
        """Each file under the folder that may be data, with its path from there."""
        found, seen = {}, 0
        for root, folders, names in os.walk(str(self.folder), followlinks=True):
            folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
            if (seen := seen + len(names) + 1) > limits.FILES:
                raise PathdtrError(
                    f"{self.folder} holds over {limits.FILES:,} files. Give the data's own folder."
                )
            for path in (Path(root, name) for name in sorted(names)):
                if not (_NOT_DATA.fullmatch(path.name) or path.name.startswith((".", "~$"))):
                    found[path] = path.relative_to(str(self.folder)).as_posix()
        return found

    def _best_formats(self, paths: list[Path], role: Role) -> list[Table]:
        """Of files whose names differ only in format, keep the best and any with other data."""
        groups: dict[str, list[Path]] = {}
        known = [path for path in dict.fromkeys(paths) if files.format_of(path)]
        for path in sorted(known, key=lambda p: _RANK.index(str(files.format_of(p)))):
            stem = path.name.lower().removesuffix(str(files.format_of(path)))
            groups.setdefault(stem, []).append(path)
        tables = []
        for first, *others in groups.values():
            best = self._table(self._files[first], role)
            rivals = [path for path in others if not self._is_copy(path, first, role)]
            best.passed_over = [self._files[path] for path in others if path not in rivals]
            tables += [best, *(self._table(self._files[path], role) for path in rivals)]
        return tables

    def _is_copy(self, path: Path, of: Path, role: Role) -> bool:
        """Only a download's formats, side by side and of one age, are taken on trust."""
        if path.parent == of.parent and path.stat().st_mtime < of.stat().st_mtime + _TOGETHER:
            return True
        tables = [self._table(self._files[p], role) for p in (path, of)]
        if files.format_of(path) == files.format_of(of):
            return tables[0].checksum == tables[1].checksum
        if not self._share(tables[0], role):
            return not isinstance(tables[0].failure, Inaccessible)
        names = list(dict.fromkeys([role.person, *(n for names in role.columns for n in names)]))
        try:
            held = [{n: t.header.find(n) for n in names if t.header.matches(n)} for t in tables]
            return held[0].keys() == held[1].keys() and hold_the_same_data(
                *(
                    table.read(wanted, frozenset([table.header.find(role.person)]))
                    for table, wanted in zip(tables, held, strict=True)
                )
            )
        except PathdtrError:
            return False

    @staticmethod
    def _share(table: Table, role: Role) -> float:
        """The share of the role's columns that a table has; none if it can't be read."""
        if table.failure:
            return 0.0
        held = [any(map(table.header.matches, names)) for names in role.columns or [[role.person]]]
        return sum(held) / len(held)

    def _has_people(self, table: Table, role: Role) -> bool:
        return self._share(table, replace(role, columns=())) > 0


def open_delivery(
    data: Data, codebook: Codebook, named: Mapping[str, Location] | None = None
) -> Delivery:
    """`named` has the files that a plan names outright."""
    files, panel = codebook.files, codebook.panel
    delivery = Delivery.of(
        data, panel.waves, ReadOptions(files.encoding, files.decimal, files.sheet)
    )
    one_table, delivery.waves = "data" in delivery.named, list(map(str, panel.waves))
    delivery.named = {**delivery.named, **(named or {})}
    if panel.layout == "waves" and len(panel.waves) == 1:
        wave = str(panel.waves[0])
        delivery.named = {wave if key == "data" else key: at for key, at in delivery.named.items()}
    elif panel.layout == "waves" and one_table:
        raise PathdtrError(
            "The codebook expects a file for each wave, but one table was given. Give the folder "
            'that holds them all, unzipped; or, if this one holds every wave, set layout = "long" '
            'or "wide" in [panel].'
        )
    return delivery
