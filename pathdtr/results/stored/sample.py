"""Who was studied: Table 1, the treatment sequences and the sample flow."""

from typing import Literal

from pathdtr.basics.validation import Number, Record

FlowKind = Literal["kept", "lost", "reason", "aside"]


class Cell(Record):
    """A count with its weighted percentage, or a weighted mean. A suppressed cell is empty."""

    suppressed: bool = False
    count: int | None = None
    estimate: Number = None
    se: Number = None
    unreliable: bool = False
    lower: Number = None
    upper: Number = None


class Characteristic(Record):
    """A row of Table 1. `cells` are for all households and then each configuration."""

    stage: int
    column: str
    level: str | None
    kind: Literal["households", "percent", "mean"]
    cells: tuple[Cell, ...]


class Sequence(Record):
    """Each stage's configuration; empty for the row that pools the rare sequences."""

    configurations: tuple[int, ...]
    cell: Cell


class FlowRow(Record):
    """`count` is None where it is suppressed."""

    kind: FlowKind
    text: str
    count: int | None
    # In stacked trials, the wave at which this one starts.
    start: int | None = None
