"""The names of an ordered treatment's levels."""

import re
from collections.abc import Sequence

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.names import EVERYONE, NO_ONE, PRACTICE

_NO_TREATMENT = re.compile(
    r"none|never|no|not at all|no (use|treatment)|non-?user?|untreated", re.IGNORECASE
)


def check_level_names(levels: Sequence[str], variable: str) -> None:
    """The levels name policies, so each needs a name of its own."""
    if not 2 <= len(levels) <= limits.TREATMENT_LEVELS:
        raise PathdtrError(
            f"{variable} must have from 2 to {limits.TREATMENT_LEVELS} `levels`, and has "
            f"{len(levels)}. List no treatment first, and merge any that are too many."
        )
    taken = {"", EVERYONE, NO_ONE, PRACTICE}
    if len(set(levels) - taken) < len(levels) or any(name != name.strip() for name in levels):
        raise PathdtrError(
            f"Give each level of {variable} a name of its own, with no space at either end, other "
            f"than '{EVERYONE}', '{NO_ONE}' and '{PRACTICE}'."
        )
    if not means_no_treatment(levels[0]) and means_no_treatment(levels[-1]):
        raise PathdtrError(
            f"The levels of {variable} end with '{levels[-1]}', but the first is the one that "
            "counts as no treatment. Put them in order from none upward, with 0 as its code."
        )


def means_no_treatment(name: str) -> bool:
    return bool(_NO_TREATMENT.fullmatch(name.strip()))


def from_none_upward(names: Sequence[str]) -> tuple[str, ...] | None:
    """Turn `names` that are in order so that no treatment is first. None if neither end is that."""
    if len(names) < 2 or sum(map(means_no_treatment, names)) != 1:
        return None
    if means_no_treatment(names[0]):
        return tuple(names)
    return tuple(names[::-1]) if means_no_treatment(names[-1]) else None
