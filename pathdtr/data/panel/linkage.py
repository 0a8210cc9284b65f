"""Link people across tables by their identifiers. No message here quotes one."""

import re
import warnings

import numpy as np
import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.arrays import Integers
from pathdtr.basics.errors import PathdtrError, PathdtrWarning
from pathdtr.basics.identifiers import IMPUTATION_NUMBERS, JOINER, spell_identifiers
from pathdtr.data.panel.codes import Code, code_of, is_missing_code
from pathdtr.data.panel.roster import Roster
from pathdtr.data.panel.schema import Codes
from pathdtr.data.panel.tables import Part

_PLAIN = re.compile(r"(?m)^([A-Z]+[0-9]+) *$")


def _where(part: Part, key: str) -> str:
    return f"{part.table.name}: {' + '.join(part.columns[k] for k in part.keys_of(key))}"


def identifiers(part: Part, key: str, codes: Codes) -> np.ndarray:
    """Upper-case identifiers, with "" for any that is blank or a missing code, even in part."""
    keys = part.keys_of(key)
    if len(keys) == 1:
        return _one_column(part, key, codes.listed)
    # Lines and households are numbered from 1, so a survey's 8 or 99 is a real one here.
    listed = {code for code in codes.listed if isinstance(code, str) or not 0 <= code < 999}
    rows = zip(*(_one_column(part, k, listed) for k in keys), strict=True)
    return np.array([JOINER.join(row) if all(row) else "" for row in rows], dtype=object)


def _beyond_the_series(size_of: dict[float, int], listed: set[Code], by_size: bool) -> set[float]:
    """Which of the answers' missing codes, such as 9 or 99, mean missing among these numbers.

    One that falls among the others, or follows on from them, is only a serial number. But a
    household that is larger than any other may have gathered those whose own is unknown.
    """
    others = {number: size for number, size in size_of.items() if number not in listed}
    lowest, highest = min(others, default=np.inf), max(others, default=-np.inf)
    while highest + 1 in size_of:
        highest += 1
    largest = max(others.values(), default=0) if by_size else np.inf
    return {
        code
        for code in size_of.keys() - others
        if not (max(lowest - 1, 1) <= code <= highest and size_of[code] <= largest)
    }


def _missing_codes(
    distinct: np.ndarray, sizes: Integers, listed: set[Code], key: str, where: str
) -> set[Code]:
    size_of = {
        float(text): size
        for text, size in zip(distinct, sizes, strict=True)
        if text.isdecimal() and len(text) < 16  # Any longer is not exact as a float.
    }
    missing = _beyond_the_series(size_of, listed, by_size=key == " household")
    if key == " household" and any(0 < code < 999 for code in missing):
        warnings.warn(
            f"{where} holds one of the codebook's missing codes, so those people have no "
            "household. If it is a real household's number, move that code from [codes] to the "
            "`missing` of each variable that uses it.",
            PathdtrWarning,
            stacklevel=2,
        )
    return (listed - size_of.keys()) | missing


def _plain(column: pd.Series) -> np.ndarray | None:
    """A quick way for identifiers that are all like P0012, and so leave nothing to judge."""
    cells = column.to_numpy(dtype=object)
    if pd.api.types.infer_dtype(cells, skipna=False) != "string":
        return None
    found = _PLAIN.findall(text := "\n".join(cells))
    return np.array(found, object) if len(found) == len(cells) == text.count("\n") + 1 else None


def _one_column(part: Part, key: str, listed: set[Code]) -> np.ndarray:
    where = f"{part.table.name}: {part.columns[key]}"
    declared = part.rows.attrs.get("user_missing", {}).get(key, [])
    may_be_coded = declared or any(_PLAIN.match(str(code).upper()) for code in listed)
    if not may_be_coded and (plain := _plain(part.rows[key])) is not None:
        return plain
    positions, distinct = pd.factorize(spell_identifiers(part.rows[key], where))

    def is_missing(text: str) -> bool:
        if text[:1].isalpha() and not declared:
            return text.casefold() in listed
        code = code_of(text)
        negative = isinstance(code, float) and code < 0
        return not text or text[0] == "." or negative or is_missing_code(code, listed, declared)

    listed = _missing_codes(distinct, np.bincount(positions), listed, key, where)
    kept = ["" if is_missing(text) else text for text in distinct]
    upper = [text.upper() for text in kept]
    if len(set(upper)) < len(set(kept)):
        raise PathdtrError(
            f"{where} has identifiers that differ only in letter case, so they may or may not be "
            "the same. Make the case consistent, or renumber them."
        )
    return np.array(upper, dtype=object)[positions]


def _rows(part: Part) -> list[str]:
    """Number the people. Nothing then shows that one is repeated, but for a file's own marks."""
    if stacked := [name for name in IMPUTATION_NUMBERS if part.table.header.matches(name)]:
        raise PathdtrError(
            f"{part.table.name} has the column {stacked[0]}, so it may hold each person once for "
            "every imputation. Give the original data, and set `imputations` in the plan."
        )
    return [str(row + 1) for row in range(len(part.rows))]


def roster(part: Part, codes: Codes) -> Roster:
    columns = tuple(part.columns[key] for key in part.keys_of(" person"))
    made_from = columns, part.kept.tobytes(), frozenset(codes.listed)
    if made_from not in part.table.rosters:
        part.table.rosters[made_from] = Roster(_person_index(part, codes))
    return part.table.rosters[made_from]


def _person_index(part: Part, codes: Codes) -> pd.Index:
    named = " person" in part.columns
    people = pd.Index(identifiers(part, " person", codes) if named else _rows(part), dtype=object)
    where = _where(part, " person")
    if not len(people):
        raise PathdtrError(f"{part.table.name} has no one in {part.role.title}. Check the file.")
    if blank := int((people == "").sum()):
        raise PathdtrError(
            f"{where} is blank or a missing code in {blank} rows, which can't be linked. "
            "Fill in or remove those rows."
        )
    if people.has_duplicates:
        raise PathdtrError(
            f"{where} has {people.duplicated().sum()} rows that repeat a person within a wave. "
            "Remove true duplicates. If people are numbered within households, name both columns "
            'in [panel]: person = ["HOUSEHOLD", "LINE"]. For weights in a long file, set `wave` '
            "in [weights]."
        )
    return people


def link(first: Roster, part: Part, people: Roster) -> Integers:
    """The row in `part` of each of the first wave's people, or -1."""
    rows = people.rows_of(first)
    if not (rows >= 0).any():
        raise PathdtrError(
            f"{_where(part, ' person')} links to no one in the first wave. Check that this is the "
            "right file and column, and that the files come from the same release."
        )
    return rows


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
    columns = [
        spell_identifiers(column, f"{part.table.name}: {part.columns[k]}")
        if (column := part.rows[k]).dtype.kind in "iuf"
        else [str(value).strip() for value in column.tolist()]
        for k in part.keys_of(key)
    ]
    if len(columns) == 1:
        return np.array(columns[0], dtype=object)
    return np.array(list(map("_".join, zip(*columns, strict=True))), dtype=object)
