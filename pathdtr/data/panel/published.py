"""Count in the user's files the groups of people whose sizes the codebook gives as published."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pathdtr.basics.errors import PathdtrError
from pathdtr.data.panel.codebook import Catalogue
from pathdtr.data.panel.conditions import evaluate
from pathdtr.data.panel.findings import Comparison
from pathdtr.data.panel.people import People
from pathdtr.data.panel.schema import Published


def beside_published(catalogue: Catalogue, people: People) -> Iterator[Comparison]:
    """Only the groups that start at this analysis's first wave, and whose variables it has read."""
    waves = catalogue.codebook.panel.waves
    for group in catalogue.codebook.published:
        if group.waves[0] != waves[0] or not set(group.waves) <= set(waves):
            continue
        if (count := _count(group, catalogue, people)) is not None:
            yield Comparison(group, count)


def _count(group: Published, catalogue: Catalogue, people: People) -> int | None:
    try:
        condition = catalogue.bind(group.when, group.waves[0], "[[published]]")
        known = [catalogue.resolve(name, group.waves[-1], "[[published]]") for name in group.known]
    except PathdtrError:  # An extension has given a variable other waves or values.
        return None
    if not {*condition, *known} <= people.values.keys():
        return None
    flags = [evaluate(condition, people.values, len(people.ids))[0]]
    flags += [people.present[wave] for wave in group.waves]
    flags += [pd.notna(people.values[name]) for name in known]
    return int(np.all(flags, axis=0).sum())
