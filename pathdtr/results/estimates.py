"""What a fit estimates, as plain data that can be stored and used without the households."""

from dataclasses import replace
from typing import Any

import numpy as np

from pathdtr.basics.validation import Number, Record
from pathdtr.inference.analysis import Analysis
from pathdtr.inference.cautions import BrantResult
from pathdtr.regime.options import Balancing, Inference, Options
from pathdtr.regime.outcome_model import OutcomeModel
from pathdtr.regime.solve import Model
from pathdtr.regime.stage import Stage
from pathdtr.regime.stage_data import StageData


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


def estimates_of(analysis: Analysis) -> Estimates:
    problem, replicated, options = analysis.problem, analysis.replicated, analysis.problem.options
    blips = tuple(
        Blip(balancing=method, stage=data.number, component=component, term=term, **row)
        for method in options.methods
        for data in problem.stages
        for (component, term), row in zip(
            data.model.blip_terms,
            rows_of(analysis.blips[Model(method, data.number)].table),
            strict=True,
        )
    )
    return Estimates(
        households=analysis.households,
        outcome=str(analysis.setup.outcome.name),
        levels=problem.levels,
        options=options if problem.completeness else replace(options, completeness=None),
        variance=Variance(
            kind=replicated.kind,
            description=replicated.replicates.description,
            replicates=len(replicated.replicates),
            centre=replicated.spread.centre,
            df=float(replicated.spread.df),
            weight=analysis.setup.weight,
        ),
        stages=tuple(_fitted_stage(analysis, data) for data in problem.stages),
        blips=blips,
        warnings=tuple(analysis.warnings),
    )


def _fitted_stage(analysis: Analysis, data: StageData) -> FittedStage:
    model, learner = Model(analysis.problem.options.balancing, data.number), data.stage.learner
    return FittedStage(
        specification=replace(data.stage, learner=None),
        learner=None if learner is None else " ".join(repr(learner).split()),
        model=data.model,
        coefficients=analysis.replicated.coefficients[model][0].tolist(),
        blip_covariance=analysis.blips[model].covariance.tolist(),
        resample_size=analysis.blips[model].resample_size,
        brant=analysis.brant[data.number - 1],
    )
