"""Treatment rules, as the backward pass uses them.

A rule is given a stage's linear predictors under every configuration (K, R, d). It returns those of
the configurations that it chooses (R, d).
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pathdtr.basics.arrays import Floats, Integers, at_received
from pathdtr.estimation.methods.term_groups import Group, shrunk_blips
from pathdtr.estimation.stages.stage_data import StageData

Rule = Callable[[StageData, Floats], Floats]


def best(stage: StageData, linear_predictors: Floats) -> Floats:
    """The configuration with the largest blip, in the model that is being fitted."""
    return np.asarray(linear_predictors.max(axis=0))


def as_received(stage: StageData, linear_predictors: Floats) -> Floats:
    return at_received(linear_predictors, stage.distinct.received)


def untreated(stage: StageData, linear_predictors: Floats) -> Floats:
    return np.asarray(linear_predictors[0])


def given(choices: Sequence[Integers]) -> Rule:
    """Each stage's configurations (n,), which must be alike where the blip's columns are."""

    def choose(stage: StageData, linear_predictors: Floats) -> Floats:
        chosen = choices[stage.number - 1][stage.outcome.predictors.repeats.distinct]
        if np.ptp(chosen) == 0:  # One configuration for all needs no copy.
            return np.asarray(linear_predictors[chosen[0]])
        return at_received(linear_predictors, chosen)

    return choose


def following(blips: Mapping[int, Floats]) -> Rule:
    """The configuration with the largest blip, by each stage's given coefficients (R, B)."""

    def choose(stage: StageData, linear_predictors: Floats) -> Floats:
        rule_blips = stage.distinct.tailoring.blips(blips[stage.number])
        # A running maximum keeps the earliest of a tie, and is far quicker than argmax here.
        largest, chosen = rule_blips[0], linear_predictors[0]
        for blip, eta in zip(rule_blips[1:], linear_predictors[1:], strict=True):
            chosen = np.where(blip > largest, eta, chosen)
            largest = np.maximum(largest, blip)
        return np.asarray(chosen)

    return choose


# From the stages, their terms' groups, the weights (n,), all stages' blips (R, B) and the blips'
# covariance, to the rule's coefficients (R, B).
Shrinkage = Callable[[Sequence[StageData], list[Group], Floats, Floats, Floats], Floats]
# None takes the blips as they are, and so needs no covariance.
RULES: dict[str, Shrinkage | None] = {"estimated": None, "pooled": shrunk_blips}
