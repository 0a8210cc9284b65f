"""The risks under a policy set against those under a reference, on the scale of log odds."""

from dataclasses import dataclass, replace

import numpy as np

from pathdtr.analysis.setup.setup import Setup
from pathdtr.basics.arrays import Floats, Integers
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.policies.evaluator import ModelError
from pathdtr.estimation.problem.problem import Problem
from pathdtr.survey.estimated import barnard_rubin, between_deviations
from pathdtr.survey.variance import ReplicateVariance


@dataclass(frozen=True)
class Contrast:
    """For each of Q measures, the reference's log odds and the policy's log odds ratio against it.

    Deviations are (rows, Q), and their sums of squares are the variances. Both sets have the same
    rows, one for each replicate and imputation, so their sums of products are the covariances.
    """

    log_odds_ratio: Floats
    deviations: Floats
    reference_log_odds: Floats
    reference_deviations: Floats
    df: float
    # The number of equally influential rows that the contrast in effect rests on.
    effective_size: float = np.inf
    # Its variance was raised to the model-based lower bound, by the last row of `deviations`.
    bounded: bool = False
    # The policy is a rule that these data chose.
    learned: bool = False
    # The same contrast in the share of members who succeed, if the outcome counts them.
    members: "Contrast | None" = None

    @property
    def is_estimable(self) -> bool:
        """With too few rows no interval is honest, and with too large an SE none says anything."""
        has_estimate = bool(np.isfinite(self.log_odds).all())
        has_support = self.effective_size >= THRESHOLDS.least_for_gain
        # An analysis without variances has NaN for the SE, and keeps its estimates.
        says_nothing = np.linalg.norm(self.deviations[:, -1]) > THRESHOLDS.largest_gain_se
        return has_estimate and has_support and not says_nothing

    @property
    def log_odds(self) -> Floats:
        """The policy's own."""
        return self.reference_log_odds + self.log_odds_ratio

    def take(self, measures: slice) -> "Contrast":
        return replace(
            self,
            log_odds_ratio=self.log_odds_ratio[measures],
            deviations=self.deviations[:, measures],
            reference_log_odds=self.reference_log_odds[measures],
            reference_deviations=self.reference_deviations[:, measures],
        )

    def with_lower_bound(self, model: ModelError) -> "Contrast":
        """Where data are sparse, raise the variance to the model's.

        A design-based variance is made of residuals, and a handful of rows leave almost none.
        """
        least_variance = model.variance if model.sparse else 0.0
        shortfall = np.maximum(least_variance - (self.deviations**2).sum(axis=0), 0)
        return replace(
            self,
            deviations=np.vstack([self.deviations, np.sqrt(shortfall)]),
            reference_deviations=np.pad(self.reference_deviations, ((0, 1), (0, 0))),
            effective_size=model.effective_size,
            bounded=bool((shortfall > 0).any()),
        )


def rubin_contrast(
    policy: Floats, reference: Floats, reference_log_odds: Floats, variance: ReplicateVariance
) -> Contrast:
    """From the policy's and the reference's log odds, each (imputations, 1 + R, Q)."""
    imputations = len(policy)

    def rubin_deviations(estimates: Floats) -> Floats:
        within = np.vstack([variance.deviations(table) for table in estimates])
        return np.vstack([within / np.sqrt(imputations), between_deviations(estimates[:, 0])])

    log_odds_ratios = policy - reference
    deviations = rubin_deviations(log_odds_ratios)
    return Contrast(
        log_odds_ratio=log_odds_ratios[:, 0].mean(axis=0),
        deviations=deviations,
        reference_log_odds=reference_log_odds,
        reference_deviations=rubin_deviations(reference),
        df=degrees_of_freedom(deviations, deviations[-imputations:], imputations, variance.df),
    )


def needs_unknown_blip(
    setup: Setup, problem: Problem, choices: list[Integers], reference: list[Integers] | None = None
) -> bool:
    """Do the choices give a configuration that no one had, whose blip only the penalty supplies?

    They are set against the `reference` choices or, by default, what was received.
    """
    reference = reference or [stage.received for stage in problem.stages]
    for stage, chosen, otherwise in zip(problem.stages, choices, reference, strict=True):
        never_received = ~np.isin(chosen, stage.occurring)
        if not never_received.any():
            continue
        change = stage.tailoring.design(chosen) - stage.tailoring.design(otherwise)
        if change[never_received][:, setup.aliased_blips(stage)].any():
            return True
    return False


def degrees_of_freedom(
    deviations: Floats, between: Floats, imputations: int, design_df: float
) -> float:
    """Barnard and Rubin's, given the part of the `deviations` that is `between` imputations."""
    total_variance = (deviations[:, -1] ** 2).sum()
    missing_share = (between[:, -1] ** 2).sum() / (total_variance or np.inf)
    missing_share = np.clip(np.nan_to_num(missing_share), 0, 0.99)
    return float(barnard_rubin(missing_share, imputations - 1, design_df))
