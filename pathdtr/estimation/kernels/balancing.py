"""The balancing weights (R, n), from the joint propensities (K, R, n).

A propensity of 0 marks a configuration that a household can't have. It is left out of every
product and sum.
"""

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers, at_received
from pathdtr.estimation.kernels.ordinal import fisher_information


def _product(factors: Floats) -> Floats:
    return np.asarray((factors if factors.all() else factors + (factors == 0)).prod(axis=0))


def independent_weights(cells: Floats, received: Integers) -> Floats:
    """The product of each member's chance of the treatment that they did not receive."""
    # A configuration's number has a binary digit for each member.
    differs = np.arange(len(cells))[:, None] ^ received
    digits = range(len(cells).bit_length() - 1)
    chances = [np.einsum("krn,kn->rn", cells, (differs >> digit & 1) * 1.0) for digit in digits]
    return np.asarray(_product(np.array(chances)))


def product_of_others(by_configuration: Floats, received: Integers, power: int = 4) -> Floats:
    """Given the joint propensities, these are the overlap weights.

    A pair with one eligible member has two factors for four, and would outweigh the others by
    hundreds. The `power` gives it the product that it would have beside a like, independent
    partner. Balance holds under any multiple that is the same for a household's configurations.
    """
    product = _product(by_configuration)
    if len(by_configuration) > 2 and not by_configuration.all():
        np.power(product, power, out=product, where=np.count_nonzero(by_configuration, axis=0) == 2)
    return np.asarray(product / at_received(by_configuration, received))


def share_of_inverses(by_configuration: Floats, received: Integers) -> Floats:
    """Given the joint propensities, these are the inverse-probability weights."""
    inverses = 1 / np.where(by_configuration == 0, np.inf, by_configuration)
    return np.asarray(at_received(inverses, received) / inverses.sum(axis=0))


def adjustment(
    thresholds: Floats, indices: Floats, received: Integers, possible: Flags, bounded: bool
) -> Floats:
    """What turns overlap weights into adjusted ones, (R, n), from `indices` (K, R, n).

    Any multiple of 1 / kappa that is the same for a household's configurations meets the
    paper's criterion. Its own, the product of the other three kappas, all but discards households
    whose outcome is predictable. The `bounded` one keeps them, which matters once the
    treatment-free model is good enough to predict many.
    """
    kappas = np.stack([fisher_information(thresholds, index) for index in indices])
    kappas *= possible[:, None]
    return (
        share_of_inverses(kappas, received) if bounded else product_of_others(kappas, received, 2)
    )
