"""The balancing weights."""

import numpy as np

from pathdtr.basics.arrays import Floats, Integers
from pathdtr.models.configurations import CONFIGURATIONS, at_received
from pathdtr.models.ordinal import index_information


def independent_weights(cells: Floats, received: Integers) -> Floats:
    """Weights (R, n) from the joint propensities `cells` (4, R, n), as if members chose alone."""
    # A member's chance of the treatment not received sums the cells where it differs.
    differs = CONFIGURATIONS[:, None] != CONFIGURATIONS[received]
    s, r = (np.einsum("krn,kn->rn", cells, differs[..., member] * 1.0) for member in (0, 1))
    return np.asarray(s * r)


def product_of_others(by_configuration: Floats, received: Integers) -> Floats:
    """Given the joint propensities, these are the overlap weights."""
    return np.asarray(by_configuration.prod(axis=0) / at_received(by_configuration, received))


def share_of_inverses(by_configuration: Floats, received: Integers) -> Floats:
    """Given the joint propensities, these are the inverse-probability weights."""
    inverses = 1 / by_configuration
    return np.asarray(at_received(inverses, received) / inverses.sum(axis=0))


def adjustment(thresholds: Floats, indices: Floats, received: Integers, bounded: bool) -> Floats:
    """What turns overlap weights into adjusted ones, (R, n), from `indices` (4, R, n).

    Any multiple of 1 / kappa that is the same for a household's four configurations meets the
    paper's criterion. Its own, the product of the other three kappas, all but discards households
    whose outcome is predictable. The `bounded` one keeps them, which matters once the
    treatment-free model is good enough to predict many.
    """
    kappas = np.stack([index_information(thresholds, index) for index in indices])
    return (share_of_inverses if bounded else product_of_others)(kappas, received)
