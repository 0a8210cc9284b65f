"""Apply a stored rule to new households."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.basics.errors import listing
from pathdtr.estimation.formulas.columns import Columns, available, check_table
from pathdtr.estimation.kernels.ordinal import probabilities
from pathdtr.estimation.methods.balancing import METHODS
from pathdtr.estimation.problem.eligibility import refuse_open_conditions, spare_cells
from pathdtr.estimation.problem.inputs import propensity_columns
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.stages.outcome_model import Tailoring, applicable, linear_predictors
from pathdtr.results.stored import Estimates, FittedStage

REMEDY = "Fill them in, or leave those rows out."


def recommend(
    estimates: Estimates, households: pd.DataFrame, stage: int, profiles: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """The recommendations, and any warnings about them.

    `profiles` holds the values of the tailoring variables that the stage's rules table lists.
    """
    check_table(households)
    fitted, members = estimates.stages[stage - 1], estimates.members
    model, specification = fitted.model, fitted.specification

    # The rule needs only the tailoring variables and eligibility. The probabilities need more.
    for_rule = [name for part in model.blips.values() for name in part.variables]
    for_rule += propensity_columns(specification.variables("eligible"), households, members)
    for_probabilities = model.free_variables(members)
    if centring := fitted.centring:
        for_probabilities += propensity_columns(centring.members.variables, households, members)
        for_probabilities += centring.pairs.variables
    absent = [
        name
        for name in dict.fromkeys(for_probabilities)
        if not available(households, name, members)
    ]
    names = for_rule if absent else for_rule + for_probabilities
    columns = Columns.read(households, names, members, fitting=False)

    refuse_open_conditions(columns, [specification], stage)
    eligible = specification.eligibility(columns)
    used_in: dict[str, Flags] = {}
    for encoder, rows in zip(model.blips.values(), applicable(members, eligible), strict=True):
        if encoder.variables:
            columns.take(np.flatnonzero(rows)).refuse_blanks(REMEDY, encoder.variables)
        for name in encoder.variables:
            used_in[name] = rows | used_in.get(name, False)
    tailoring = model.tailoring(columns, eligible)
    blips = np.where(tailoring.possible, tailoring.blips(fitted.ruling[None])[:, 0], np.nan)
    treated = members.configurations[tailoring.best(fitted.ruling)].T

    if absent:
        by_level = np.full((len(estimates.levels), len(households)), np.nan)
        notes = [f"The outcome probabilities are blank: they also need {listing(absent)}."]
    else:
        by_level, notes = _outcome_probabilities(estimates, fitted, columns, tailoring)
    notes += _extrapolations(columns, used_in, profiles)
    table = dict(zip(members.columns("a"), treated, strict=True))
    table |= zip(members.blip_columns, blips, strict=True)
    table |= zip((f"probability_{level}" for level in estimates.levels), by_level, strict=True)
    return pd.DataFrame(table, index=households.index), notes


def _extrapolations(
    columns: Columns, used_in: dict[str, Flags], profiles: pd.DataFrame
) -> Iterator[str]:
    """A warning for each tailoring variable that is far from the fit's values, where it is used.

    A variable's minimum and maximum are respondents' own values, so they are not stored. The
    profiles hold each value of a discrete variable, and run from the 10th to the 90th percentile
    of any other. A value is far if it is outside that range by the range's width or more. That
    is 3.8 SDs from the mean of a normal variable, and includes a 2 where the fit had 0 and 1.
    """
    for name, listed in profiles.select_dtypes("number").items():
        values = columns[str(name)] if name in used_in else None
        if not isinstance(values, np.ndarray):
            continue
        low, high = listed.min(), listed.max()
        distance = np.maximum(low - values, values - high)
        is_far = used_in[str(name)] & (distance > 0) & (distance >= high - low)
        if is_far.any():
            yield (
                f"In {is_far.sum():,} row(s), {name} is far outside its usual values in the fit "
                f"({low:g} to {high:g}), so the recommendation may be an extrapolation. Check that "
                "the column has the same units and codes as it had in the fit."
            )


def _outcome_probabilities(
    estimates: Estimates, fitted: FittedStage, columns: Columns, tailoring: Tailoring
) -> tuple[Floats, list[str]]:
    """Each level's probability under the rule, NaN where the model gives none; and warnings."""
    by_level, notes = np.full((len(estimates.levels), len(columns)), np.nan), []
    # Where no one has a decision, this stage's model says nothing of the outcome.
    deciding = np.flatnonzero(tailoring.eligible.any(axis=0))
    options = Options(symmetric=fitted.model.pooled is not None)
    columns = columns.filled(spare_cells(columns, [fitted.specification], options))
    reached, culprits = _within_reach(fitted, columns.take(deciding))
    if len(rows := deciding[reached]):
        by_level[:, rows] = _predicted(fitted, columns.take(rows), tailoring.take(rows))
    if culprits:
        notes.append(
            f"The outcome probabilities are blank in {len(deciding) - len(rows)} row(s), "
            f"where {listing(culprits)} is blank, undefined or beyond what the fit saw. Their "
            "recommendations don't depend on it."
        )
    if METHODS[estimates.options.balancing].tune and not fitted.centring:
        notes.append(
            "The propensities aren't stored, since they came from a learner or would reveal a "
            "small count, so the outcome probabilities leave out m(x)."
        )
    return by_level, notes


def _within_reach(fitted: FittedStage, columns: Columns) -> tuple[Integers, list[str]]:
    """The rows whose probabilities the model can give, and what stops the others."""
    model, centring, rows = fitted.model, fitted.centring, np.flatnonzero(~columns.incomplete())
    known, culprits = columns.take(rows), list(columns.blanks())
    checks = [(model.treatment_free, [known] if model.pooled is None else [known, known.swapped()])]
    if centring:
        stacked = known.by_member(centring.members.variables)
        stacked = stacked.only(fitted.specification.eligibility(known).ravel())
        positions = np.split(np.arange(len(stacked)), len(known.members))
        each_member = [stacked.take(member_rows) for member_rows in positions]
        checks += [(centring.pairs, [known]), (centring.members, each_member)]
    reached = rows
    for encoder, views in checks if len(rows) else []:
        possible, stops = encoder.reach(*views)
        reached, culprits = np.intersect1d(reached, rows[possible]), culprits + stops
    return reached, list(dict.fromkeys(culprits))


def _predicted(fitted: FittedStage, columns: Columns, tailoring: Tailoring) -> Floats:
    free = fitted.model.free(columns)
    thresholds, predictors = linear_predictors(free, tailoring, fitted.ruling[None])
    offset = fitted.centring.offset(columns, free, tailoring) if fitted.centring else 0
    return probabilities(thresholds, predictors.max(axis=0) + offset)[:, 0]
