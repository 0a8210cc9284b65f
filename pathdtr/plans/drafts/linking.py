"""Choose the identifier that links the waves, by whether the linked rows are the same people."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from pathdtr.basics.errors import listing
from pathdtr.basics.identifiers import JOINER, spell
from pathdtr.data.files.common import Header
from pathdtr.data.panel.traits import Agreement, agreements_of, answers, contradictions

# An identifier that links less than this share of the smaller wave links by chance.
_FEWEST_LINKED = 0.2

Key = tuple[str, ...]


@dataclass(frozen=True)
class _Link:
    """What one identifier does to each wave and the next."""

    key: Key
    # The later wave's row of each of the earlier's, for all the waves end to end.
    rows: np.ndarray
    # The summed agreement of the traits that agree beyond chance.
    support: float
    contradicted: list[str]
    may_be_row_numbers: bool


def spelled_key(rows: pd.DataFrame, key: Sequence[str]) -> pd.Index:
    """Each row's identifier, in the spelling by which waves are linked."""
    columns = []
    for name in key:
        positions, distinct = pd.factorize(rows[name])
        columns.append(np.array([*(spell(v).upper() for v in distinct), ""], object)[positions])
    return pd.Index(list(map(JOINER.join, zip(*columns, strict=True))), dtype=object)


def choose_link(
    waves: list[pd.DataFrame], candidates: list[Key], header: Header
) -> tuple[Key, str] | None:
    """The best of `candidates`, which are likeliest first, and a question if it is in doubt."""
    apart = {name for key in candidates for name in key}
    traits = [
        {str(name): answers(cells) for name, cells in rows.items() if name not in apart}
        for rows in waves
    ]
    links = [link for key in candidates if (link := _link(key, waves, traits, header))]
    if not links:
        return None
    best = min(links, key=lambda link: (bool(link.contradicted), -link.support))
    rivals = [
        link
        for link in links
        if not np.array_equal(link.rows, best.rows) and link.support >= best.support / 2
    ]
    name = " + ".join(best.key)
    if best.contradicted:
        doubt = f"Many of those whom {name} links differ in {listing(best.contradicted)}"
    elif rivals:
        doubt = "The candidates link different rows"
    elif best.may_be_row_numbers:
        doubt = f"{name} may only number each wave's rows, which would link strangers"
    else:
        return best.key, ""
    names = listing(" + ".join(link.key) for link in (best, *rivals))
    return (
        best.key,
        f"Which column follows a person across the waves? {doubt}. Candidates: {names}.",
    )


def _link(
    key: Key, waves: list[pd.DataFrame], traits: list[dict[str, pd.Series]], header: Header
) -> _Link | None:
    people = [spelled_key(rows, key) for rows in waves]
    links, steps = [], list[dict[str, Agreement]]()
    for (earlier, before), (later, after) in pairwise(zip(people, traits, strict=True)):
        first_rows = np.flatnonzero(~later.duplicated())
        rows = np.append(first_rows, -1)[later[first_rows].get_indexer(earlier)]
        if (rows >= 0).sum() < _FEWEST_LINKED * min(len(earlier), len(later)):
            return None
        links.append(rows)
        steps.append(agreements_of(before, after, rows))
    compared = [(name, found) for step in steps for name, found in step.items()]
    support = sum(found.strength for _, found in compared if found.is_beyond_chance)
    # A trait that is fixed from one wave to the next should not be lost at another.
    fixed = {name for name, found in compared if found.is_fixed}
    contradicted = [name for step in steps for name in contradictions(step, header)]
    contradicted += [
        name
        for step in steps
        if not any(found.is_beyond_chance for found in step.values())
        for name in step
        if name in fixed
    ]
    # Dropout leaves gaps in a true identifier.
    may_be_row_numbers = any(
        len(later) < len(earlier) or ("1" in later and not support)
        for earlier, later in pairwise(people)
        if _is_unbroken(earlier) and _is_unbroken(later)
    )
    return _Link(
        key=key,
        rows=np.concatenate(links),
        support=support,
        contradicted=list(dict.fromkeys(contradicted)),
        may_be_row_numbers=may_be_row_numbers,
    )


def _is_unbroken(people: pd.Index) -> bool:
    if not all(text.isdecimal() for text in people):
        return False
    numbers = [int(text) for text in people]
    return max(numbers) - min(numbers) + 1 == len(numbers)
