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
    cuts, draws, slopes = len(outcomes) - 1, outcomes.shape[1], predictors.z.shape[1]
    weights = weights / weights.mean()

    # 1. A logistic regression at each cut, for each draw.
    at_most = np.cumsum(outcomes[:-1], axis=0).reshape(cuts * draws, -1)
    fit = fit_ordinal(predictors, np.stack([at_most, 1 - at_most]) * weights).estimates
    theta = standardise(predictors, fit).reshape(cuts, draws, -1)
    below = expit(theta[..., :1] - theta[..., 1:] @ predictors.z.T)
    columns = predictors.with_ones

    def gram(values: Floats) -> Floats:
        parts = (
            (columns[tile].T * values[..., None, tile]) @ columns[tile]
            for tile in predictors.tiles(cuts * draws)
        )
        return np.asarray(sum(parts))

    # 2. The covariance of all cuts' slopes. For two cuts, Cov(U <= low, U <= high) is
    # F_low (1 - F_high).
    information = gram(predictors.repeats.merge(weights) * below * (1 - below))
    bread = np.linalg.inv(information)[:, :, 1:]
    squares = predictors.repeats.merge(weights**2)
    covariance = np.empty((draws, cuts, slopes, cuts, slopes))
    for low, high in combinations_with_replacement(range(cuts), 2):
        meat = gram(squares * below[low] * (1 - below[high]))
        block = bread[low] @ meat @ bread[high].transpose(0, 2, 1)
        covariance[:, low, :, high] = block
        covariance[:, high, :, low] = block.transpose(0, 2, 1)

    # 3. Wald tests of the first cut's slopes less each other cut's. In the subscripts, d is a draw,
    # c and e are cuts, a and b are contrasts, and p and q are slopes.
    contrast = np.hstack([np.ones((cuts - 1, 1)), -np.eye(cuts - 1)])
    gaps = np.einsum("ac,cdp->dap", contrast, theta[..., 1:])
    gap_covariance = np.einsum("ac,dcpeq,be->dapbq", contrast, covariance, contrast)
    df = (cuts - 1) * slopes
    return Brant(
        statistics=_wald(gaps.reshape(draws, df), gap_covariance.reshape(draws, df, df)),
        df=df,
        by_term=_wald(gaps.transpose(0, 2, 1), np.einsum("dapbp->dpab", gap_covariance)),
    )


def _wald(vector: Floats, covariance: Floats) -> Floats:
    return np.asarray((vector * np.linalg.solve(covariance, vector[..., None])[..., 0]).sum(-1))
