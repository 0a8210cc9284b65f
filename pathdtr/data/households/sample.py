"""The rows that a table may have, and the flow that counts by its reason every one that is lost."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Integers
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.identifiers import natural_order
from pathdtr.basics.provenance import FlowStep


class Flow:
    """`kept` marks the rows still in the sample. Each is one `unit`."""

    def __init__(self, rows: int, title: str, unit: str) -> None:
        self.kept: Flags = np.ones(rows, dtype=bool)
        self.steps, self._unit = [FlowStep(kept=title, lost={})], unit

    def step(self, title: str, reasons: Mapping[str, Flags]) -> None:
        """A row with several reasons counts under the first."""
        lost = {}
        for reason, flags in reasons.items():
            if count := int((self.kept & flags).sum()):
                lost[reason] = count
            self.kept &= ~flags
        self.steps.append(FlowStep(kept=title, lost=lost))
        if not self.kept.any():
            raise PathdtrError(
                f"No {self._unit} is left at the step '{title}' "
                f"({listing(f'{reason}: {n}' for reason, n in lost.items())}). "
                "Run `pathdtr check` to see what each code becomes."
            )


@dataclass(frozen=True)
class Sample:
    """All that differs between pairs and single people. It is meaningful only where `flow.kept`."""

    # Each member's position among the people, (members, n).
    who: Integers
    flow: Flow
    asides: dict[str, int]
    utility: np.ndarray
    # In words: the utility's levels, one of a row's members, who was taken, and how.
    levels: tuple[str, ...]
    someone: str
    rule: str
    derivation: list[str]

    def either(self, flags: np.ndarray) -> Flags:
        return np.asarray(flags[self.who].any(axis=0))


def ranks(identifiers: np.ndarray) -> Integers:
    positions, distinct = pd.factorize(identifiers)
    # Text that starts with a letter, and is of one part, is in natural order when it is sorted.
    plain = all(text[0].isalpha() and text.isalnum() for text in distinct)
    keys = list(distinct if plain else map(natural_order, distinct))
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return np.asarray(np.argsort(order)[positions])
