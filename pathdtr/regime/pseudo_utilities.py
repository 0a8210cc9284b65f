"""The pseudo-utilities: what a fitted stage hands back to the one before it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from pathdtr.basics.arrays import Floats
from pathdtr.basics.seeds import generator
from pathdtr.models.ordinal import probabilities
from pathdtr.models.pseudo import draw, shift
from pathdtr.regime.options import Options, Pseudo
from pathdtr.regime.rules import Rule, as_received
from pathdtr.regime.stage_data import StageData


def predicted(stage: StageData, coefficients: Floats, rule: Rule, outcome: Floats) -> Floats:
    """The model's probabilities (C, R, n) under the rule."""
    thresholds, indices = stage.indices(coefficients)
    return stage.expand(probabilities(thresholds, rule(stage, indices)))


def shifted(stage: StageData, coefficients: Floats, rule: Rule, outcome: Floats) -> Floats:
    """The outcome itself, moved by the blip of the rule's choice less the blip received."""
    thresholds, indices = stage.indices(coefficients)
    actual = as_received(stage, indices)
    gain = rule(stage, indices) - actual
    return shift(outcome, thresholds, stage.expand(actual), stage.expand(gain))


def whole(outcome: Floats, stage: StageData, options: Options) -> Iterable[Floats]:
    return [outcome]


def drawn(outcome: Floats, stage: StageData, options: Options) -> Iterable[Floats]:
    """Every replicate reuses the same uniform numbers, so their noise isn't taken for variance."""
    for number in range(options.draws):
        rng = generator(options.seed, "draws", stage.number, number)
        yield draw(outcome, rng.random(len(stage.received)))


@dataclass(frozen=True)
class PseudoUtility:
    """`carry` gives its probabilities, and `realise` the outcomes whose fits are averaged."""

    carry: Callable[[StageData, Floats, Rule, Floats], Floats]
    realise: Callable[[Floats, StageData, Options], Iterable[Floats]] = whole


PSEUDO_UTILITIES: dict[Pseudo, PseudoUtility] = {
    "expected": PseudoUtility(predicted),
    "draws": PseudoUtility(predicted, drawn),
    "shift": PseudoUtility(shifted),
}
