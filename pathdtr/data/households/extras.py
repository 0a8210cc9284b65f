"""Add the codebook's other variables to a selection, as far as the files allow."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pathdtr.basics.errors import listing
from pathdtr.data.households.selection import Selection, kept_columns
from pathdtr.data.panel.delivery import Delivery
from pathdtr.data.panel.findings import Findings
from pathdtr.data.panel.people import People, read_people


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


def _read(
    delivery: Delivery, people: People, selection: Selection, names: list[str], findings: Findings
) -> dict[str, np.ndarray]:
    columns = selection.request.columns | set(names)
    request = replace(selection.request, columns=columns, replicates=False, units=False)
    apart, others = Findings(), People()
    with apart.noting():
        others = read_people(selection.catalogue, delivery, request, apart)
    rows = pd.Index(others.ids, dtype=object).get_indexer(people.ids)
    found = {n: np.append(others.values[n], [None])[rows] for n in names if n in others.values}
    findings.derivation += [line for line in apart.derivation if line.split(":")[0] in found]
    findings.unconfirmed += apart.unconfirmed
    findings.warnings += [text for text in apart.warnings if text not in findings.warnings]
    if failed := [name for name in names if name not in found]:
        findings.warnings.append(
            f"The table leaves out {listing(failed)}, which the plan does not use and which could "
            f"not be read. {' '.join(apart.problems[:3])}"
        )
    return found
