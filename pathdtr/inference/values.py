"""What would be gained? Each regime's outcome probabilities, in the sample and the replicates."""

from dataclasses import dataclass

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.inference.analysis import Analysis
from pathdtr.models.configurations import EACH, configuration_name
from pathdtr.regime.pseudo_utilities import predicted
from pathdtr.regime.rules import Rule, always, as_received, best
from pathdtr.regime.solve import Model
from pathdtr.regime.value import mean_outcome, modelled_value, value
from pathdtr.regime.weighting import weigh
from pathdtr.survey.variance import Spread, linearise

ESTIMATED, PRACTICE, OBSERVED = "Estimated regime", "Observed practice", "Observed outcomes"
_FIXED = {PRACTICE: as_received, **{f"Always {configuration_name(k)}": always(k) for k in EACH}}
_RULES: dict[str, Rule] = {ESTIMATED: best, **_FIXED}


@dataclass(frozen=True)
class Values:
    """Each regime's probabilities (1 + R, C), with their variance formula."""

    shares: dict[str, Floats]
    spread: Spread


def regime_values(analysis: Analysis) -> Values:
    problem, replicated, full = analysis.problem, analysis.replicated, analysis.full.weighting
    model, base = Model(problem.options.balancing, 1), replicated.replicates.base
    rows = replicated.coefficients[model]
    # With one stage, no later rule changes the fit.
    refitted = _FIXED if len(problem.stages) > 1 else {}
    with analysis.runner.full_sample():
        anchors = {name: value(problem, full, rule, None) for name, rule in refitted.items()}

    def means(weights: Floats, first: Floats) -> dict[str, Floats]:
        weighting = weigh(problem, weights, bool(refitted) and model.name != "none", full)
        return {
            name: value(problem, weighting, rule, anchors[name]).shares
            if name in refitted
            else modelled_value(problem, weighting.weights, rule, first)
            for name, rule in _RULES.items()
        } | {OBSERVED: mean_outcome(problem.observed, weighting.weights)}

    found = means(base[None], rows[:1])
    if replicated.influence is None:
        found = analysis.runner.replicate(
            "Valuing regimes",
            lambda block, span: means(block, rows[1 + span.start : 1 + span.stop]),
            replicated.replicates,
            found,
        )
        return Values(found, replicated.spread)

    # A household moves a mean directly, and through the coefficients.
    stage, observed, share = problem.stages[0], problem.observed, base / base.sum()
    own = {name: predicted(stage, rows[:1], rule, observed) for name, rule in _RULES.items()}
    own[OBSERVED] = observed
    direct = np.hstack([share[:, None] * (own[name][:, 0].T - found[name]) for name in found])
    stacked, spread = linearise(
        np.append(np.zeros(direct.shape[1]), rows[0]),
        np.hstack([direct, replicated.influence[model]])[base > 0],
    )
    *shifts, nudged = np.split(stacked, len(observed) * np.arange(1, len(found) + 1), axis=1)
    moved = [means(base[None], row[None]) for row in nudged]
    shares = {
        name: np.vstack([row[name] for row in moved]) + shift
        for name, shift in zip(found, shifts, strict=True)
    }
    return Values(shares, spread)
