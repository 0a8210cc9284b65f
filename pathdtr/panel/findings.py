"""What reading a panel found, good and bad. `pathdtr check` prints it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.provenance import InputFile


@dataclass(frozen=True)
class ColumnUse:
    name: str
    column: str
    label: str
    notes: list[str]
    tally: list[tuple[str, int, str]]


@dataclass
class Findings:
    files: list[str] = field(default_factory=list)
    columns: list[ColumnUse] = field(default_factory=list)
    links: list[str] = field(default_factory=list)
    weights: list[str] = field(default_factory=list)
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

    def stop_on_problems(self) -> None:
        if self.problems:
            raise PathdtrError("\n".join(self.problems))
