"""What a fit estimates, as records that can be stored and used without the households."""

from dataclasses import replace
from typing import Literal

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.basics.arrays import Floats
from pathdtr.estimation.methods.stored_centring import Centring
from pathdtr.estimation.regime.solve import Model
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results.intervals import rows_of
from pathdtr.results.stored import Blip, BrantResult, Estimates, FittedStage, Variance


def estimates_of(analysis: Analysis) -> Estimates:
    """The Brant tests are seldom read, so they are left blank for `with_brant_tests`."""
    problem, replicated, options = (
        analysis.first.problem,
        analysis.first.replicated,
        analysis.options,
    )
    starts = analysis.setup.starts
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
        options=options
        if problem.has_completeness_weights
        else replace(options, completeness=None),
        variance=Variance(
            kind=replicated.kind,
            description=replicated.replicates.description,
            replicates=len(replicated.replicates),
            centre=replicated.variance.centre,
            df=float(replicated.variance.df),
            weight=analysis.setup.weight,
            rank=replicated.replicates.rank,
            method=replicated.replicates.method,
            supplied=replicated.replicates.supplied,
        ),
        stages=tuple(_fitted_stage(analysis, data) for data in problem.stages),
        blips=blips,
        notes=tuple(analysis.notes),
        penalised=problem.penalised,
        completed_tables=len(analysis.imputations),
        unit=problem.members.unit,
        rows_share=_rows_share(analysis),
        clusters=_distinct_clusters(analysis),
        starts=() if starts is None else np.unique(starts[problem.complete]).tolist(),
    )


def with_brant_tests(estimates: Estimates, tests: list[BrantResult]) -> Estimates:
    stages = tuple(
        stage.model_copy(update={"brant": test})
        for stage, test in zip(estimates.stages, tests, strict=True)
    )
    return estimates.model_copy(update={"stages": stages})


def _rows_share(analysis: Analysis) -> Literal["unit", "cluster"] | None:
    if analysis.count() == analysis.households:
        return None
    return "unit" if analysis.setup.clusters_are_units else "cluster"


def _distinct_clusters(analysis: Analysis) -> int | None:
    """None if it is the number of rows, or would show that only a few people have a second."""
    rows = analysis.clusters.totals((analysis.weights > 0).astype(float))
    return analysis.count() if (rows > 1).sum() >= max(analysis.options.min_count, 1) else None


def _shown(analysis: Analysis, method: str, data: StageData) -> dict[str, Floats]:
    blips, blank = analysis.blips[Model(method, data.number)], analysis.setup.aliased_blips(data)
    table = dict(blips.table)
    if len(analysis.imputations) > 1:
        table["missing_information"] = np.where(
            np.isfinite(blips.estimated.se), blips.estimated.missing_information, np.nan
        )
    return {key: np.where(blank, np.nan, column) for key, column in table.items()}


def has_small_configuration(analysis: Analysis, data: StageData) -> bool:
    """The propensity models reproduce the configurations' shares, so they would give it away."""
    counts = data.configuration_counts(analysis.weights)
    return bool(((counts > 0) & (counts < analysis.options.min_count)).any())


def _fitted_stage(analysis: Analysis, data: StageData) -> FittedStage:
    options, learner, number = analysis.options, data.stage.learner, data.number
    model, tuned = Model(options.balancing, number), analysis.first.fits[number].stage
    split = [
        p.fits[number].stage.split(p.replicated.coefficients[model][0])
        for p in analysis.imputations
    ]
    coefficients, loadings = np.mean([fitted for fitted, _ in split], axis=0), split[0][1]
    propensity = analysis.first.full_fit.weighting.propensities.get(number)
    if has_small_configuration(analysis, data):
        propensity = None
    return FittedStage(
        specification=replace(data.stage, learner=None),
        learner=None if learner is None else " ".join(repr(learner).split()),
        model=data.model,
        coefficients=coefficients.tolist(),
        blip_covariance=analysis.blips_at(data).covariance.tolist(),
        resample_size=analysis.blips[model].resample_size,
        brant=BrantResult(),
        rule=None if options.rule == "estimated" else analysis.rule_at(data).tolist(),
        centring=Centring.of(tuned, propensity.models, loadings) if propensity else None,
        concurrent=analysis.setup.is_concurrent(data.stage),
    )
