"""Check the blips, on which a policy's value rests unless TMLE gives it.

One test sets their estimate against TMLE's, which does not need them to be right. The other asks
whether earlier treatment changes the effect of later treatment. Neither switches the estimate: one
that was chosen by looking at the data would have no honest interval.
"""

from dataclasses import dataclass

import numpy as np

from pathdtr.analysis.values.contrast import Contrast
from pathdtr.analysis.values.policy_values import PolicyValues
from pathdtr.basics.multiplicity import simes
from pathdtr.basics.notes import Note
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.policies.policy import TREAT_NO_ONE, Policy
from pathdtr.survey.variance import t_table


@dataclass(frozen=True)
class BlipChecks:
    """The p-values of each policy's gap, and of earlier treatment. NaN marks no test."""

    gaps: dict[Policy, float]
    earlier_treatment: float

    @classmethod
    def of(cls, blips: PolicyValues, tmle: PolicyValues, earlier_treatment: float) -> "BlipChecks":
        gaps = {
            policy: _gap_p_value(blips[policy].against_no_one, value.against_no_one)
            for policy, value in tmle.items()
            if policy in blips and policy != TREAT_NO_ONE
        }
        return cls(gaps, earlier_treatment)

    def notes(self, evaluator: str) -> list[Note]:
        """`evaluator` gave the main estimate."""
        notes = []
        gap = simes(list(self.gaps.values()))
        if gap < THRESHOLDS.blips_doubted:
            tested = {policy.name: p for policy, p in self.gaps.items() if not np.isnan(p)}
            kind = "evaluators disagree" if evaluator == "blips" else "blips disagree"
            notes.append(Note.of(kind, policy=min(tested, key=tested.__getitem__), p_value=gap))
        if self.earlier_treatment < THRESHOLDS.blips_doubted:
            notes.append(Note.of("earlier treatment modifies", p_value=self.earlier_treatment))
        return notes


def _gap_p_value(blips: Contrast, tmle: Contrast) -> float:
    """A t test of the gap in the headline's log odds ratio. Both come from the same replicates."""
    blips, tmle = blips.members or blips, tmle.members or tmle
    if not (blips.is_estimable and tmle.is_estimable):
        return np.nan
    gap = (blips.log_odds_ratio - tmle.log_odds_ratio[-1])[-1:]
    se = np.linalg.norm(blips.deviations[:, -1] - tmle.deviations[:, -1])
    # In a saturated model the two are nearly one estimator, and a trivial gap would be significant.
    se = max(se, THRESHOLDS.least_gap_se * np.linalg.norm(tmle.deviations[:, -1]))
    df = min(blips.df, tmle.df, tmle.effective_size)
    return float(t_table(gap, np.array([se]), df)["p_value"][0])
