"""Variances, intervals and tests from replicate estimates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import stdtr, stdtrit

from pathdtr.basics.arrays import Flags, Floats
from pathdtr.basics.notes import Note

_NUDGE = 1e-5


@dataclass(frozen=True)
class ReplicateVariance:
    """The replicate variance: the sum over r of factor_r (estimate_r - centre)^2.

    The centre is the full sample's estimate, or the replicates' mean. It is consistent for smooth
    estimators, if each replicate repeats the whole estimation and the `factors` (R,) are those of
    the method that made the replicates.

    Its methods take `estimates` (1 + R, Q), whose row 0 is the full sample's.
    """

    factors: Floats
    df: float
    centre: Literal["full", "mean"] = "full"

    def deviations(self, estimates: Floats) -> Floats:
        if not len(self.factors):
            return np.full_like(estimates, np.nan)
        replicates = estimates[1:]
        if self.centre == "full":
            centre = estimates[0]
        else:
            centre = replicates[self.factors > 0].mean(axis=0)
        return np.asarray((replicates - centre) * np.sqrt(self.factors)[:, None])

    def covariance(self, estimates: Floats) -> Floats:
        deviations = self.deviations(estimates)
        return deviations.T @ deviations

    def standard_errors(self, estimates: Floats) -> Floats:
        return np.asarray(np.sqrt((self.deviations(estimates) ** 2).sum(axis=0)))


def linearise(estimate: Floats, influence: Floats) -> tuple[Floats, ReplicateVariance]:
    """Stand-in replicates that give the sandwich variance of any smooth function of `estimate`.

    `influence` (n, Q) is each independent row's first-order effect on the estimate (Q,). Each
    stand-in nudges the estimate along one row of a square root of the influences' crossproduct, so
    that the replicate variance does the delta method numerically.
    """
    rows = len(influence)
    root = np.asarray(np.linalg.qr(influence, mode="r"))
    factors = np.full(len(root), rows / (rows - 1) / _NUDGE**2)
    return np.vstack([estimate, estimate + _NUDGE * root]), ReplicateVariance(factors, rows - 1)


def critical_value(df: float) -> float:
    """The multiplier of a 95% interval."""
    return float(stdtrit(min(df, 1e12), 0.975))


def _unmoved(estimate: Floats, se: Floats) -> Flags:
    return np.asarray(se < 1e-9 * np.abs(estimate))


def measured(estimate: Floats, se: Floats, names: Sequence[str]) -> tuple[Floats, list[Note]]:
    """Blank the standard errors of coefficients that no replicate moves, with a note."""
    unmoved = _unmoved(estimate, se)
    note = Note.of("unmoved", terms=np.array(names)[unmoved].tolist())
    return np.where(unmoved, np.nan, se), [note] if unmoved.any() else []


def t_table(estimate: Floats, se: Floats, df: float | Floats) -> dict[str, Floats]:
    """Estimates with their standard errors, 95% intervals and two-sided p-values."""
    df = np.minimum(df, 1e12)
    margin = stdtrit(df, 0.975) * se
    with np.errstate(divide="ignore", invalid="ignore"):
        p_value = 2 * stdtr(df, -np.abs(estimate / se))
    return {
        "estimate": estimate,
        "se": se,
        "lower": estimate - margin,
        "upper": estimate + margin,
        "p_value": np.where(_unmoved(estimate, se), np.nan, p_value),
    }


def adjusted_wald(estimate: Floats, covariance: Floats, df: float) -> float:
    """The F statistic for all Q of `estimate` being zero, or NaN if there is no test.

        F = W (df - Q + 1) / (df Q),    where W is Wald's chi-squared

    On Q and df - Q + 1 degrees of freedom, it keeps its level when `df` is small.
    """
    terms, se = len(estimate), np.sqrt(np.diag(covariance))
    if (
        df < terms
        or not (se > 0).all()
        or _unmoved(estimate, se).any()
        or np.linalg.matrix_rank(covariance / np.outer(se, se), 1e-10) < terms
    ):
        return np.nan
    wald = float(estimate @ np.linalg.solve(covariance, estimate))
    return wald * (1 - (terms - 1) / df) / terms
