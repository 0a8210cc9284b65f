"""The fitted regime: its settings, models and blips.

Four classes of `estimation` are stored whole, and only here. `Options` and `Stage` are what the
user asked for. `OutcomeModel` and `Centring` are what `Fit.recommend` evaluates on new rows. A copy
of any of them would be a second definition, so a change to their fields is a change of format.
"""

from typing import Literal

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.basics.members import PAIR, PERSON, Members, Unit, pair_with
from pathdtr.basics.notes import Note
from pathdtr.basics.validation import Number, Record
from pathdtr.estimation.methods.stored_centring import Centring
from pathdtr.estimation.problem.options import Balancing, Inference, Options
from pathdtr.estimation.stages.outcome_model import OutcomeModel
from pathdtr.estimation.stages.stage import Stage
from pathdtr.results.stored.intervals import Interval


class Blip(Interval):
    balancing: Balancing
    stage: int
    component: str
    term: str
    missing_information: Number = None


class BrantResult(Record):
    """On a pseudo-utility, `p_value` is the median over `draws`, of which `rejected` fail at 5%."""

    statistic: Number = None
    df: int | None = None
    p_value: Number = None
    draws: int = 0
    rejected: int = 0
    # Why there is no test, if there is none.
    absent: Literal["two levels", "separated"] | None = None


class FittedStage(Record):
    """The main method's model. `coefficients` are the thresholds, treatment-free part and blip.

    `rule` holds the blip coefficients that give the recommendations, if they are not those.
    """

    specification: Stage
    learner: str | None
    model: OutcomeModel
    coefficients: tuple[float, ...]
    blip_covariance: tuple[tuple[Number, ...], ...]
    resample_size: int | None
    brant: BrantResult
    rule: tuple[float, ...] | None = None
    centring: Centring | None = None
    # The treatment was measured at the outcome's own wave.
    concurrent: bool = False

    @property
    def ruling(self) -> Floats:
        """`coefficients`, with the rule's blip."""
        blip = self.rule or ()
        return np.array([*self.coefficients[: len(self.coefficients) - len(blip)], *blip])


class Variance(Record):
    """`df` is None where intervals use the normal distribution."""

    kind: Inference
    description: str
    replicates: int
    centre: str
    df: Number
    weight: str | None
    rank: int | None = None
    # The survey design's method, if its replicates were used.
    method: str | None = None
    supplied: bool = False


class Estimates(Record):
    households: int
    outcome: str
    levels: tuple[str, ...]
    options: Options
    variance: Variance
    stages: tuple[FittedStage, ...]
    blips: tuple[Blip, ...]
    notes: tuple[Note, ...]
    penalised: bool = False
    completed_tables: int = 1
    unit: Unit = "household"
    # Where `households` counts rows that belong together: whether those are one person's or
    # pair's, or some larger cluster's; how many of these there are, unless that is suppressed; and
    # the waves at which the trials start.
    rows_share: Literal["unit", "cluster"] | None = None
    clusters: int | None = None
    starts: tuple[int, ...] = ()

    @property
    def members(self) -> Members:
        members = pair_with(self.options.suffixes) if self.unit == PAIR.unit else PERSON
        return members.with_levels(self.stages[0].specification.levels or ())
