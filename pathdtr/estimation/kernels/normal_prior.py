"""Shrink many noisy estimates together, by a normal prior whose scales the data choose."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from pathdtr.basics.arrays import Floats

# Each part's prior SD, on the log-odds scale, is one of these. All are equally likely.
SCALES = (0.02, 0.1, 0.25, 0.5, 0.9)
_MOST_CELLS = 2_000_000


def posterior_means(estimates: Floats, covariance: Floats, parts: Sequence[Floats]) -> Floats:
    """Shrink each row of `estimates` (R, K), which is normal about the truth with `covariance`.

    The truth's prior has mean 0, and a covariance that sums the `parts` (K, K), each times a
    squared scale. The scales are averaged over, by their marginal likelihood.
    """
    grid = np.array(list(product(SCALES, repeat=len(parts)))) ** 2
    chunks = -(-len(grid) * estimates.shape[1] * max(estimates.shape) // _MOST_CELLS)
    evidence, pull = np.full(len(estimates), -np.inf), np.zeros_like(estimates.T)
    for scales in np.array_split(grid, min(max(chunks, 1), len(grid))):
        total = np.tensordot(scales, parts, 1) + covariance
        solved = np.linalg.inv(total) @ estimates.T
        fit = -((solved * estimates.T).sum(axis=1) + np.linalg.slogdet(total)[1][:, None]) / 2
        before, evidence = evidence, np.logaddexp(evidence, np.logaddexp.reduce(fit, axis=0))
        pull *= np.exp(before - evidence)
        pull += np.einsum("gr,gkr->kr", np.exp(fit - evidence), solved)
    # S (S + V)^-1 b is b - V (S + V)^-1 b.
    return np.asarray(estimates - (covariance @ pull).T)
