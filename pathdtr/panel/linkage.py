"""Link people across tables by their identifiers. No message here quotes one."""

import numpy as np
import pandas as pd

from pathdtr import limits
from pathdtr.arrays import Integers
from pathdtr.errors import PathdtrError
from pathdtr.identifiers import spell_identifiers
from pathdtr.panel.codes import code_of
from pathdtr.panel.schema import Codes
from pathdtr.panel.tables import Part


def _where(part: Part, key: str) -> str:
    return f"{part.table.name}: {part.columns[key]}"


def identifiers(part: Part, key: str, codes: Codes) -> np.ndarray:
    """Upper-case identifiers, with "" for any that is blank or a missing code."""
    where = _where(part, key)
    positions, distinct = pd.factorize(spell_identifiers(part.rows[key], where))
    missing = {code_of(code) for code in (*codes.skip, *codes.missing)}
    declared = part.rows.attrs.get("user_missing", {}).get(key, [])

    def is_missing(text: str) -> bool:
        if not text or (text[0].isalpha() and len(text) > 1 and not declared):
            return not text or text.casefold() in missing
        code = code_of(text)
        return (
            code in missing
            or text[0] == "."
            or (isinstance(code, float) and code < 0)
            or any(
                code == code_of(low)
                if isinstance(low, str)
                else isinstance(code, float) and low <= code <= high
                for low, high in declared
            )
        )

    kept = ["" if is_missing(text) else text for text in distinct]
    upper = [text.upper() for text in kept]
    if len(set(upper)) < len(set(kept)):
        raise PathdtrError(
            f"{where} has identifiers that differ only in letter case, so they may or may not be "
            "the same. Make the case consistent, or renumber them."
        )
    return np.array(upper, dtype=object)[positions]


def person_index(part: Part, codes: Codes) -> pd.Index:
    people = pd.Index(identifiers(part, " person", codes), dtype=object)
    where = _where(part, " person")
    if not len(people):
        raise PathdtrError(f"{part.table.name} has no rows for a wave in [panel]. Check the file.")
    if blank := int((people == "").sum()):
        raise PathdtrError(
            f"{where} is blank or a missing code in {blank} rows, which can't be linked. "
            "Fill in or remove those rows."
        )
    if people.has_duplicates:
        raise PathdtrError(
            f"{where} has {people.duplicated().sum()} rows that repeat a person within a wave. "
            "Keep one row for each person. For weights in a long file, set `wave` in [weights]."
        )
    return people


def link(first: pd.Index, part: Part, people: pd.Index) -> Integers:
    """The row in `part` of each of the first wave's people, or -1."""
    rows = people.get_indexer(first)
    if not (rows >= 0).any():
        raise PathdtrError(
            f"{_where(part, ' person')} links to no one in the first wave. Check that this is the "
            "right file and column, and that the files come from the same release."
        )
    return np.asarray(rows)


def household_ids(part: Part, codes: Codes) -> np.ndarray:
    households = identifiers(part, " household", codes)
    sizes = pd.Series(households[households != ""]).value_counts()
    if len(sizes) and sizes.iloc[0] > limits.HOUSEHOLD_MEMBERS:
        raise PathdtrError(
            f"{_where(part, ' household')} puts {sizes.iloc[0]} people in one household, and the "
            f"limit is {limits.HOUSEHOLD_MEMBERS}. If that value means 'missing', add it to "
            "[codes.missing]; otherwise check that this is the household column."
        )
    return households


def as_written(part: Part, key: str) -> np.ndarray:
    """Identifiers as the file spells them, so that the household table merges back on to it."""
    column = part.rows[key]
    if column.dtype.kind in "iuf":
        return spell_identifiers(column, _where(part, key))
    return np.array([str(value).strip() for value in column.tolist()], dtype=object)
