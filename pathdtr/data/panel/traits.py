"""Tell whether linked rows are the same people, by how well their traits agree."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pathdtr.basics.arrays import Integers
from pathdtr.data.files.common import Header
from pathdtr.data.panel.codes import Code, distinct_codes, is_blank
from pathdtr.data.panel.usual_names import AGE, SEX, named_like

_FEWEST_PEOPLE = 30
# With more values than these, numbers are ranked. With more than the second, text is passed over.
_MOST_UNRANKED, _MOST_CATEGORIES = 12, 60
# For sex, this is one person in ten who changes.
_FIXED = 0.8
_BEYOND_CHANCE = 0.001


@dataclass(frozen=True)
class Agreement:
    """How closely a column at one wave follows itself at another: 1 if fixed, 0 for strangers.

    `strength` is Spearman's correlation if `ranked`, and otherwise Cramér's V. Neither minds that
    people age, or that the codes have changed.
    """

    strength: float
    p_value: float
    ranked: bool

    @property
    def is_fixed(self) -> bool:
        return self.strength >= _FIXED and self.is_beyond_chance

    @property
    def is_beyond_chance(self) -> bool:
        return self.p_value < _BEYOND_CHANCE


def answers(column: pd.Series, missing: Collection[Code] = ()) -> pd.Series:
    """A raw column's codes, with None for blanks and for what are usually missing codes."""
    codes, positions = distinct_codes(column)

    def is_answer(code: Code) -> bool:
        if isinstance(code, float):
            return code not in missing and not (code < 0 and code.is_integer())
        return not (code in missing or is_blank(code) or code.startswith("."))

    kept = np.array([code if is_answer(code) else None for code in codes], dtype=object)
    return pd.Series(kept[positions], dtype=object)


def agreements_of(
    before: Mapping[str, pd.Series], after: Mapping[str, pd.Series], rows: Integers
) -> dict[str, Agreement]:
    """For the `answers` that two waves share. `rows` has each person's in `after`, or -1."""
    linked = rows >= 0
    agreements = {
        name: _agreement(before[name][linked], after[name].iloc[rows[linked]])
        for name in before
        if name in after
    }
    return {name: found for name, found in agreements.items() if found}


def _agreement(earlier: pd.Series, later: pd.Series) -> Agreement | None:
    """None if they can show nothing."""
    both = pd.DataFrame({"earlier": earlier.to_numpy(), "later": later.to_numpy()}).dropna()
    levels = both.nunique()
    if len(both) < _FEWEST_PEOPLE or levels.min() < 2:
        return None
    if levels.min() > _MOST_UNRANKED and all(isinstance(v, float) for v in both.to_numpy().flat):
        correlation = abs(float(both.astype(float).rank().corr().to_numpy()[0, 1]))
        return Agreement(correlation, special.chdtrc(1, len(both) * correlation**2), ranked=True)
    if levels.max() > _MOST_CATEGORIES:
        return None
    # A code that only one wave has may mean "not asked again".
    if len(shared := set(both["earlier"]) & set(both["later"])) > 1:
        both = both[both.isin(shared).all(axis=1)]
    return _cramers_v(both) if len(both) >= _FEWEST_PEOPLE and both.nunique().min() > 1 else None


def _cramers_v(both: pd.DataFrame) -> Agreement:
    rows, columns = (pd.factorize(both[name])[0] for name in both)
    observed = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(observed, (rows, columns), 1)
    expected = np.outer(observed.sum(axis=1), observed.sum(axis=0)) / len(both)
    chi_squared = ((observed - expected) ** 2 / expected).sum()
    strength = float(np.sqrt(chi_squared / len(both) / (min(observed.shape) - 1)))
    degrees = (observed.shape[0] - 1) * (observed.shape[1] - 1)
    return Agreement(strength, special.chdtrc(degrees, chi_squared), ranked=False)


def usual_traits(header: Header) -> list[str]:
    """The columns that are named as sex, age or year of birth."""
    return named_like(f"{SEX}|{AGE}", header)


def contradictions(agreements: dict[str, Agreement], header: Header) -> list[str]:
    """The columns that ought to be fixed, by their names, and are not."""
    sexes, ages = named_like(SEX, header), named_like(AGE, header)
    # A cohort of one or two school years has too few ages to judge by.
    return [
        name
        for name, found in agreements.items()
        if (name in sexes or (name in ages and found.ranked)) and found.strength < _FIXED
    ]
