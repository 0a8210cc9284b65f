"""Run a whole analysis: check the table, fit the full sample, then the replicates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pathdtr.arrays import Floats, effective_size
from pathdtr.errors import PathdtrError, listing
from pathdtr.provenance import Origin
from pathdtr.regime import cautions, inference
from pathdtr.regime.estimates import Blip, Estimates, FittedStage, Variance, rows_of
from pathdtr.regime.options import Options
from pathdtr.regime.procedure import Procedure, StageFit, Weighting, refuse_empty_configurations
from pathdtr.regime.replication import Runner
from pathdtr.regime.sample import (
    Sample,
    Terms,
    build_sample,
    check_stages,
    read_columns,
    stage_columns,
)
from pathdtr.regime.solver import refuse_aliasing
from pathdtr.regime.stage import Stage
from pathdtr.regime.table import Columns, check_table, stale_sums
from pathdtr.survey.design import SurveyDesign
from pathdtr.survey.replicates import Replicates
from pathdtr.survey.resolve import Inference, resolve


@dataclass(frozen=True)
class Setup:
    """An analysis that has passed every check that needs no fit."""

    options: Options
    stages: Sequence[Stage]
    outcome: str
    outcome_column: pd.Series | None
    origin: Origin
    columns: Columns
    covariates: dict[int, list[str]]
    sample: Sample
    weight: str | None
    design: Replicates
    kind: Inference
    warnings: list[str]


@dataclass(frozen=True)
class Analysis:
    """The estimates, with the household-level working from which they can be described."""

    estimates: Estimates
    setup: Setup
    procedure: Procedure
    weighting: Weighting
    fits: dict[int, StageFit]
    replicated: inference.Replicated
    runner: Runner

    @property
    def weights(self) -> Floats:
        """The full sample's analysis weights (n,)."""
        return np.asarray(self.weighting.weights[0])


def set_up(
    table: pd.DataFrame,
    stages: Sequence[Stage],
    outcome: str,
    design: SurveyDesign | None,
    options: Options,
) -> Setup:
    check_table(table)
    check_stages(stages, outcome)
    if options.symmetric and any(stage.learner is not None for stage in stages):
        raise PathdtrError("A learner tells s from r, so it can't be used in a symmetric model.")
    columns = read_columns(table, stages, outcome, options)
    replicates, warnings = resolve(design, table, options.seed)
    kind = inference.choose(options, stages, replicates)
    original = table[outcome].iloc[:0] if outcome in table else None
    sample = build_sample(columns, stages, outcome, original, replicates.base, options)
    origin = Origin.of(table)
    if outcome == "utility" and origin.utility_levels not in (None, len(sample.levels)):
        raise PathdtrError(
            f"The utility has an empty level: only {listing(sample.levels)} occur, of 1 to "
            f"{origin.utility_levels}. Choose an outcome or utility weights with fewer levels."
        )
    if (replicates.base[sample.complete] > 0).sum() < options.min_count:
        raise PathdtrError("The table has fewer households than `min_count`, too few to report.")
    with Runner().full_sample():
        _refuse_unidentified(sample, replicates.base, options)
    if stale := stale_sums(table, columns):
        warnings.append(f"{listing(stale)} is not the sum of its _s and _r. It was used as given.")
    if len(sample.levels) == 2 and origin.utility_levels != 2:
        warnings.append(
            f"The outcome has two levels, {listing(sample.levels)}, so this is a logistic model. "
            "If a third was expected, check the outcome's coding."
        )
    if len(replicates) and kind in ("sandwich", "bootstrap"):
        warnings.append(
            f"The {kind} takes households as independent and ignores the design's replicates, so "
            "the standard errors don't allow for clustering or stratification."
        )
    if options.penalty == "weak":
        warnings.append("A weak penalty was used. It pulls poorly determined estimates toward 0.")
    return Setup(
        options,
        stages,
        outcome,
        original,
        origin,
        columns,
        {number: stage_columns(stage, table) for number, stage in enumerate(stages, 1)},
        sample,
        design.weight if design else None,
        replicates,
        kind,
        [*origin.provenance.warnings, *warnings],
    )


def _refuse_unidentified(sample: Sample, base: Floats, options: Options) -> None:
    weights = base[sample.complete]
    if sample.completeness:
        refuse_aliasing(sample.completeness, base)
    for data in sample.stages:
        refuse_empty_configurations(data, weights[None], replicate=False)
        names = [n for n, group in zip(data.outcome.names, data.groups, strict=True) if group < 0]
        unshrunk = cautions.unshrunk_predictors(data, weights)
        refuse_aliasing(Terms(data.outcome.title, names, unshrunk), weights)
        if options.methods != ("none",) and data.stage.learner is None:
            refuse_aliasing(data.margins, np.tile(weights, 2))
            refuse_aliasing(data.association, weights)


def analyse(setup: Setup, runner: Runner) -> Analysis:
    options, sample, base = setup.options, setup.sample, setup.design.base
    runner = replace(runner, can_penalise=options.penalty == "none")
    procedure = Procedure(sample, options, effective_size(base[sample.complete]))
    with runner.full_sample():
        weighting, fits = procedure.run(base[None])
        full = procedure.coefficients(base[None]) if options.folds else weighting.coefficients
    weights = weighting.weights[0]
    replicated = inference.replicate(setup.kind, procedure, setup.design, full, runner)
    if setup.kind == "adaptive":
        inferred = inference.adaptive_inference(replicated, procedure, weights, runner)
    else:
        inferred = {
            (method, data.number): inference.blip_inference(replicated, method, data)
            for method in options.methods
            for data in sample.stages
        }

    warnings, stages = [*setup.warnings, *cautions.history_warnings(procedure)], []
    for data in sample.stages:
        fit, main = fits[data.number], inferred[options.balancing, data.number]
        brant = cautions.check_proportional_odds(procedure, data, fit, weights)
        warnings += cautions.brant_warnings(data.number, brant)
        warnings += cautions.support_warnings(data, weighting, fit)
        learner = data.stage.learner
        stages.append(
            FittedStage(
                specification=replace(data.stage, learner=None),
                learner=None if learner is None else " ".join(repr(learner).split()),
                model=data.model,
                coefficients=replicated.coefficients[options.balancing, data.number][0].tolist(),
                blip_covariance=main.covariance.tolist(),
                resample_size=main.resample_size,
                brant=brant,
            )
        )
    blips = tuple(
        Blip(balancing=method, stage=data.number, component=component, term=term, **row)
        for method in options.methods
        for data in sample.stages
        for (component, term), row in zip(
            data.model.blip_terms, rows_of(inferred[method, data.number].table), strict=True
        )
    )
    estimates = Estimates(
        households=int((weights > 0).sum()),
        outcome=setup.outcome,
        levels=sample.levels,
        options=options if sample.completeness else replace(options, completeness=None),
        variance=Variance(
            kind=setup.kind,
            description=replicated.replicates.description,
            replicates=len(replicated.replicates),
            centre=replicated.spread.centre,
            df=float(replicated.spread.df),
            weight=setup.weight,
        ),
        stages=tuple(stages),
        blips=blips,
        warnings=tuple(warnings),
    )
    return Analysis(estimates, setup, procedure, weighting, fits, replicated, runner)
