"""Take apart imputations that were stacked in one table, as mice, SAS, SPSS and Stata save them."""

import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.identifiers import IMPUTATION_NUMBERS, IMPUTED_ROWS
from pathdtr.basics.notes import Note
from pathdtr.estimation.formulas.levels import as_numbers


def unstacked(table: pd.DataFrame) -> tuple[list[pd.DataFrame], list[Note]]:
    """The completed tables. A table that is no stack comes back alone."""
    if (marks := find(table, *IMPUTATION_NUMBERS)) is None:
        return [table], []
    numbers = as_numbers(marks)
    if numbers is None or not (numbers >= 0).all():
        raise PathdtrError(
            f"The column {marks.name} numbers stacked imputations, but has blanks, text or "
            "negative numbers. Correct it or, if it means something else, rename it."
        )
    # Number 0 is the data as they were, blanks and all.
    original = table[numbers == 0]
    imputations = sorted(set(numbers) - {0})
    count = len(imputations)
    if not count:
        return [table], []
    limits.within("completed tables", count, limits.IMPUTATIONS)
    tables = [table[numbers == number] for number in imputations]
    if find(table, "_mi_m") is not None:
        tables = [_with_complete_rows(imputed, original) for imputed in tables]
    if len(original) not in (0, len(tables[0])):
        raise PathdtrError(
            f"The imputations that {marks.name} numbers have other rows than the original data, "
            "which are number 0. Export every row of each, with the column that identifies them."
        )
    note = Note.of("stacked" if count > 1 else "one imputation", column=str(marks.name))
    return [_in_order_of(tables[0], completed) for completed in tables], [note]


def refuse_stack(table: pd.DataFrame) -> None:
    """For the functions that can't pool."""
    if (marks := find(table, *IMPUTATION_NUMBERS)) is not None and marks.nunique() > 1:
        raise PathdtrError(
            f"The column {marks.name} numbers stacked imputations, which only `dwpom` can pool. "
            "Fit each apart, and combine them by Rubin's rules."
        )


def find(table: pd.DataFrame, *names: str) -> pd.Series | None:
    """The first of these that the table has, in any letter case, as a column or in its index."""
    every_label = [*table.index.names, *table.columns.tolist()]
    labels = {str(label).casefold(): label for label in every_label}
    for name in names:
        if name.casefold() not in labels:
            continue
        label = labels[name.casefold()]
        return table[label] if label in table else table.index.get_level_values(label).to_series()
    return None


def _with_complete_rows(imputed: pd.DataFrame, original: pd.DataFrame) -> pd.DataFrame:
    """Stata's mlong style repeats only the rows that had a blank."""
    imputed_ids = find(imputed, *IMPUTED_ROWS)
    all_ids = find(original, *IMPUTED_ROWS)
    if imputed_ids is None or all_ids is None:
        return imputed
    return pd.concat([original[~all_ids.isin(imputed_ids).to_numpy()], imputed])


def _in_order_of(first: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The `table` with its rows in the order of the `first`, if an identifier shows that order."""
    wanted_ids = find(first, *IMPUTED_ROWS, "household")
    ids = find(table, *IMPUTED_ROWS, "household")
    if wanted_ids is None or ids is None or not ids.is_unique or len(ids) != len(wanted_ids):
        return table
    rows = pd.Index(ids).get_indexer(wanted_ids)
    if (rows < 0).any():  # As when the rows are numbered straight through the stack.
        return table
    return table.iloc[rows]
