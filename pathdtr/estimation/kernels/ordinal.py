"""The weighted proportional-odds model, logit P(U <= c) = zeta_c - x'beta.

With two categories it is logistic regression, so the propensity models use it too.

With the linear predictor eta = x'beta and F_c = expit(zeta_c - eta), P(U = c) factors into
F_c (1 - F_(c-1)) (1 - exp(zeta_(c-1) - zeta_c)). The log-likelihood is therefore a sum of
binary ones plus a term in the thresholds alone, and no small probability is ever a difference.

A cut's binary likelihood is of the level just below it, among the rows in the two levels that it
divides.

Coefficients are (R, C - 1 + p): the thresholds, then the slopes.
"""

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.estimation.kernels.newton import NoSolution, Solution, maximise
from pathdtr.estimation.kernels.predictors import Predictors

# Beyond this every probability is 0 or 1 to working precision, and products would underflow.
_LARGEST_LOGIT = 120.0
_FAINTEST_LEVEL = 1e-8
# The derivative of the gap between two neighbouring thresholds, in each of them.
_GAP = np.array([-1.0, 1.0])
_GAP_SQUARED = np.outer(_GAP, _GAP)


def fit_ordinal(
    predictors: Predictors,
    counts: Floats,
    start: Floats | None = None,
    ridge: Floats | None = None,
    rough: bool = False,
) -> Solution:
    """Fit the model once for each row of weights.

    Parameters
    ----------
    predictors : Predictors
        The n rows and p columns, without an intercept.
    counts : array (C, R, n)
        Weight times the (possibly fractional) indicator of each category.
    start : array (1 or R, C - 1 + p), optional
        Nearby coefficients, such as the full sample's.
    ridge : array (p,), optional
        The mean log-likelihood is penalised by half the sum of ridge x slope squared.
    rough : bool
        Stop when the error is small beside the sampling error. That will do for a random draw.
    """
    likelihood = Likelihood(predictors, counts, ridge)
    basis = standard_basis(predictors, len(counts) - 1)
    begin = likelihood.null_fit() if start is None else standardise(predictors, start)
    solution = maximise(likelihood, begin, counts.shape[1], start is not None, rough)
    return Solution(solution.estimates @ basis, solution.iterations)


def standardise(predictors: Predictors, coefficients: Floats) -> Floats:
    """Coefficients (R, C - 1 + p) for the standardised columns; `standard_basis` undoes it."""
    cuts = coefficients.shape[1] - len(predictors.scale)
    thresholds, slopes = coefficients[:, :cuts], coefficients[:, cuts:]
    return np.hstack([thresholds - (slopes @ predictors.mean)[:, None], slopes * predictors.scale])


def standard_basis(predictors: Predictors, cuts: int) -> Floats:
    """The matrix that turns a row of standardised coefficients into the users' units."""
    basis = np.diag(np.concatenate([np.ones(cuts), 1 / predictors.scale]))
    basis[cuts:, :cuts] = (predictors.mean / predictors.scale)[:, None]
    return basis


class Likelihood:
    """The mean log-likelihood of each row of weights, in standardised coefficients."""

    def __init__(self, predictors: Predictors, counts: Floats, ridge: Floats | None) -> None:
        self.predictors, self.cuts = predictors, len(counts) - 1
        self.counts = counts = predictors.repeats.merge(counts)
        sums = counts @ predictors.with_ones
        self.level_totals = sums[:, :, 0].T
        if not (self.level_totals > 0).all():
            row, level = np.argwhere(~(self.level_totals > 0))[0]
            raise NoSolution(int(row), "empty level", [int(level)])
        self.total = self.level_totals.sum(axis=1)
        # At each cut, the lower level is a success among the trials, which are both levels.
        self.success_sums = sums[:-1]
        self.trials = counts[:-1] + counts[1:]
        self.ridge = np.zeros(self.cuts + predictors.z.shape[1])
        if ridge is not None:
            self.ridge[self.cuts :] = ridge / predictors.scale**2

    def null_fit(self) -> Floats:
        """The maximum with no slopes: each threshold is an observed cumulative log odds."""
        below = np.cumsum(self.level_totals, axis=1)[:, :-1]
        above = np.cumsum(self.level_totals[:, ::-1], axis=1)[:, -2::-1]
        slopes = np.zeros((len(below), self.predictors.z.shape[1]))
        return np.hstack([np.log(below / above), slopes])

    def allows(self, theta: Floats) -> Flags:
        """The thresholds must increase."""
        return np.asarray((theta[:, 1 : self.cuts] > theta[:, : self.cuts - 1]).all(axis=1))

    def value(self, theta: Floats, rows: Integers) -> Floats:
        zeta = theta[:, : self.cuts]
        logit = zeta.T[:, :, None] - theta[:, self.cuts :] @ self.predictors.z.T
        # log1p takes twice as long, and its precision would be lost in the sum.
        softplus = np.maximum(logit, 0) + np.log(1 + np.exp(-np.abs(logit)))
        binary = self.counts[:-1, rows] * logit - self.trials[:, rows] * softplus
        gaps = self.level_totals[rows, 1:-1] * np.log(-np.expm1(-np.diff(zeta, axis=1)))
        mean = (binary.sum(axis=(0, 2)) + gaps.sum(axis=1)) / self.total[rows]
        return np.asarray(mean - theta**2 @ self.ridge / 2)

    @np.errstate(over="ignore")  # Infinite odds give a probability of exactly 0, which is right.
    def _sums(self, theta: Floats, trials: Floats, tile: slice) -> tuple[Floats, Floats, Floats]:
        """Sums over one tile of rows, with the arithmetic in place since most time is spent here.

        They are the columns' sums under each cut's expected successes, trials x F, and under its
        variances, trials x F (1 - F); and the columns' crossproduct under the total variance.
        """
        eta = theta[:, self.cuts :] @ self.predictors.z[tile].T
        # F = 1 / (1 + exp(eta - zeta))
        cumulative = np.exp(eta, out=eta) * np.exp(-theta[:, : self.cuts].T)[:, :, None]
        cumulative += 1
        np.divide(1, cumulative, out=cumulative)
        expected, columns = trials[..., tile] * cumulative, self.predictors.with_ones[tile]
        expected_sums = expected @ columns
        variance = np.multiply(expected, np.subtract(1, cumulative, out=cumulative), out=expected)
        return expected_sums, variance @ columns, self.predictors.gram(variance.sum(axis=0), tile)

    def derivatives(self, theta: Floats, rows: Integers) -> tuple[Floats, Floats]:
        cuts, zeta = self.cuts, theta[:, : self.cuts]
        trials = self.trials if len(rows) == len(self.total) else self.trials[:, rows]
        first, *others = self.predictors.tiles(len(rows))
        expected_sums, variance_sums, gram = totals = self._sums(theta, trials, first)
        for tile in others:
            for total, part in zip(totals, self._sums(theta, trials, tile), strict=True):
                total += part
        residual_sums = self.success_sums[:, rows] - expected_sums

        # The binary likelihoods. Column 0 of the sums is the thresholds', and the rest the slopes'.
        for_thresholds = residual_sums[:, :, 0].T
        for_slopes = -residual_sums[:, :, 1:].sum(axis=0)
        gradient = np.concatenate([for_thresholds, for_slopes], axis=1)
        information = np.zeros((len(rows), gradient.shape[1], gradient.shape[1]))
        diagonal = np.einsum("rii->ri", information)
        diagonal[:, :cuts] = variance_sums[:, :, 0].T
        information[:, :cuts, cuts:] = -variance_sums[:, :, 1:].transpose(1, 0, 2)
        information[:, cuts:, :cuts] = -variance_sums[:, :, 1:].transpose(1, 2, 0)
        information[:, cuts:, cuts:] = gram

        # Each middle level's term in the thresholds alone: its total times log(1 - exp(-gap)).
        for cut in range(1, cuts):
            neighbours = slice(cut - 1, cut + 1)
            inverse_gap = 1 / np.expm1(zeta[:, cut] - zeta[:, cut - 1])
            slope = self.level_totals[rows, cut] * inverse_gap
            curvature = slope * (1 + inverse_gap)
            gradient[:, neighbours] += slope[:, None] * _GAP
            information[:, neighbours, neighbours] += curvature[:, None, None] * _GAP_SQUARED

        information /= self.total[rows, None, None]
        diagonal += self.ridge
        return gradient / self.total[rows, None] - self.ridge * theta, information

    def blame(self, row: int, direction: Floats, flat: bool) -> NoSolution:
        shares = self.level_totals[row] / self.total[row]
        if shares.min() < _FAINTEST_LEVEL:
            return NoSolution(row, "faint level", [int(shares.argmin())])
        weights = self.counts[:, row].sum(axis=0)
        return self.predictors.blame(row, weights, direction[self.cuts :], flat)


def tails(thresholds: Floats, linear_predictor: Floats) -> tuple[Floats, Floats]:
    """P(U <= c) and P(U > c), each (C - 1, R, n), from thresholds (R, C - 1) and eta (R, n)."""
    centre = thresholds.mean(axis=1, keepdims=True)
    shifted = linear_predictor - centre
    np.clip(shifted, -_LARGEST_LOGIT, _LARGEST_LOGIT, out=shifted)
    odds_above = np.exp(shifted, out=shifted) * np.exp(centre - thresholds).T[:, :, None]
    below = odds_above + 1
    np.divide(1, below, out=below)
    return below, np.multiply(odds_above, below, out=odds_above)


def probabilities(thresholds: Floats, linear_predictor: Floats) -> Floats:
    """Category probabilities (C, R, n), from thresholds (R, C - 1) and eta (R, n)."""
    return category_widths(thresholds, *tails(thresholds, linear_predictor))


def category_widths(thresholds: Floats, below: Floats, above: Floats) -> Floats:
    """The same from the `tails`."""
    gaps = -np.expm1(-np.diff(thresholds, axis=1)).T[:, :, None]
    return np.concatenate([below[:1], below[1:] * above[:-1] * gaps, above[-1:]])


def fisher_information(thresholds: Floats, linear_predictor: Floats) -> Floats:
    """Kappa (R, n): one observation's Fisher information for its linear predictor.

    It is (1 - sum of cubed probabilities) / 3, here written in products of tails so as to stay
    exact near 0. With three categories it is the paper's product of 1 - P(U = c).
    """
    below, above = tails(thresholds, linear_predictor)
    if len(below) == 1:
        return np.asarray(below[0] * above[0])
    if len(below) == 2:
        return np.asarray(above[0] * below[1] * (below[0] + above[1]))
    total = below[0] * above[0] * below[1] + below[-1] * above[-1] * above[-2]
    for cut in range(1, len(below) - 1):
        total += below[cut] * above[cut] * (below[cut + 1] - below[cut - 1])
    return np.asarray(total)


def ordinal_scores(x: Floats, shares: Floats, theta: Floats, ridge: Floats | None) -> Floats:
    """Each row's score (n, P) at one set of coefficients (P,), given its `shares` (C, n)."""
    cuts = len(shares) - 1
    zeta, beta = theta[:cuts], theta[cuts:]
    below = tails(zeta[None], (x @ beta)[None])[0][:, 0]
    residual = shares[:-1] - (shares[:-1] + shares[1:]) * below
    slopes = -residual.sum(axis=0)[:, None] * x - (0 if ridge is None else ridge * beta)
    gap_slope = shares[1:-1] / np.expm1(np.diff(zeta))[:, None]
    residual[1:] += gap_slope
    residual[:-1] -= gap_slope
    return np.hstack([residual.T, slopes])
