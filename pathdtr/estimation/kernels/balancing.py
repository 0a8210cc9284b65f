"""The balancing weights (R, n), from the joint propensity scores pi (K, R, n).

For a household that received configuration a:

    independent   the product over members of abs(treatment - marginal propensity score)
    ipw           1 / pi_a, over the sum of all 1 / pi
    overlap       the product of the other configurations' pi
    adjusted      the overlap weight, times the product of the other configurations' kappas

Under "ipw" and "overlap", pi_a times the weight is the same for every a, so the configurations are
balanced. Under "adjusted" the same holds of pi_a kappa_a times the weight, as the logit link needs.
"independent" balances only if the members' treatments are independent given the covariates.

With an ordered treatment, a product of up to 15 others would leave a few households all the weight.
So each "product of the others" becomes a share of the inverses, as under "ipw". Those weights
balance as well, and with two levels a person's are the same.

A propensity of 0 marks a configuration that a household can't have. It is left out of every
product and sum.
"""

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers, at_received, indicators
from pathdtr.estimation.kernels.ordinal import fisher_information


def _product(factors: Floats) -> Floats:
    """The product along the first axis, leaving out any factor of 0."""
    if not factors.all():
        factors = factors + (factors == 0)
    return np.asarray(factors.prod(axis=0))


def independent_weights(propensity: Floats, received: Integers) -> Floats:
    """The product of each member's probability of the treatment that they did not receive."""
    # A configuration's number has a binary digit for each member.
    configurations = np.arange(len(propensity))[:, None]
    member_count = len(propensity).bit_length() - 1
    of_other_treatment = []
    for member in range(member_count):
        differs = (configurations >> member) % 2 != (received >> member) % 2
        of_other_treatment.append(np.einsum("krn,kn->rn", propensity, differs.astype(float)))
    return _product(np.array(of_other_treatment))


def independent_shares(propensity: Floats, received: Integers, configurations: Integers) -> Floats:
    """For an ordered treatment, the product of each member's `share_of_inverses` over the levels.

    `configurations` (K, M) has each member's level in each configuration.
    """
    weights = []
    for codes in configurations.T:
        marginal = np.einsum("lk,krn->lrn", indicators(codes, codes.max() + 1), propensity)
        weights.append(share_of_inverses(marginal, codes[received]))
    return _product(np.array(weights))


def product_of_others(by_configuration: Floats, received: Integers, power: int = 4) -> Floats:
    """Given the joint propensities, these are the overlap weights.

    A pair with one eligible member has two factors for four, and would outweigh the others by
    hundreds. The `power` gives it the product that it would have beside a like, independent
    partner. Balance holds under any multiple that is the same for a household's configurations.
    """
    product = _product(by_configuration)
    if len(by_configuration) > 2 and not by_configuration.all():
        one_eligible = np.count_nonzero(by_configuration, axis=0) == 2
        np.power(product, power, out=product, where=one_eligible)
    return np.asarray(product / at_received(by_configuration, received))


def share_of_inverses(by_configuration: Floats, received: Integers) -> Floats:
    """Given the joint propensities, these are the inverse-probability weights."""
    inverses = 1 / np.where(by_configuration == 0, np.inf, by_configuration)
    return np.asarray(at_received(inverses, received) / inverses.sum(axis=0))


def adjustment(
    thresholds: Floats,
    linear_predictors: Floats,
    received: Integers,
    possible: Flags,
    bounded: bool,
) -> Floats:
    """What turns overlap weights into adjusted ones, (R, n), from `linear_predictors` (K, R, n).

    Any multiple of 1 / kappa that is the same for a household's configurations meets the
    paper's criterion. Its own, the product of the other three kappas, all but discards households
    whose outcome is predictable. The `bounded` one keeps them, which matters once the
    treatment-free model is good enough to predict many.
    """
    kappas = np.stack([fisher_information(thresholds, eta) for eta in linear_predictors])
    kappas *= possible[:, None]
    if bounded:
        return share_of_inverses(kappas, received)
    return product_of_others(kappas, received, power=2)
