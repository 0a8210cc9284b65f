"""The pseudo-utilities: what a fitted stage hands back to the one before it."""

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
    """The model's probabilities (C, R, n) under the rule, or the outcome itself with no
    decision."""
    thresholds, indices = stage.linear_predictors(coefficients)
    modelled = stage.expand(probabilities(thresholds, rule(stage, indices)))
    return modelled if stage.deciding.all() else np.where(stage.deciding, modelled, outcome)


def shifted(stage: StageData, coefficients: Floats, rule: Rule, outcome: Floats) -> Floats:
    """The outcome itself, moved by the blip of the rule's choice less the blip received."""
    thresholds, indices = stage.linear_predictors(coefficients)
    actual = as_received(stage, indices)
    gain = rule(stage, indices) - actual
    return shift(outcome, thresholds, stage.expand(actual), stage.expand(gain))


def whole(outcome: Floats, stage: StageData, draws: int, seed: int) -> Iterable[Floats]:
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
