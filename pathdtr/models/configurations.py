"""The ways in which a household can be treated. Everything else numbers them as here."""

import numpy as np

from pathdtr.basics.arrays import Floats, Integers

# One row for each configuration, and one column for each member. A tie goes to the earliest row.
CONFIGURATIONS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
EACH = range(len(CONFIGURATIONS))


def configuration_name(configuration: int) -> str:
    return "({},{})".format(*CONFIGURATIONS[configuration])


def configuration_of(treatments: Integers) -> Integers:
    """Each household's configuration (n,), from its members' `treatments` (n, 2)."""
    digits = 2 ** np.arange(CONFIGURATIONS.shape[1])
    return np.asarray(np.argsort(CONFIGURATIONS @ digits)[treatments @ digits])


def member_treatments(received: Integers) -> Integers:
    """The treatments (2n,) of all members s and then all members r."""
    return CONFIGURATIONS[received].T.ravel()


def membership(received: Integers) -> Floats:
    """Indicators (4, n) of each household's configuration."""
    return np.equal.outer(EACH, received).astype(float)


def at_received(by_configuration: Floats, received: Integers) -> Floats:
    """Pick each household's own configuration from (4, R, n), giving (R, n)."""
    return np.asarray(np.einsum("krn,kn->rn", by_configuration, membership(received)))
