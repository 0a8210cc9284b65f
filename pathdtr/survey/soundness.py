"""Can these replicates measure the variance in these rows? Each check stops or warns if not."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import dpstrf

from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.notes import Note
from pathdtr.basics.seeds import generator
from pathdtr.survey.replicates import Replicates

ONE_PSU = (
    "A subgroup inside one PSU has no design-based variance. Widen the subgroup, or give the "
    "design only its `weight`, which takes the rows as independent."
)
_ROWS_EXAMINED = 1000
_RANK_TOLERANCE = 1e-5  # As in R's survey package.
_FAR_LOWER = 0.75
_FEWEST_PATTERNS = 5


def rank_of(weights: Floats) -> int:
    """The number of linearly independent replicates among `weights` (R, n)."""
    gram = weights @ weights.T
    lengths = np.sqrt(np.diag(gram))
    return int(dpstrf(gram / np.outer(lengths, lengths), tol=_RANK_TOLERANCE**2)[2])


def examine(replicates: Replicates) -> list[Note]:
    """Refuse replicates that would give wrong standard errors, and warn of doubtful ones."""
    rows = np.flatnonzero(replicates.base > 0)
    if len(rows) > _ROWS_EXAMINED:
        rows = generator(0, "examine").choice(rows, _ROWS_EXAMINED, replace=False)
    base = replicates.base[rows]
    ratios = np.array([replicates.weights(k)[rows] for k in range(len(replicates))]) / base
    notes = list(_check_agreement(replicates, base, ratios)) if replicates.supplied else []
    return [*notes, *_check_variation(replicates, base / base.sum(), ratios)]


def _check_agreement(replicates: Replicates, base: Floats, ratios: Floats) -> Iterator[Note]:
    """A row's replicates centre on its weight, and the variance formula gives about its square."""
    weight = base / base.mean()
    centre = ratios.mean(axis=0) * base
    unit = centre.mean()
    if unit <= 0:
        raise PathdtrError(
            "The replicate weights are zero wherever the full-sample weight is not. "
            "Check that `weight` and `replicates` belong together."
        )
    # Multipliers centre on a constant instead. No scale enters, since none matters to a fit.
    distance_from_constant = np.mean((centre / unit - 1) ** 2)
    distance_from_weight = np.mean((centre / unit - weight) ** 2)
    if 2 * distance_from_constant + 1e-10 < distance_from_weight:
        raise PathdtrError(
            "The columns in `replicates` don't rise and fall with `weight`, so they look like "
            "multipliers (in R, combined.weights = FALSE) and would give wrong standard errors. "
            "Multiply each by the full-sample weight."
        )
    ratio = np.median(replicates.variance.factors @ (ratios - 1) ** 2)
    relative = ratios * base.mean() / unit
    mean_error = np.median(relative.std(axis=0, ddof=1)) / np.sqrt(len(ratios))
    # A later adjustment of the weight, as for non-response, may set only some rows apart.
    drift = relative.mean(axis=0) - 1
    apart = np.abs(drift - np.median(drift))
    if not 2 / 3 <= ratio <= 3 / 2:
        yield Note.of("replicates vary", times=np.sqrt(ratio), design=replicates.description)
    elif (
        np.median(np.abs(drift)) > 0.05 + mean_error
        or np.mean(apart > 0.1 + 7 * np.median(apart)) > 0.05
    ):
        yield Note.of("replicates off centre")


def _check_variation(replicates: Replicates, shares: Floats, ratios: Floats) -> Iterator[Note]:
    """A fit ignores the weights' scale, so only movement of rows against each other counts."""
    variance, rank = replicates.variance, replicates.rank
    moves = np.sqrt(variance.factors)[:, None] * (ratios - 1)
    if not moves.any():
        yield Note.of("replicates equal")
        return
    common = moves @ shares
    relative = (moves - common[:, None]) * np.sqrt(shares)
    # Rounded or raked weights differ a little even within a PSU, so the test can't be for zero.
    level = (ratios @ shares).mean()
    drift = variance.factors @ (ratios @ shares - level) ** 2
    if (relative**2).sum() <= 0.01 * drift + 1e-12:
        raise PathdtrError(
            "Every replicate rescales these rows' weights alike, as when all or nearly all are in "
            f"one PSU, so the standard errors would be near zero. {ONE_PSU}"
        )
    # Satterthwaite's count of independent patterns, which raking does not inflate as it does rank.
    gram = relative @ relative.T if len(relative) < len(shares) else relative.T @ relative
    patterns = np.trace(gram) ** 2 / (gram**2).sum()
    if rank is not None and rank - 1 < _FAR_LOWER * variance.df:
        yield Note.of("low rank", rank=rank, supported=rank - 1, df=variance.df)
    elif patterns < min(_FEWEST_PATTERNS, variance.df / 4) or (relative**2).sum() < 2 * drift:
        yield Note.of("few PSUs")
