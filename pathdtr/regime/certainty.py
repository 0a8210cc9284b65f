"""Whether the data can tell a household's best configuration from the others."""

from dataclasses import dataclass

import numpy as np

from pathdtr.arrays import Flags, Floats, Integers
from pathdtr.regime.outcome_model import Tailoring
from pathdtr.survey.variance import critical_value


@dataclass(frozen=True)
class Ranking:
    """For n households: the blips (4, n), and the best's lead over each, with its SE (4, n).

    `rivals` (4, n) marks the configurations that the best can't be told from.
    """

    blips: Floats
    best: Integers
    runner_up: Integers
    lead: Floats
    se: Floats
    rivals: Flags


def rank(tailoring: Tailoring, coefficients: Floats, covariance: Floats, df: float) -> Ranking:
    """A best configuration is clear if its 95% interval against each other one excludes 0."""
    blips = tailoring.blips(coefficients[None])[:, 0]
    best, runner_up = np.argsort(-blips, axis=0, kind="stable")[:2]
    chosen = tailoring.design(best)
    gaps = (chosen - tailoring.design(np.full_like(best, other)) for other in range(4))
    se = np.sqrt(np.abs([((gap @ covariance) * gap).sum(axis=1) for gap in gaps]))
    lead = blips.max(axis=0) - blips
    beaten = (lead > critical_value(df) * se) | (np.arange(4)[:, None] == best)
    return Ranking(blips, best, runner_up, lead, se, ~beaten)
