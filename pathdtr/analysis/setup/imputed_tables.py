"""The completed tables of an analysis with missing answers: our imputations, or the user's."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from pathdtr.analysis.setup.chained_equations import impute
from pathdtr.basics.arrays import Flags, Floats
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.provenance import Origin
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.problem.eligibility import refuse_empty_stages
from pathdtr.estimation.problem.inputs import outcome_levels
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.stages.stage import Stage
from pathdtr.estimation.stages.stage_data import Encoders
from pathdtr.survey.design import SurveyDesign
from pathdtr.survey.supplied import replicate_columns

# Called with what is being done, how much is finished and its total.
Progress = Callable[[str, int, int], None]


def imputed(
    columns: Columns,
    spare: Mapping[str, Flags],
    stages: Sequence[Stage],
    outcome: pd.Series,
    weights: Floats,
    options: Options,
    origin: Origin,
    tell: Progress,
) -> list[Columns]:
    """Impute the blank covariates and treatments, `options.imputations` times over."""
    if not (blanks := columns.blanks()):
        return [columns]
    if empty := [name for name, blank in blanks.items() if blank.all()]:
        raise PathdtrError(
            f"{listing(empty)} is blank in every row, so it can't be imputed. Drop it."
        )
    if skipped := [name for name in blanks if columns.members.stem(name) in origin.skipped]:
        raise PathdtrError(
            f"Some blanks in {listing(skipped)} are skips: the question did not apply, so there is "
            "no answer to impute. Say what a skip means, with `skip` in the codebook."
        )
    refuse_empty_stages(columns, stages, weights)
    for stage in stages:  # A faulty treatment or too large a model is refused before the long work.
        Encoders.learn(stage, columns.filled(blanks), weights, options.symmetric)
    name, count = str(outcome.name), options.imputations or 0
    categories, _ = outcome_levels(columns, name, outcome, options.better)
    but_outcome = {key: values for key, values in columns.values.items() if key != name}
    covariates = Columns(but_outcome, len(columns), columns.members, columns.clusters)
    levels = categories.astype(float)
    tables = []
    for table in impute(covariates, stages, levels, weights, count, options.seed, spare):
        tables.append(columns.replaced(table.values))
        tell("Imputing", len(tables), count)
    return tables


def require_alike(
    tables: Sequence[pd.DataFrame], design: SurveyDesign | None, cluster: str | None
) -> None:
    """Completed tables must hold the same households, with the same design, in the same order."""
    first, fixed = tables[0], ["household", *filter(None, [cluster])]
    if isinstance(design, SurveyDesign):
        fixed += [name for name in (design.weight, design.strata, design.psu) if name]
        if design.replicates is not None:
            fixed += replicate_columns(design, [name for name in first if isinstance(name, str)])
    fixed = [name for name in fixed if name in first]
    for number, table in enumerate(tables[1:], 2):
        if len(table) != len(first):
            fault = "another number of rows"
        else:
            changed = [
                name
                for name in fixed
                if name not in table or _differ(table[name], first[name]).any()
            ]
            if not changed:
                continue
            fault = f"other values of {listing(changed, 3)}"
        raise PathdtrError(
            f"Completed table {number} has {fault} than the first. Give every table the same "
            "households, in the same order and with the same weights."
        )


def _differ(first: pd.Series | np.ndarray, second: pd.Series | np.ndarray) -> Flags:
    first, second = np.asarray(first), np.asarray(second)
    return np.asarray((first != second) & ~(pd.isna(first) & pd.isna(second)))


def filled_in(tables: Sequence[Columns]) -> dict[str, Flags]:
    """The cells in which the user's completed tables differ, which must have been missing."""
    first, missing = tables[0], {}
    for name in first.values:
        differs = np.any([_differ(table[name], first[name]) for table in tables], axis=0)
        if differs.any():
            missing[name] = differs
    return missing


def shared_encoders(
    tables: Sequence[Columns], stages: Sequence[Stage], weights: Floats, symmetric: bool
) -> list[Encoders]:
    """Levels, knots and centres from all the tables, so that a term means the same in each."""
    if len(tables) == 1:
        return []
    stacked, weights = reduce(Columns.stack, tables), np.tile(weights, len(tables))
    return [Encoders.learn(stage, stacked, weights, symmetric) for stage in stages]
