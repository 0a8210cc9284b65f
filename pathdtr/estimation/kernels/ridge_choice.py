"""Choose how hard to shrink groups of columns, by empirical Bayes."""

import numpy as np

from pathdtr.basics.arrays import Floats, Integers
from pathdtr.estimation.kernels.ordinal import Likelihood, fit_ordinal, standardise
from pathdtr.estimation.kernels.predictors import Predictors

_ROUNDS = 25
# A group's variance is pulled toward the variance common to all groups, with the weight of this
# many columns. A large effect escapes the pull; noise does not.
_PULL = 0.5
_FIRST_VARIANCE = 0.01
_VARIANCE_RANGE = (1e-5, 10.0)


def choose_ridge(
    predictors: Predictors, counts: Floats, groups: Integers, size: float, weak_ridge: Floats
) -> Floats:
    """Return a ridge (p,) for `fit_ordinal`, from MacKay's updates of the marginal likelihood.

    A group's prior variance is updated to its sum of squared slopes over its effective number of
    parameters, which is the sum of 1 - (posterior variance / prior variance).

    Parameters
    ----------
    counts : array (C, 1, n)
    groups : array (p,)
        Columns with the same number share a normal prior. Those marked -1 keep `weak_ridge` (p,).
    size : float
        The effective sample size, which sets the likelihood against the prior.
    """
    shrunk = groups >= 0
    group_of, cuts = groups[shrunk], len(counts) - 1
    variance = np.full(group_of.max() + 1, _FIRST_VARIANCE)
    ridge, estimates = weak_ridge.copy(), None
    for _ in range(_ROUNDS):
        ridge[shrunk] = 1 / (variance[group_of] * size)
        estimates = fit_ordinal(predictors, counts, estimates, ridge).estimates
        slopes = estimates[0, cuts:]
        likelihood = Likelihood(predictors, counts, ridge)
        _, information = likelihood.derivatives(standardise(predictors, estimates), np.arange(1))
        posterior = np.diag(np.linalg.inv(information[0]))[cuts:] / predictors.scale**2
        parameters = np.bincount(group_of, np.clip(1 - (ridge * posterior)[shrunk], 1e-9, 1))
        squares = np.bincount(group_of, slopes[shrunk] ** 2)
        # Each group counts in inverse proportion to its variance, as under a t prior.
        common = (squares / variance).sum() / (parameters / variance).sum()
        updated = np.clip((squares + _PULL * common) / (parameters + _PULL), *_VARIANCE_RANGE)
        if np.abs(np.log(updated / variance)).max() < 0.1:
            break
        variance = updated
    return ridge
