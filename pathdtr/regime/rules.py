"""Treatment rules. Each picks, from a stage's four indices (4, R, n), those of its choices."""

from collections.abc import Callable

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.models.configurations import at_received
from pathdtr.regime.stage_data import StageData

Rule = Callable[[StageData, Floats], Floats]


def best(stage: StageData, indices: Floats) -> Floats:
    """The configuration with the largest blip, in the model that is being fitted."""
    return np.asarray(indices.max(axis=0))


def as_received(stage: StageData, indices: Floats) -> Floats:
    return at_received(indices, stage.distinct.received)


def always(configuration: int) -> Rule:
    return lambda _, indices: indices[configuration]
