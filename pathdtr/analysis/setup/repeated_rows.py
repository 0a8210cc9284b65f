"""Read whose each row is, and notice a table that repeats people without saying so."""

import numpy as np
import pandas as pd

from pathdtr.analysis.setup.stacked import find
from pathdtr.basics import limits
from pathdtr.basics.arrays import Integers
from pathdtr.basics.clusters import Clusters
from pathdtr.basics.errors import SettingsError, suggestion
from pathdtr.basics.identifiers import PERIOD_NAMES, PERSON_NAMES, START, spell_identifiers
from pathdtr.basics.notes import Note
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.levels import as_numbers

# A column with fewer values is a category, whatever its name.
_FEWEST_IDENTIFIERS = 20


def read_clusters(table: pd.DataFrame, name: str | None) -> Clusters:
    """From the column or index `name`. With none, each row is its own cluster."""
    if name is None:
        return Clusters.single_rows(len(table))
    column = table[name] if name in table else find(table, name)
    if column is None:
        raise SettingsError(
            f"The table has no column {name}, which `cluster` names."
            f"{suggestion(name, table.columns)} Name the column that says whose each row is."
        )
    identifiers = spell_identifiers(column, f"The column '{name}'")
    if blanks := int((identifiers == "").sum()):
        raise SettingsError(
            f"The column '{name}', which `cluster` names, is blank in {blanks} rows. Fill it in."
        )
    # Sorted, so that no result depends on the order of the rows.
    clusters = Clusters.of(pd.factorize(identifiers, sort=True)[0])
    if clusters.total < 2:
        raise SettingsError(
            f"The column '{name}', which `cluster` names, is the same in every row, so there is no "
            "variance to estimate. Name the column that identifies each person or pair."
        )
    return clusters


def refuse_as_covariate(name: str | None, columns: Columns) -> None:
    """As a factor or a subgroup, its values would be printed."""
    if name is not None and name in columns:
        raise SettingsError(
            f"'{name}' is the `cluster`, an identifier, and not a covariate. Take it out of the "
            "models, policies and subgroups."
        )


def row_keys(table: pd.DataFrame, clusters: Clusters) -> pd.Index:
    """What tells a table's rows from those of a variant's."""
    identifiers = table.get("id", table.get("household", table.index))  # People share homes.
    if START in table:
        return pd.MultiIndex.from_arrays([identifiers, table[START]]).to_flat_index()
    return table.index if clusters.repeats else pd.Index(identifiers)


def read_starts(table: pd.DataFrame) -> Integers | None:
    """The wave at which each row's trial starts, if a column `start` tells several trials apart."""
    numbers = as_numbers(table[START]) if START in table else None
    if numbers is None or not np.isfinite(numbers).all() or (numbers % 1).any():
        return None
    return numbers.astype(np.intp) if 1 < len(np.unique(numbers)) <= limits.WAVES else None


def signs_of_repeats(table: pd.DataFrame) -> list[Note]:
    """For a table with no `cluster`, in which none of our own identifiers tells the rows apart."""
    for name in PERSON_NAMES:
        column = find(table, name)
        if column is None or column.nunique() < _FEWEST_IDENTIFIERS:
            continue
        repeats = column.dropna().duplicated().any()
        return [Note.of("repeated people", column=str(column.name))] if repeats else []
    for name in PERIOD_NAMES:
        column = find(table, name)
        if column is not None and 1 < column.nunique() <= limits.WAVES:
            return [Note.of("repeated people", column=str(column.name))]
    return []
