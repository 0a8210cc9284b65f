"""Add the codebook's other variables to a selection, as far as the files allow."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from pathdtr.basics.errors import listing
from pathdtr.data.households.follow_up import is_absent
from pathdtr.data.households.selection import Selection, kept_columns
from pathdtr.data.panel.delivery import Delivery
from pathdtr.data.panel.findings import Findings
from pathdtr.data.panel.people import People, Request, read_people

# What a table holds besides the variables that its plan uses.
Extras = Literal["every variable", "earlier outcomes", "nothing"]


def with_extras(
    delivery: Delivery, people: People, selection: Selection, findings: Findings
) -> tuple[People, Selection]:
    """They are read apart, so that none can change or stop what the models use."""
    catalogue = selection.catalogue
    extras = [n for n in kept_columns(catalogue, selection.options) if n not in selection.columns]
    if not (unread := [name for name in extras if name not in people.values]):
        found = {}
    else:
        found = _read(delivery, people, selection, unread, findings)
    values = people.values | found
    wanted = {*selection.columns, *(name for name in extras if name in values)}
    columns = [name for name in catalogue.columns if name in wanted]
    return replace(people, values=values), replace(selection, columns=columns)


def with_earlier_outcomes(
    delivery: Delivery, people: People, selection: Selection
) -> tuple[People, Selection]:
    """No one asked for these, so any that can't be read are left out without a word."""
    catalogue, values = selection.catalogue, dict(people.values)
    added = [name for name in selection.earlier_outcomes if name not in selection.columns]
    if unread := [name for name in added if name not in values]:
        request = Request(frozenset([*unread, *catalogue.events]), frozenset(), False, False)
        values |= _read_apart(delivery, people, selection, unread, request, Findings())
    for name in values.keys() & added:
        absent = is_absent(people, selection, catalogue.columns[name].wave)
        values[name] = values[name].copy()
        values[name][absent] = None
    wanted = {*selection.columns, *(values.keys() & added)}
    columns = [name for name in catalogue.columns if name in wanted]
    return replace(people, values=values), replace(selection, columns=columns)


def _read_apart(
    delivery: Delivery,
    people: People,
    selection: Selection,
    names: list[str],
    request: Request,
    apart: Findings,
) -> dict[str, np.ndarray]:
    """Those of the `names` that can be read, in the order of the `people`."""
    others = People()
    with apart.noting():
        others = read_people(selection.catalogue, delivery, request, apart)
    if np.array_equal(others.ids, people.ids):
        return {name: others.values[name] for name in names if name in others.values}
    rows = pd.Index(others.ids, dtype=object).get_indexer(people.ids)
    return {n: np.append(others.values[n], [None])[rows] for n in names if n in others.values}


def _read(
    delivery: Delivery, people: People, selection: Selection, names: list[str], findings: Findings
) -> dict[str, np.ndarray]:
    columns = selection.request.columns | set(names)
    request = replace(selection.request, columns=columns, replicates=False, units=False)
    found = _read_apart(delivery, people, selection, names, request, apart := Findings())
    findings.derivation += [line for line in apart.derivation if line.split(":")[0] in found]
    findings.unconfirmed += apart.unconfirmed
    findings.warnings += [text for text in apart.warnings if text not in findings.warnings]
    if failed := [name for name in names if name not in found]:
        findings.warnings.append(
            f"The table leaves out {listing(failed)}, which the plan does not use and which could "
            f"not be read. {' '.join(apart.problems[:3])}"
        )
    return found
