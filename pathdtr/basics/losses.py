"""The groups in which the lost are compared with the kept."""

import numpy as np

from pathdtr.basics.arrays import Floats, Integers

GROUPS = ("untreated", "treated", "unknown")
# The first of them, where it takes in the last because that is too few to be counted apart.
UNTREATED_OR_UNKNOWN = "untreated or unknown"
# Pairs with a member who is known to be treated, and a partner not known to have the same level.
DIFFERING = "members differ"


def treatment_groups(treatments: Floats) -> Integers:
    """Each row's place in `GROUPS`, from its members' `treatments` (members, n), blanks and all."""
    return np.select([(treatments > 0).any(axis=0), np.isnan(treatments).any(axis=0)], [1, 2], 0)


def share_steps(households: int, minimum: int) -> int:
    """Into how many steps a share is rounded, so that each holds at least `minimum` households."""
    most = max(1, households // max(minimum, 1))
    return next(steps for steps in (100, 50, 20, 10, 4, 2, 1) if steps <= most)


def arms(treatments: Floats) -> Integers:
    """The level that all of each row's members have, or -1 if they differ or any is blank."""
    return np.where((treatments == treatments[0]).all(axis=0), treatments[0], -1).astype(np.intp)
