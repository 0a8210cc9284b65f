"""What every reader takes and gives."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pathdtr.basics.errors import PathdtrError, listing, nearest


class Inaccessible(PathdtrError):
    """A file that the system won't let us read, and of whose content we so know nothing."""


@contextmanager
def accessing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Inaccessible(
            f"{path} can't be read ({error.strerror or error}). Close any program that has it "
            "open, and check that you have permission."
        ) from None


@dataclass(frozen=True)
class ReadOptions:
    """`as_text` names columns, such as identifiers, in which 12.1 and 12.10 must stay apart."""

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    as_text: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Header:
    """A table's column names and labels, read without its rows. `source` names it in messages."""

    source: str
    names: Sequence[str]
    labels: dict[str, str] = field(default_factory=dict)
    title: str = ""
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)

    @cached_property
    def _by_folded_name(self) -> dict[str, list[str]]:
        folded: dict[str, list[str]] = {}
        for name in self.names:
            folded.setdefault(name.strip().casefold(), []).append(name)
        return folded

    def matches(self, wanted: str) -> list[str]:
        return self._by_folded_name.get(wanted.strip().casefold(), [])

    def find(self, wanted: str) -> str:
        """The column with this name in any letter case."""
        found = self.matches(wanted)
        if len(found) == 1:
            return found[0]
        if found:
            raise PathdtrError(
                f"{self.source} has more than one column named {wanted} ({listing(found)}). "
                "Rename or remove all but one."
            )
        raise PathdtrError(
            f"{self.source} has no column {wanted}.{self.near(wanted)} Correct the name."
        )

    def near(self, wanted: str, meaning: str = "") -> str:
        """A sentence that offers columns with a similar name, or a label like `meaning`."""
        words = {word for word in meaning.casefold().split() if len(word) > 3}
        overlap = {
            name: sum(word in label.casefold() for word in words)
            for name, label in self.labels.items()
        }
        by_label = [name for name in overlap if overlap[name] > len(words) / 2]
        by_label.sort(key=lambda name: -overlap[name])
        close = dict.fromkeys([*nearest(wanted, self.names), *by_label[:3]])
        shown = [f'{n} "{self.labels[n][:70]}"' if n in self.labels else n for n in close]
        if len(self.names) == 1:
            return " It has only one column: separate values with tabs, commas or semicolons."
        return f" Nearest: {listing(shown)}." if shown else ""
