"""What reading a panel found, good and bad. `pathdtr check` prints it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pathdtr.basics.errors import PathdtrError, PathdtrWarning
from pathdtr.basics.provenance import InputFile
from pathdtr.data.panel.schema import Published


class Count(NamedTuple):
    """A raw code, how many rows have it, what it becomes, and the file's own label for it."""

    code: str
    rows: int
    meaning: str
    label: str = ""


class Comparison(NamedTuple):
    """A group whose size has been published, and how many `people` it has in the user's files."""

    group: Published
    people: int

    @property
    def agrees(self) -> bool:
        lowest, highest = self.group.limits
        return lowest <= self.people <= highest


@dataclass(frozen=True)
class ColumnUse:
    name: str
    column: str
    label: str
    notes: list[str]
    tally: list[Count]


@dataclass
class Findings:
    files: list[str] = field(default_factory=list)
    columns: list[ColumnUse] = field(default_factory=list)
    links: list[str] = field(default_factory=list)
    weights: list[str] = field(default_factory=list)
    published: list[Comparison] = field(default_factory=list)
    inputs: list[InputFile] = field(default_factory=list)
    derivation: list[str] = field(default_factory=list)
    unconfirmed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)
    synthetic: bool = False

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Record an error and carry on, so that the user hears of every problem at once."""
        try:
            yield
        except PathdtrError as error:
            self.problems += [line for line in str(error).split("\n") if line not in self.problems]

    @contextmanager
    def keeping_warnings(self) -> Iterator[None]:
        """Record the readers' warnings, so that they reach the report."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PathdtrWarning)
            yield
        texts = [str(w.message) for w in caught if w.category is PathdtrWarning]
        self.warnings = list(dict.fromkeys([*texts, *self.warnings]))

    def stop_on_problems(self) -> None:
        if self.problems:
            raise PathdtrError("\n".join(self.problems))
