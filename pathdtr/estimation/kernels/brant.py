"""Brant's (1990) test of proportional odds, extended to sampling weights."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import chdtrc, expit

from pathdtr.basics.arrays import Floats
from pathdtr.estimation.kernels.ordinal import fit_ordinal, standardise
from pathdtr.estimation.kernels.predictors import Predictors


@dataclass(frozen=True)
class Brant:
    """Omnibus statistics (D,) with their degrees of freedom, and one for each term (D, p)."""

    statistics: Floats
    df: int
    by_term: Floats

    @property
    def p_values(self) -> Floats:
        return np.asarray(chdtrc(self.df, np.maximum(self.statistics, 0)))


def brant_test(predictors: Predictors, outcomes: Floats, weights: Floats) -> Brant:
    """Compare the slopes of the binary fits at each cut, for D one-hot `outcomes` (C, D, n).

    The covariance is Brant's, with `weights` (n,) in its bread and their squares in its meat,
    so equal weights give his test. Rows are taken as independent.
    """
    cuts, repeats, slopes = len(outcomes) - 1, outcomes.shape[1], predictors.z.shape[1]
    weights = weights / weights.mean()
    at_most = np.cumsum(outcomes[:-1], axis=0).reshape(cuts * repeats, -1)
    fit = fit_ordinal(predictors, np.stack([at_most, 1 - at_most]) * weights).estimates
    theta = standardise(predictors, fit).reshape(cuts, repeats, -1)
    below = expit(theta[..., :1] - theta[..., 1:] @ predictors.z.T)
    columns = predictors.with_ones

    def gram(values: Floats) -> Floats:
        parts = (
            (columns[tile].T * values[..., None, tile]) @ columns[tile]
            for tile in predictors.tiles(cuts * repeats)
        )
        return np.asarray(sum(parts))

    bread = np.linalg.inv(gram(predictors.repeats.merge(weights) * below * (1 - below)))[:, :, 1:]
    squares = predictors.repeats.merge(weights**2)
    covariance = np.empty((repeats, cuts, slopes, cuts, slopes))
    for low, high in combinations_with_replacement(range(cuts), 2):
        meat = gram(squares * below[low] * (1 - below[high]))
        block = bread[low] @ meat @ bread[high].transpose(0, 2, 1)
        covariance[:, low, :, high] = block
        covariance[:, high, :, low] = block.transpose(0, 2, 1)

    contrast = np.hstack([np.ones((cuts - 1, 1)), -np.eye(cuts - 1)])
    gaps = np.einsum("ac,cdp->dap", contrast, theta[..., 1:])
    spread = np.einsum("ac,dcpeq,be->dapbq", contrast, covariance, contrast)
    df = (cuts - 1) * slopes
    return Brant(
        _quadratic(gaps.reshape(repeats, df), spread.reshape(repeats, df, df)),
        df,
        _quadratic(gaps.transpose(0, 2, 1), np.einsum("dapbp->dpab", spread)),
    )


def _quadratic(vector: Floats, covariance: Floats) -> Floats:
    return np.asarray((vector * np.linalg.solve(covariance, vector[..., None])[..., 0]).sum(-1))
