"""The pseudo-utilities: what a fitted stage hands back to the one before it.

Each estimates a household's outcome distribution had this stage, and those after it, followed the
rule d. Write eta(a) for the household's linear predictor under configuration a.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.basics.seeds import generator
from pathdtr.estimation.kernels.ordinal import probabilities
from pathdtr.estimation.kernels.pseudo import draw, shift
from pathdtr.estimation.methods.rules import Rule, as_received
from pathdtr.estimation.stages.stage_data import StageData


def predicted(stage: StageData, coefficients: Floats, rule: Rule, outcome: Floats) -> Floats:
    """The model's probabilities (C, R, n) under the rule: P(U <= c) = expit(zeta_c - eta(d)).

    They need the whole outcome model to be right. A household with no decision keeps its `outcome`.
    """
    thresholds, linear_predictors = stage.linear_predictors(coefficients)
    modelled = stage.expand(probabilities(thresholds, rule(stage, linear_predictors)))
    return modelled if stage.deciding.all() else np.where(stage.deciding, modelled, outcome)


def shifted(stage: StageData, coefficients: Floats, rule: Rule, outcome: Floats) -> Floats:
    """The `outcome` itself (C, R, n), moved on the latent scale by eta(d) - eta(received).

    That difference is of blips alone, but the latent error is placed within the observed category
    by the fitted thresholds and eta(received). So the treatment-free model still matters, though
    less than in `predicted`, and not at all to a household that had what the rule gives.
    """
    thresholds, linear_predictors = stage.linear_predictors(coefficients)
    eta_received = as_received(stage, linear_predictors)
    change = rule(stage, linear_predictors) - eta_received
    return shift(outcome, thresholds, eta_received, change, stage.expand)


def whole(outcome: Floats, stage: StageData, draws: int, seed: int) -> Iterable[Floats]:
    """Fit the probabilities as they are, as a fractional outcome."""
    return [outcome]


def drawn(outcome: Floats, stage: StageData, draws: int, seed: int) -> Iterable[Floats]:
    """Every replicate reuses the same uniform numbers, so their noise isn't taken for variance."""
    for number in range(draws):
        rng = generator(seed, "draws", stage.number, number)
        yield draw(outcome, rng.random(len(stage.received)))


@dataclass(frozen=True)
class PseudoUtility:
    """`carry` gives its probabilities, and `realise` the outcomes whose fits are averaged."""

    carry: Callable[[StageData, Floats, Rule, Floats], Floats]
    realise: Callable[[Floats, StageData, int, int], Iterable[Floats]] = whole


PSEUDO_UTILITIES = {
    "expected": PseudoUtility(carry=predicted),
    "draws": PseudoUtility(carry=predicted, realise=drawn),
    "shift": PseudoUtility(carry=shifted),
}
