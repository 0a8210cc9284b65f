"""Shrink many noisy estimates together, by a normal prior whose scales the data choose."""

from collections.abc import Sequence
from itertools import product
from math import ceil

import numpy as np

from pathdtr.basics.arrays import Floats

# Each part's prior SD, on the log-odds scale, is one of these. All are equally likely.
SCALES = (0.02, 0.1, 0.25, 0.5, 0.9)
_MOST_ELEMENTS = 2_000_000


def posterior_means(estimates: Floats, covariance: Floats, parts: Sequence[Floats]) -> Floats:
    """Shrink each row b of `estimates` (R, Q), which is normal about the truth with `covariance` V.

    The truth's prior has mean 0, and a covariance S that sums the `parts` (Q, Q), each times a
    squared scale. Given the scales, the posterior mean is

        S (S + V)^-1 b  =  b - V (S + V)^-1 b

    That is averaged over the grid of scales, by their marginal likelihood, N(b; 0, S + V).
    """
    grid = np.array(list(product(SCALES, repeat=len(parts)))) ** 2
    # The grid is taken in chunks to bound memory, with a running average of (S + V)^-1 b.
    chunks = ceil(len(grid) * estimates.shape[1] * max(estimates.shape) / _MOST_ELEMENTS)
    log_total = np.full(len(estimates), -np.inf)
    average = np.zeros_like(estimates.T)
    for squared_scales in np.array_split(grid, min(max(chunks, 1), len(grid))):
        marginal_covariance = np.tensordot(squared_scales, parts, 1) + covariance
        solved = np.linalg.inv(marginal_covariance) @ estimates.T
        _, log_determinant = np.linalg.slogdet(marginal_covariance)
        log_likelihood = -((solved * estimates.T).sum(axis=1) + log_determinant[:, None]) / 2
        earlier_log_total = log_total
        log_total = np.logaddexp(log_total, np.logaddexp.reduce(log_likelihood, axis=0))
        average *= np.exp(earlier_log_total - log_total)
        average += np.einsum("gr,gqr->qr", np.exp(log_likelihood - log_total), solved)
    return np.asarray(estimates - (covariance @ average).T)
