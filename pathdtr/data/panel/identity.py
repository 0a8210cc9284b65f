"""Warn if the rows are not the people that the codebook says. No message quotes an identifier."""

from collections.abc import Collection, Iterator

import pandas as pd

from pathdtr.basics.arrays import Integers
from pathdtr.basics.errors import listing
from pathdtr.basics.identifiers import IMPUTATION_NUMBERS
from pathdtr.basics.members import PERSON, Members
from pathdtr.data.panel.codebook import Derived
from pathdtr.data.panel.delivery import Table
from pathdtr.data.panel.repeats import Structure
from pathdtr.data.panel.schema import Codebook, names_at
from pathdtr.data.panel.tables import Part
from pathdtr.data.panel.traits import agreements_of, answers, contradictions, usual_traits

# A single column that is unrelated to its own past may be a treatment, randomised afresh.
_FEWEST_UNRELATED = 2
_FEWEST_LINKED = 100


def identity_warnings(
    codebook: Codebook, columns: list[Derived], parts: dict[str, Part], links: dict[str, Integers]
) -> Iterator[str]:
    """`links` has, for each part, the row there of each of the first wave's people."""
    waves = [key for key in links if key != "weights"]
    if not waves:
        return
    first = parts[waves[0]]
    if codebook.panel.layout == "wide" or (
        codebook.panel.layout == "waves" and len(codebook.panel.waves) == 1
    ):
        keys = [*first.keys_of(" person")[:-1], *first.keys_of(" psu")]
        homes = names_at(codebook.panel.household, codebook.panel.waves[0])
        groups = [first.columns[key] for key in keys]
        groups += [column for name in homes for column in first.table.header.matches(name)]
        measured = [name for key, name in first.columns.items() if not key.startswith(" ")]
        if first.kept.all() or codebook.panel.layout == "wide":  # Else `present` picks the rows.
            yield from repeated_rows(first.table, PERSON, groups, measured)
    if codebook.panel.layout != "wide":
        for key in waves[1:]:
            yield from _linked_strangers(codebook, columns, first, parts[key], links[key])


def repeated_rows(
    table: Table, members: Members, groups: Collection[str] = (), measured: Collection[str] = ()
) -> Iterator[str]:
    """For a table whose rows each count once. `groups` are known to hold several rows."""
    if any(map(table.header.matches, IMPUTATION_NUMBERS)):
        return
    structure, unit = Structure(table, also=list(groups)), members.unit
    keys = structure.repeats(measured=measured)
    if keys and not structure.is_household(keys[0], groups):
        name = " + ".join(keys[0].unit)
        sign = f"{name} repeats, and is unique together with {keys[0].index}"
    elif repeated := structure.repeated_identifiers(groups):
        name, sign = repeated[0], f"{repeated[0]} repeats"
    else:
        return
    if unit == "person":
        remedy = (
            'use a codebook with layout = "long", `person` and `wave_column` in [panel]. If '
            f"{name} is a household, name it there as `household`"
        )
    else:
        remedy = "give each wave its own columns, in one row"
    yield (
        f"{table.name} may have several rows for each {unit}: {sign}. Each row now counts as a "
        f"different {unit}, so the standard errors may be far too small. If so, {remedy}."
    )


def _linked_strangers(
    codebook: Codebook, columns: list[Derived], first: Part, later: Part, rows: Integers
) -> Iterator[str]:
    """Compare the traits that both waves hold, though the codebook may read only the first's."""
    read = {first.columns[c.name]: c for c in columns if c.name in first.columns}
    baseline = [name for name, column in read.items() if not column.variable.waves]
    traits = [*usual_traits(first.table.header), *baseline]
    if not any(map(later.table.header.matches, traits)):
        return
    shared = [name for name in (*traits, *read) if later.table.header.matches(name)]
    before, after = (_answers(part, shared, codebook) for part in (first, later))
    agreements = agreements_of(before, after, rows)
    unrelated = [name for name in baseline if name in agreements]
    if disagreeing := contradictions(agreements, first.table.header):
        sign = f"many differ in {listing(disagreeing)}"
    elif (
        len(unrelated) >= _FEWEST_UNRELATED
        and (rows >= 0).sum() >= _FEWEST_LINKED
        and not any(found.is_beyond_chance for found in agreements.values())
    ):
        sign = f"they agree no better than strangers would in {listing(unrelated)}"
    else:
        return
    person = " + ".join(later.columns[key] for key in later.keys_of(" person"))
    yield (
        f"The rows that {person} links from wave {first.key} to wave {later.key} may be "
        f"different people, since {sign}. Linking strangers hides any effect. If the identifier "
        "is numbered afresh at each wave, name one that follows people as `person` in [panel]."
    )


def _answers(part: Part, names: list[str], codebook: Codebook) -> dict[str, pd.Series]:
    spelled = {name: part.table.header.matches(name)[0] for name in names}
    held = part.table.glance(list(spelled.values()))
    return {
        name: answers(held[column][part.kept], codebook.codes.listed)
        for name, column in spelled.items()
        if column in held
    }
