"""The balancing weights (R, n), from the joint propensities (K, R, n)."""

import numpy as np

from pathdtr.basics.arrays import Floats, Integers, at_received
from pathdtr.models.ordinal import index_information


def independent_weights(cells: Floats, received: Integers) -> Floats:
    """The product of each member's chance of the treatment that they did not receive."""
    # A configuration's number has a binary digit for each member.
    differs = np.arange(len(cells))[:, None] ^ received
    digits = range(len(cells).bit_length() - 1)
    chances = [np.einsum("krn,kn->rn", cells, (differs >> digit & 1) * 1.0) for digit in digits]
    return np.asarray(np.prod(chances, axis=0))


def product_of_others(by_configuration: Floats, received: Integers) -> Floats:
    """Given the joint propensities, these are the overlap weights."""
    return np.asarray(by_configuration.prod(axis=0) / at_received(by_configuration, received))


def share_of_inverses(by_configuration: Floats, received: Integers) -> Floats:
    """Given the joint propensities, these are the inverse-probability weights."""
    inverses = 1 / by_configuration
    return np.asarray(at_received(inverses, received) / inverses.sum(axis=0))


def adjustment(thresholds: Floats, indices: Floats, received: Integers, bounded: bool) -> Floats:
    """What turns overlap weights into adjusted ones, (R, n), from `indices` (K, R, n).

    Any multiple of 1 / kappa that is the same for a household's configurations meets the
    paper's criterion. Its own, the product of the other three kappas, all but discards households
    whose outcome is predictable. The `bounded` one keeps them, which matters once the
    treatment-free model is good enough to predict many.
    """
    kappas = np.stack([index_information(thresholds, index) for index in indices])
    return (share_of_inverses if bounded else product_of_others)(kappas, received)
