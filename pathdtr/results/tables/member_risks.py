"""The two standardised risks of each direct and spillover effect, and their ratio.

The ratio's limits are Fieller's: the values of r for which the t test of p - r q = 0 does not
reject. At r = 1 that is the test of the risk difference, so the two intervals agree on whether
there is an effect. A row's cells are named as those of the contrasts are.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.members import MemberEffects
from pathdtr.basics.arrays import Floats
from pathdtr.results.disclosure.audit import Audit
from pathdtr.results.disclosure.member_risks import member_shares
from pathdtr.results.stored import EVENT, Row
from pathdtr.results.tables.members import effect_keys
from pathdtr.survey.estimated import Estimated
from pathdtr.survey.variance import critical_value

MEMBER_RISKS = "member_risks"
_DIFFERENCE = np.array([[1.0, -1.0]])


def audited_member_risks(
    effects: MemberEffects | None, analysis: Analysis, audit: Audit
) -> tuple[Row, ...]:
    """All or none, since the published differences lead from any one risk to the others."""
    if effects is None or not all(map(audit.allows, member_shares(analysis, effects))):
        return ()
    return tuple(member_risk_rows(effects, analysis))


def member_risk_rows(effects: MemberEffects, analysis: Analysis) -> Iterator[Row]:
    """Before any audit. An effect that has no interval has no row."""
    for effect, risks in zip(effects.effects, effects.standardised_risks(), strict=True):
        if not np.isfinite(risks.se).all():
            continue
        multiplier = critical_value(float(risks.times(_DIFFERENCE).df[0]))
        row = effect_keys(effect, analysis) | _risk_cells(risks, multiplier)
        row |= _ratio_cells(risks, multiplier)
        if analysis.options.better == "lower":
            of_event = _ratio_cells(replace(risks, estimate=1 - risks.estimate), multiplier)
            row |= {EVENT + key: cell for key, cell in of_event.items()}
        yield row


def _risk_cells(risks: Estimated, multiplier: float) -> Row:
    """With limits from the scale of log odds."""
    cells: Row = {}
    for key, risk, se in zip(("chance", "chance_against"), risks.estimate, risks.se, strict=True):
        margin = multiplier * se / (risk * (1 - risk))
        lower, upper = expit(logit(risk) + np.array([-margin, margin])).tolist()
        cells |= {key: float(risk), f"{key}_lower": lower, f"{key}_upper": upper}
    return cells


def _ratio_cells(risks: Estimated, multiplier: float) -> Row:
    numbers = fieller_ratio(risks.estimate, risks.covariance, multiplier) or (None, None, None)
    return dict(zip(("ratio", "ratio_lower", "ratio_upper"), numbers, strict=True))


def fieller_ratio(
    risks: Floats, covariance: Floats, multiplier: float
) -> tuple[float, float, float] | None:
    """The first risk over the second, with its limits. None if either risk might be 0."""
    # The limits solve a r^2 - 2 b r + c = 0.
    (c, b), (_, a) = np.outer(risks, risks) - multiplier**2 * covariance
    if not (a > 0 and c > 0):
        return None
    root = np.sqrt(max(b**2 - a * c, 0))
    return float(risks[0] / risks[1]), float((b - root) / a), float((b + root) / a)
