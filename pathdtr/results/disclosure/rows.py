"""A computed table's rows before and after the audit."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from pathdtr.basics.arrays import Flags
from pathdtr.results.disclosure.audit import Audit, Share
from pathdtr.results.stored import Row


class DistinctPeople(NamedTuple):
    """A cell that counts the people who have any of these rows, each once."""

    rows: Flags


class RestsOn(NamedTuple):
    """If the audit refuses any of these `shares`, a row loses its `cells`, or all its estimates."""

    shares: Sequence[Share]
    cells: Collection[str] | None = None


class AuditedRow(NamedTuple):
    """A row whose estimates could give away counts that it does not show."""

    cells: Row
    rests_on: Sequence[RestsOn] = ()


def published(row: AuditedRow, audit: Audit) -> Row:
    """Each set of rows becomes its count. A suppressed count takes the row's estimates with it."""
    counts: dict[str, int | None] = {}
    for key, cell in row.cells.items():
        if isinstance(cell, np.ndarray):
            counts[key] = audit.count(cell)
        elif isinstance(cell, DistinctPeople):
            counts[key] = audit.people(cell.rows)
    cells = {key: _plain(cell) for key, cell in row.cells.items()} | counts
    estimates = [key for key, cell in cells.items() if isinstance(cell, float)]
    if None in counts.values():
        return cells | dict.fromkeys(estimates)
    for shares, withheld in row.rests_on:
        if not all(map(audit.allows, shares)):
            cells |= dict.fromkeys(estimates if withheld is None else withheld)
    return cells


def _plain(cell: Any) -> Any:
    return cell.item() if isinstance(cell, np.generic) else cell
