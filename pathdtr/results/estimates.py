"""What a fit estimates, as plain data that can be stored and used without the households."""

from dataclasses import replace
from typing import Any

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.basics.validation import Number, Record
from pathdtr.inference.analysis import Analysis
from pathdtr.inference.cautions import BrantResult
from pathdtr.regime.options import Balancing, Inference, Options
from pathdtr.regime.outcome_model import OutcomeModel
from pathdtr.regime.solve import Model
from pathdtr.regime.stage import Stage
from pathdtr.regime.stage_data import StageData
from pathdtr.regime.stored_centring import Centring


class Interval(Record):
    estimate: Number
    se: Number
    lower: Number
    upper: Number
    p_value: Number


NO_INTERVAL = Interval(estimate=None, se=None, lower=None, upper=None, p_value=None)


class Blip(Interval):
    balancing: Balancing
    stage: int
    component: str
    term: str
    missing_information: Number = None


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
        own = self.rule or ()
        return np.array([*self.coefficients[: len(self.coefficients) - len(own)], *own])


class Variance(Record):
    """`df` is None where intervals use the normal distribution."""

    kind: Inference
    description: str
    replicates: int
    centre: str
    df: Number
    weight: str | None
    rank: int | None = None


class Estimates(Record):
    households: int
    outcome: str
    levels: tuple[str, ...]
    options: Options
    variance: Variance
    stages: tuple[FittedStage, ...]
    blips: tuple[Blip, ...]
    warnings: tuple[str, ...]
    penalised: bool = False
    completed_tables: int = 1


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
            data.model.blip_terms, rows_of(_shown(analysis, method, data)), strict=True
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
            rank=replicated.replicates.rank,
        ),
        stages=tuple(_fitted_stage(analysis, data) for data in problem.stages),
        blips=blips,
        warnings=tuple(analysis.warnings),
        penalised=problem.penalised,
        completed_tables=len(analysis.parts),
    )


def _shown(analysis: Analysis, method: str, data: StageData) -> dict[str, Floats]:
    own, blank = analysis.blips[Model(method, data.number)], analysis.setup.aliased_blips(data)
    table = dict(own.table)
    if len(analysis.parts) > 1:
        table["missing_information"] = own.found.missing_information + 0 * own.found.se
    return {key: np.where(blank, np.nan, column) for key, column in table.items()}


def has_small_configuration(analysis: Analysis, data: StageData) -> bool:
    """The propensity models reproduce the configurations' shares, so they would give it away."""
    counts = np.bincount(data.received[analysis.weights > 0])
    return bool(((counts > 0) & (counts < analysis.problem.options.min_count)).any())


def _fitted_stage(analysis: Analysis, data: StageData) -> FittedStage:
    options, learner, number = analysis.problem.options, data.stage.learner, data.number
    model, tuned = Model(options.balancing, number), analysis.fits[number].stage
    split = [
        p.fits[number].stage.split(p.replicated.coefficients[model][0]) for p in analysis.parts
    ]
    coefficients, loadings = np.mean([own for own, _ in split], axis=0), split[0][1]
    propensity = analysis.full.weighting.propensities.get(number)
    if has_small_configuration(analysis, data):
        propensity = None
    return FittedStage(
        specification=replace(data.stage, learner=None),
        learner=None if learner is None else " ".join(repr(learner).split()),
        model=data.model,
        coefficients=coefficients.tolist(),
        blip_covariance=analysis.found(data).covariance.tolist(),
        resample_size=analysis.blips[model].resample_size,
        brant=analysis.brant[number - 1],
        rule=None if options.rule == "estimated" else analysis.rule_at(data).tolist(),
        centring=Centring.of(tuned, propensity, loadings) if propensity else None,
        concurrent=analysis.setup.is_concurrent(data.stage),
    )
