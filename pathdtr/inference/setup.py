"""Take an analysis as far as it goes without a fit: the table, the design and the problem."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.provenance import Origin
from pathdtr.formulas.columns import Columns, check_table, stale_sums
from pathdtr.inference.replication import choose
from pathdtr.inference.runner import Runner
from pathdtr.regime.identification import aliased_terms
from pathdtr.regime.inputs import check_stages, read_columns, stage_columns
from pathdtr.regime.options import Inference, Options
from pathdtr.regime.problem import Problem, penalised, prepare
from pathdtr.regime.stage import Stage
from pathdtr.survey.design import SurveyDesign
from pathdtr.survey.replicates import Replicates
from pathdtr.survey.resolve import resolve


@dataclass(frozen=True)
class Setup:
    """An analysis that has passed every check that needs no fit."""

    problem: Problem
    outcome: pd.Series  # Its name and type, with no rows.
    origin: Origin
    columns: Columns
    covariates: dict[int, list[str]]
    weight: str | None
    design: Replicates
    kind: Inference
    warnings: list[str]
    # Under each model's title, the terms that the data can't tell apart.
    aliased: dict[str, list[str]]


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
    for_variance = options.inference in ("auto", "replicate")
    replicates, warnings = resolve(design, table, options.seed, for_variance)
    kind = choose(options, stages, replicates)
    original = table[outcome].iloc[:0] if outcome in table else pd.Series(name=outcome, dtype=float)
    problem = prepare(columns, stages, original, replicates.base, options)
    origin = Origin.of(table)
    if outcome == "utility" and origin.utility_levels not in (None, len(problem.levels)):
        raise PathdtrError(
            f"The utility has an empty level: only {listing(problem.levels)} occur, of 1 to "
            f"{origin.utility_levels}. Choose an outcome or utility weights with fewer levels."
        )
    if (replicates.base[problem.complete] > 0).sum() < options.min_count:
        raise PathdtrError("The table has fewer households than `min_count`, too few to report.")
    with Runner(can_penalise=options.penalty == "none").full_sample():
        aliased = aliased_terms(problem, replicates.base)
    if aliased and not problem.penalised:
        problem = penalised(problem)
    warnings += [
        f"Too few households have some combination of values, so {title} can't tell these terms "
        f"apart, or from 0: {listing(names, 20)}. They are kept, under a weak penalty on every "
        "model. Any blip among them is left blank."
        for title, names in aliased.items()
    ]
    if stale := stale_sums(table, columns):
        warnings.append(f"{listing(stale)} is not the sum of its _s and _r. It was used as given.")
    if len(problem.levels) == 2 and origin.utility_levels != 2:
        warnings.append(
            f"The outcome has two levels, {listing(problem.levels)}, so this is a logistic model. "
            "If a third was expected, check the outcome's coding."
        )
    if len(replicates) and kind in ("sandwich", "bootstrap"):
        warnings.append(
            f"The {kind} takes households as independent and ignores the design's replicates, so "
            "the standard errors don't allow for clustering or stratification."
        )
    return Setup(
        problem,
        original,
        origin,
        columns,
        {number: stage_columns(stage, table) for number, stage in enumerate(stages, 1)},
        design.weight if design else None,
        replicates,
        kind,
        [*origin.provenance.warnings, *warnings],
        aliased,
    )
