"""The groups in which the lost are compared with the kept."""

import numpy as np

from pathdtr.basics.arrays import Floats, Integers

GROUPS = ("untreated", "treated", "unknown")


def treatment_groups(treatments: Floats) -> Integers:
    """Each row's place in `GROUPS`, from its members' `treatments` (members, n), blanks and all."""
    return np.select([(treatments > 0).any(axis=0), np.isnan(treatments).any(axis=0)], [1, 2], 0)


def arms(treatments: Floats) -> Integers:
    """The level that all of each row's members have, or -1 if they differ or any is blank."""
    return np.where((treatments == treatments[0]).all(axis=0), treatments[0], -1).astype(np.intp)
