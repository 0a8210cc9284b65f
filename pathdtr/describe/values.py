"""What would be gained? Model-based outcome probabilities under each regime.

Each regime gets its own backward pass, in which later stages follow that regime. The first
stage's model then predicts the final outcome from the baseline alone.
"""

from collections.abc import Hashable

import numpy as np
from scipy.special import expit, logit

from pathdtr.arrays import Floats
from pathdtr.describe.means import intervals
from pathdtr.describe.records import Value
from pathdtr.regime.analysis import Analysis
from pathdtr.regime.cautions import configuration_name
from pathdtr.regime.estimates import Interval
from pathdtr.regime.procedure import Procedure
from pathdtr.regime.sample import Policy
from pathdtr.survey.variance import Spread, linearise

ESTIMATED, PRACTICE, OBSERVED = "Estimated regime", "Observed practice", "Observed outcomes"
_POLICIES: dict[str, Policy] = {
    ESTIMATED: "best",
    PRACTICE: "received",
    **{f"Always {configuration_name(k)}": k for k in range(4)},
}


def _means(procedure: Procedure, weights: Floats, coefficients: Floats) -> dict[str, Floats]:
    """Each regime's mean probabilities (R, C). `coefficients` are the estimated regime's."""
    method, several = procedure.options.balancing, len(procedure.sample.stages) > 1
    weighting = procedure.weighting(weights, several and method != "none")
    share = weighting.weights / weighting.weights.sum(axis=1, keepdims=True)
    means = {OBSERVED: share @ procedure.observed[:, 0].T}
    shared: dict[Hashable, Floats] = {}
    for name, policy in _POLICIES.items():
        own = coefficients
        if several and policy != "best":
            own = procedure.backward(method, weighting, policy, shared)[1].coefficients
        means[name] = np.einsum(
            "crn,rn->rc", procedure.sample.stages[0].predict(own, policy), share
        )
    return means


def _replicated_means(analysis: Analysis) -> tuple[dict[str, Floats], Spread]:
    procedure, replicated = analysis.procedure, analysis.replicated
    key, base = (procedure.options.balancing, 1), replicated.replicates.base
    rows = replicated.coefficients[key]
    with analysis.runner.full_sample():
        full = _means(procedure, base[None], rows[:1])
    if replicated.influence is None:
        means = analysis.runner.replicate(
            "Valuing regimes",
            lambda block, span: _means(procedure, block, rows[1 + span.start : 1 + span.stop]),
            replicated.replicates,
            full,
        )
        return means, replicated.spread

    # A household moves a mean directly, and through the coefficients.
    first, share = procedure.sample.stages[0], base / base.sum()
    own = {name: first.predict(rows[:1], policy) for name, policy in _POLICIES.items()}
    own[OBSERVED] = procedure.observed
    direct = np.hstack([share[:, None] * (own[name][:, 0].T - full[name]) for name in full])
    stacked, spread = linearise(
        np.append(np.zeros(direct.shape[1]), rows[0]),
        np.hstack([direct, replicated.influence[key]])[base > 0],
    )
    *shifts, nudged = np.split(
        stacked, len(procedure.observed) * np.arange(1, len(full) + 1), axis=1
    )
    moved = [_means(procedure, base[None], row[None]) for row in nudged]
    return {
        name: np.vstack([means[name] for means in moved]) + shift
        for name, shift in zip(full, shifts, strict=True)
    }, spread


def regime_values(analysis: Analysis, outcome_is_shown: bool) -> list[Value]:
    """If the outcome's counts are suppressed, so is all that would give them away."""
    means, spread = _replicated_means(analysis)

    def summarise(rows: Floats, back: np.ufunc | None = None) -> tuple[Interval, ...]:
        return intervals(rows[0], spread.standard_errors(rows), spread.df, back)

    def log_odds(shares: Floats) -> Floats:
        return np.column_stack([logit(shares[:, -1]), -logit(shares[:, 0])])

    values = []
    for name in (*_POLICIES, OBSERVED):
        rows = means[name]
        # Intervals for a probability are made on the logit scale, so they stay within 0 and 1.
        ends = zip(summarise(logit(rows), expit), spread.standard_errors(rows), strict=True)
        shares = tuple(Interval(**{**dict(end), "se": se, "p_value": None}) for end, se in ends)
        compared = outcome_is_shown and name != OBSERVED
        ratios = summarise(log_odds(rows) - log_odds(means[OBSERVED]), np.exp)
        values.append(
            Value(
                regime=name,
                probabilities=shares
                if outcome_is_shown or name not in (OBSERVED, PRACTICE)
                else None,
                differences=summarise(rows - means[PRACTICE])
                if compared and name != PRACTICE
                else None,
                odds_ratio_top=ratios[0] if compared else None,
                odds_ratio_any=ratios[1] if compared else None,
            )
        )
    return values
