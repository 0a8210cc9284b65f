"""The checks that every household table passes, whether a codebook, a file or a user made it.

They change nothing. What is surely wrong is refused, and what may be gets a note.
"""

import re
import unicodedata
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from pathdtr.analysis.setup.repeated_rows import signs_of_repeats
from pathdtr.analysis.setup.stacked import find
from pathdtr.basics import limits
from pathdtr.basics.arrays import Floats, as_floats
from pathdtr.basics.clusters import Clusters
from pathdtr.basics.errors import PathdtrError, listing, printable
from pathdtr.basics.identifiers import BLANK_WORDS, START, spell
from pathdtr.basics.members import Members
from pathdtr.basics.notes import Note
from pathdtr.basics.provenance import Origin
from pathdtr.data.files.totals import refuse_totals
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.levels import spelling

LIKE_MISSING = re.compile(r"-[789]|-(77|88|99)\d*|99[789]|999+[789]")
# A number, perhaps as a spreadsheet shows it: $12,000, (1 200 €), 12,5 % or 70 kg.
_SHOWN_NUMBER = re.compile(
    r"[-+(\s]*([A-Z]{0,2}[$€£¥₹])?[-\s]*[.,]?\d[\d.,'\s]*([$€£¥₹%]|kg|cm)?\)?"
)
# With fewer kinds of row, each might by chance occur an even number of times.
_FEWEST_KINDS = 20
# A column with more levels may hold identifiers, so none is quoted.
_MOST_QUOTED = 12


def check_rows(
    table: pd.DataFrame, members: Members, clusters: Clusters | None = None
) -> list[Note]:
    """A row that is repeated would count as more data, and shrink every standard error.

    `clusters` says whose each row is, if the user has. Only within one may a person be repeated.
    """
    refuse_totals(table, "The table")
    household = _spelled(find(table, "household"))
    member_ids = [_spelled(find(table, name)) for name in members.columns("id")]
    # Sorted, since a couple may have been entered once from each side.
    people = list(np.sort(member_ids, axis=0)) if all(map(len, member_ids)) else []

    def signs() -> list[Note]:
        return signs_of_repeats(table) if clusters is None else []

    if len(household):
        rows = pd.DataFrame(dict(enumerate([household, *people])), dtype=object)[household != ""]
    elif people and len(set(people[0])) > limits.HOUSEHOLD_MEMBERS:  # Not mere line numbers.
        rows = pd.DataFrame(dict(enumerate(people)), dtype=object)[people[0] != ""]
    else:
        return signs()
    # Single people may share a home, so only their own identifiers can show a repeat.
    are_identified = bool(people) or len(members) > 1
    if clusters is not None:
        rows["cluster"] = clusters.numbers[rows.index]
        if are_identified:
            _refuse_repeats_across_clusters(rows, find(table, START), members)
    elif are_identified and (repeats := int(rows.duplicated().sum())):
        raise PathdtrError(
            f"The table has {repeats} rows that repeat a {members.unit}, in either order of its "
            "members. It must have one row for each. Remove the repeats; or, if they are stacked "
            "trials, name the identifier's column as `cluster`; or, if rows are people, write a "
            "codebook; or, if they are imputations, number them in a column `.imp`; or, if they "
            "are really different, give each its own `household`."
        )
    homes = rows[0] if clusters is None else rows[[0, "cluster"]].drop_duplicates()[0]
    notes = [Note.of("shared household")] if len(household) and not homes.is_unique else []
    return notes if are_identified else [*signs(), *notes]


def _refuse_repeats_across_clusters(
    rows: pd.DataFrame, starts: pd.Series | None, members: Members
) -> None:
    """`rows` holds the identifiers and each row's cluster, under the row's position."""
    identified = rows.drop_duplicates().drop(columns="cluster")
    if repeats := int(identified.duplicated().sum()):
        raise PathdtrError(
            f"The table has {repeats} rows that repeat a {members.unit} under another value of "
            f"`cluster`. Name a column that is the same in all of a {members.unit}'s rows."
        )
    if starts is None:
        return
    if repeats := int(rows.assign(start=starts.to_numpy()[rows.index]).duplicated().sum()):
        raise PathdtrError(
            f"The table has {repeats} rows that repeat a {members.unit} within one `{START}`. "
            f"Each trial must have one row for each {members.unit}. Remove the repeats."
        )


def _spelled(identifiers: pd.Series | None) -> np.ndarray:
    if identifiers is None:
        return np.empty(0, dtype=object)
    positions, distinct = pd.factorize(identifiers)
    spellings = [spell(value).upper() for value in distinct.tolist()]
    return np.array([*spellings, ""], dtype=object)[positions]


def check_values(table: pd.DataFrame, columns: Columns) -> Iterator[Note]:
    """`columns` are those that the models use, as they will see them."""
    in_codebook = Origin.of(table).provenance.labels
    for name, values in columns.values.items():
        if isinstance(values, np.ndarray):
            code = _marked_code(table, (name, *columns.members.summed(name)))
            if code is None:
                code = _likely_code(values)
            if code is not None:
                yield Note.of("missing code", column=name, code=f"{code:.12g}")
        elif columns.members.stem(name) not in in_codebook:  # It has said what each level is.
            _refuse_two_spellings(name, columns)
            yield from _doubts_of_levels(name, list(values.categories), table[name])
    if not columns.clusters.repeats and _is_in_copies(columns):
        yield Note.of("copies")


def _marked_code(table: pd.DataFrame, names: tuple[str, ...]) -> float | None:
    """A value that `read_table` found declared missing, or labelled as no answer."""
    for key, name in product(("user_missing", "non_answers"), names):
        spans = table.attrs.get(key, {}).get(name)
        if not spans or name not in table or table[name].dtype.kind not in "iuf":
            continue
        values = as_floats(table[name])
        for low, high in spans:
            if not isinstance(low, str) and (marked := (low <= values) & (values <= high)).any():
                return float(values[marked].min())
    return None


def _likely_code(values: Floats) -> float | None:
    """A value such as -9 or 999 that stands apart from the rest."""
    whole = np.unique(values[values == values.round()])
    if not (odd := [number for number in whole if LIKE_MISSING.fullmatch(f"{number:.0f}")]):
        return None
    rest = values[~np.isin(values, odd) & ~np.isnan(values)]
    if not len(rest):
        return None
    stands_apart = rest.min() >= -1 and (odd[0] < 0 or rest.max() < odd[0] / 2)
    return float(odd[0]) if stands_apart else None


def _as_read(level: str) -> str:
    """What the eye takes in. A Mac may store an accent apart from its letter."""
    words = printable(unicodedata.normalize("NFKC", level)).casefold().split()
    return " ".join(words).removesuffix(".")


def _refuse_two_spellings(name: str, columns: Columns) -> None:
    """The members' levels are taken together, as the propensity model takes them."""
    both = [column for column in {name, columns.members.mirror(name)} if column in columns]
    levels = {level for column in both for level in getattr(columns[column], "categories", ())}
    seen: dict[str, str] = {}
    # True and TRUE are one level already.
    for level in sorted(set(map(spelling, levels))):
        if (other := seen.setdefault(_as_read(level), level)) != level:
            example = f', such as "{other}" and "{level}"' if len(levels) <= _MOST_QUOTED else ""
            raise PathdtrError(
                f"In {listing(sorted(both))}, some values differ only in letter case, spacing, a "
                f"final full stop or how a letter is stored{example}. Give each category one "
                "spelling."
            )


def _doubts_of_levels(name: str, levels: list[str], given: pd.Series) -> Iterator[Note]:
    if blanks := [level for level in levels if level.casefold() in BLANK_WORDS]:
        yield Note.of("level like a blank", column=name, level=blanks[0])
    # A factor was made one on purpose, and one of 0 and 1 is the same as the numbers.
    meant = isinstance(given.dtype, pd.CategoricalDtype) or set(map(spelling, levels)) <= {"0", "1"}
    if not meant and any(map(_SHOWN_NUMBER.fullmatch, levels)):
        yield Note.of("numbers as text", column=name)


def _is_in_copies(columns: Columns) -> bool:
    """Does every row occur twice, or five times, even with no identifier to show it?"""
    mirror = columns.members.mirror
    names = [name for name in columns.values if mirror(name) in columns]
    if not names:
        return False

    hashes = {name: pd.util.hash_array(columns[name]) for name in names}
    multipliers = pd.util.hash_array(np.arange(len(names))) | np.uint64(1)

    def row_hashes(ordered_names: list[str]) -> np.ndarray:
        return np.asarray(multipliers @ np.array([hashes[name] for name in ordered_names]))

    # The smaller hash is the same whichever member of a pair comes first.
    kinds = np.minimum(row_hashes(names), row_hashes([mirror(name) for name in names]))
    _, counts = np.unique(kinds, return_counts=True)
    return len(counts) >= _FEWEST_KINDS and bool(np.gcd.reduce(counts) > 1)
