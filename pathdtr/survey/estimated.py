"""Estimates with their covariance, and Rubin's rules for those of several imputations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from pathdtr.basics.arrays import Flags, Floats
from pathdtr.survey.variance import ReplicateVariance, adjusted_wald, t_table


@dataclass(frozen=True)
class Estimated:
    """`between` is the part of `covariance` (Q, Q) that comes from missing answers.

    `design_df` is the degrees of freedom with none missing. `blank` estimates get no interval.
    """

    estimate: Floats
    covariance: Floats
    design_df: float
    blank: Flags
    between: Floats
    imputations: int = 1

    @classmethod
    def of(cls, estimate: Floats, covariance: Floats, df: float) -> "Estimated":
        """From one completed table."""
        return cls(
            estimate=estimate,
            covariance=covariance,
            design_df=df,
            blank=np.zeros(len(estimate), bool),
            between=0 * covariance,
        )

    @classmethod
    def from_rows(cls, rows: Floats, variance: ReplicateVariance) -> "Estimated":
        """From the full sample's estimates and the replicates', (1 + R, Q)."""
        return cls.of(rows[0], variance.covariance(rows), variance.df)

    def times(self, matrix: np.ndarray) -> "Estimated":
        """The linear combinations that the rows of `matrix` give."""
        return replace(
            self,
            estimate=matrix @ self.estimate,
            covariance=matrix @ self.covariance @ matrix.T,
            between=matrix @ self.between @ matrix.T,
            blank=(matrix[:, self.blank] != 0).any(axis=1),
        )

    def take(self, positions: Sequence[int] | np.ndarray) -> "Estimated":
        at = np.asarray(positions, dtype=np.intp)
        block = np.ix_(at, at)
        return replace(
            self,
            estimate=self.estimate[at],
            covariance=self.covariance[block],
            between=self.between[block],
            blank=self.blank[at],
        )

    @property
    def se(self) -> Floats:
        return np.where(self.blank, np.nan, np.sqrt(np.abs(np.diag(self.covariance))))

    @property
    def _missing_share(self) -> Floats:
        total = np.diag(self.covariance)
        return np.asarray(np.diag(self.between) / np.where(total > 0, total, np.inf))

    @property
    def df(self) -> Floats:
        shares = np.nan_to_num(self._missing_share)
        return barnard_rubin(shares, self.imputations - 1, self.design_df)

    @property
    def missing_information(self) -> Floats:
        """The fraction of each estimate's information that is missing."""
        return np.asarray(1 - (1 - self._missing_share) * (self.df + 1) / (self.df + 3))

    def table(self) -> dict[str, Floats]:
        return t_table(self.estimate, self.se, self.df)

    def test(self) -> tuple[float, float]:
        """The adjusted Wald F, and its p-value, for all being zero. NaN if there is no test.

        A few imputations can't estimate a whole matrix, so the missing share is taken to be the
        same in every direction: this is Li, Raghunathan and Rubin's (1991) D1. The design's
        degrees of freedom are reduced once for the terms, and what is left for the missing share.
        """
        if self.blank.any() or not np.isfinite(self.covariance).all():
            return np.nan, np.nan
        terms = len(self.estimate)
        within = self.covariance - self.between
        scale = np.outer(self.se, self.se) + 1e-300
        # The mean relative increase in variance that is due to missing answers.
        increase = np.trace(np.linalg.pinv(within / scale) @ (self.between / scale)) / max(terms, 1)
        statistic = adjusted_wald(self.estimate, (1 + increase) * within, self.design_df)
        if np.isnan(statistic):
            return np.nan, np.nan
        df = barnard_rubin(
            missing_share=increase / (1 + increase),
            between_df=terms * (self.imputations - 1),
            design_df=min(self.design_df, 1e12) - terms + 1,
        )
        return statistic, float(fdtrc(terms, df, statistic))

    def distinct(self) -> "Estimated":
        """Combinations that say as much, without those that are blank, tied or can't vary."""
        kept = self.take(np.flatnonzero(self.se > 0))
        within, size = kept.covariance - kept.between, kept.se
        variances, axes = np.linalg.eigh(within / np.outer(size, size))
        return kept.times(axes[:, variances > 1e-9].T / size)


def barnard_rubin(missing_share: Floats, between_df: int, design_df: float) -> Floats:
    """Barnard and Rubin's degrees of freedom. With one completed table they are the design's."""
    if not between_df:
        return np.full(np.shape(missing_share), design_df, dtype=float)
    complete_df = min(design_df, 1e12)
    observed_share = np.maximum(1 - missing_share, 1e-12)
    observed_df = complete_df * (complete_df + 1) / (complete_df + 3) * observed_share
    return np.asarray(1 / (missing_share**2 / between_df + 1 / observed_df))


def rubin(parts: Sequence[Estimated]) -> Estimated:
    """Combine the same estimates from each of m completed tables, by Rubin's rules.

    The estimate is their mean. Its covariance is the mean of theirs, plus 1 + 1/m times the
    covariance between them. That needs proper imputations, from a model that holds what the
    analysis does.
    """
    if len(parts) == 1:
        return parts[0]
    estimates = np.array([part.estimate for part in parts])
    within = np.mean([part.covariance for part in parts], axis=0)
    deviations = between_deviations(estimates)
    between = deviations.T @ deviations
    return Estimated(
        estimate=estimates.mean(axis=0),
        covariance=within + between,
        design_df=parts[0].design_df,
        blank=np.any([part.blank for part in parts], axis=0),
        between=between,
        imputations=len(parts),
    )


def between_deviations(estimates: Floats) -> Floats:
    """Rows (m, Q) whose crossproduct is 1 + 1/m times the covariance between `estimates` (m, Q)."""
    count = len(estimates)
    factor = (1 + 1 / count) / max(count - 1, 1)
    return np.asarray((estimates - estimates.mean(axis=0)) * np.sqrt(factor))
