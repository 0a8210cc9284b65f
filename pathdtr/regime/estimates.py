"""What a fit estimates, as plain data that can be stored and used without the households."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from pathdtr.models.balancing import Balancing
from pathdtr.regime.options import Options
from pathdtr.regime.outcome_model import OutcomeModel
from pathdtr.regime.stage import Stage
from pathdtr.survey.resolve import Inference
from pathdtr.validation import Record


def _none_if_undefined(value: Any) -> Any:
    return None if isinstance(value, float) and not np.isfinite(value) else value


# JSON has no NaN, so what can't be estimated, or is suppressed, is None.
Number = Annotated[float | None, BeforeValidator(_none_if_undefined)]


class Interval(Record):
    estimate: Number
    se: Number
    lower: Number
    upper: Number
    p_value: Number


class Blip(Interval):
    balancing: Balancing
    stage: int
    component: str
    term: str


class BrantResult(Record):
    """On a pseudo-utility, `p_value` is the median over `draws`, of which `rejected` fail at 5%."""

    statistic: Number = None
    df: int | None = None
    p_value: Number = None
    draws: int = 0
    rejected: int = 0
    note: str = ""


class FittedStage(Record):
    """The main method's model. `coefficients` are the thresholds, treatment-free part and blip."""

    specification: Stage
    learner: str | None
    model: OutcomeModel
    coefficients: tuple[float, ...]
    blip_covariance: tuple[tuple[Number, ...], ...]
    resample_size: int | None
    brant: BrantResult


class Variance(Record):
    """`df` is None where intervals use the normal distribution."""

    kind: Inference
    description: str
    replicates: int
    centre: str
    df: Number
    weight: str | None

    @property
    def degrees_of_freedom(self) -> float:
        return np.inf if self.df is None else self.df


class Estimates(Record):
    households: int
    outcome: str
    levels: tuple[str, ...]
    options: Options
    variance: Variance
    stages: tuple[FittedStage, ...]
    blips: tuple[Blip, ...]
    warnings: tuple[str, ...]


def rows_of(table: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    """Turn equal-length columns into rows."""
    values = zip(*(column.tolist() for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in values]
