"""Treatment rules. Each picks, from a stage's indices (K, R, n), those of its choices."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pathdtr.basics.arrays import Floats, Integers, at_received
from pathdtr.estimation.methods.term_groups import Group, pooled
from pathdtr.estimation.stages.stage_data import StageData

Rule = Callable[[StageData, Floats], Floats]


def best(stage: StageData, indices: Floats) -> Floats:
    """The configuration with the largest blip, in the model that is being fitted."""
    return np.asarray(indices.max(axis=0))


def as_received(stage: StageData, indices: Floats) -> Floats:
    return at_received(indices, stage.distinct.received)


def untreated(stage: StageData, indices: Floats) -> Floats:
    return np.asarray(indices[0])


def given(choices: Sequence[Integers]) -> Rule:
    """Each stage's configurations (n,), which must be alike where the blip's columns are."""

    def choose(stage: StageData, indices: Floats) -> Floats:
        own = choices[stage.number - 1][stage.outcome.predictors.repeats.distinct]
        return at_received(indices, own) if np.ptp(own) else indices[own[0]]

    return choose


def following(blips: Mapping[int, Floats]) -> Rule:
    """The configuration with the largest blip, by each stage's given coefficients (R, width)."""

    def choose(stage: StageData, indices: Floats) -> Floats:
        own = stage.distinct.tailoring.blips(blips[stage.number])
        # A running maximum keeps the earliest of a tie, and is far quicker than argmax here.
        top, chosen = own[0], indices[0]
        for blip, index in zip(own[1:], indices[1:], strict=True):
            top, chosen = np.maximum(top, blip), np.where(blip > top, index, chosen)
        return np.asarray(chosen)

    return choose


# From the terms' groups, the weights (n,), all stages' blips (R, K) and their covariance to the
# rule's coefficients. None takes the blips as they are, and so needs no covariance.
RULES: dict[
    str, Callable[[Sequence[StageData], list[Group], Floats, Floats, Floats], Floats] | None
] = {"estimated": None, "pooled": pooled}
