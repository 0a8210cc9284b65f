"""Marginal propensities by GEE with an exchangeable working correlation."""

import warnings

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.estimation.kernels.newton import NoSolution, Solution
from pathdtr.estimation.kernels.ordinal import standard_basis, standardise
from pathdtr.estimation.kernels.predictors import Predictors


def fit_exchangeable(
    predictors: Predictors,
    treatments: Integers,
    weights: Floats,
    eligible: Flags,
    independent: Solution,
) -> Solution:
    """Refit the `independent` margins (R, 1 + p), once for each row of `weights` (R, n).

    The predictors and `treatments` (M x n,) stack all members s on all members r. Only those who
    are `eligible` (M, n) count.
    """
    from statsmodels.genmod.cov_struct import Exchangeable
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_estimating_equations import GEE

    # A threshold is minus an intercept.
    design = np.column_stack(
        [-np.ones(len(treatments)), (predictors.x - predictors.mean) / predictors.scale]
    )
    estimates = standardise(predictors, independent.estimates)
    households = weights.shape[1]
    for row, weight in enumerate(weights):
        kept = np.flatnonzero((weight > 0) & eligible.any(axis=0))
        # statsmodels' Exchangeable takes the weight of row i for that of cluster i. With one
        # member of each household first, the two are the same.
        first_eligible = np.where(eligible[0, kept], kept, kept + households)
        second_eligible = kept[eligible[:, kept].all(axis=0)] + households
        members = np.concatenate([first_eligible, second_eligible])
        model = GEE(
            treatments[members],
            design[members],
            groups=members % households,
            family=Binomial(),
            cov_struct=Exchangeable(),
            weights=weight[members % households] / weight[kept].mean(),
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = model.fit(start_params=estimates[row].copy(), ctol=1e-8)
        if result is None or not result.converged:
            raise NoSolution(row, "stalled", [])
        estimates[row] = result.params
    return Solution(estimates @ standard_basis(predictors, 1), independent.iterations)
