"""The balancing weights."""

from typing import Literal, get_args

import numpy as np

from pathdtr.arrays import Floats, Integers
from pathdtr.models.ordinal import index_information
from pathdtr.models.propensity import at_received

Balancing = Literal["none", "independent", "ipw", "overlap", "adjusted"]
METHODS: tuple[Balancing, ...] = get_args(Balancing)


def _product_of_others(by_configuration: Floats, received: Integers) -> Floats:
    return np.asarray(by_configuration.prod(axis=0) / at_received(by_configuration, received))


def _share_of_inverses(by_configuration: Floats, received: Integers) -> Floats:
    inverses = 1 / by_configuration
    return np.asarray(at_received(inverses, received) / inverses.sum(axis=0))


def balancing_weights(method: Balancing, cells: Floats, received: Integers) -> Floats:
    """Weights (R, n) from the joint propensities `cells` (4, R, n).

    For "adjusted" these are the weights of its first fit. `adjustment` gives the rest.
    """
    if method == "none":
        return np.ones(cells.shape[1:])
    if method == "independent":
        # A member's chance of the treatment not received sums the cells where it differs.
        differs = np.arange(4)[:, None] ^ received
        s, r = (np.einsum("krn,kn->rn", cells, differs // bit % 2 * 1.0) for bit in (1, 2))
        return np.asarray(s * r)
    if method == "ipw":
        return _share_of_inverses(cells, received)
    return _product_of_others(cells, received)


def adjustment(thresholds: Floats, indices: Floats, received: Integers, bounded: bool) -> Floats:
    """What turns overlap weights into adjusted ones, (R, n), from `indices` (4, R, n).

    Any multiple of 1 / kappa that is the same for a household's four configurations meets the
    paper's criterion. Its own, the product of the other three kappas, all but discards households
    whose outcome is predictable. The `bounded` one keeps them, which matters once the
    treatment-free model is good enough to predict many.
    """
    kappas = np.stack([index_information(thresholds, index) for index in indices])
    return (_share_of_inverses if bounded else _product_of_others)(kappas, received)
