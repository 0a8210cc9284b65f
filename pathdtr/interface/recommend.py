"""Apply a stored rule to new households."""

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Floats, Integers
from pathdtr.basics.errors import listing
from pathdtr.formulas.columns import Columns, available, check_table
from pathdtr.models.ordinal import probabilities
from pathdtr.problem.inputs import propensity_columns
from pathdtr.results.stored import Estimates, FittedStage
from pathdtr.stages.outcome_model import indices

REMEDY = "Fill them in, or leave those households out."


def recommend(
    estimates: Estimates, households: pd.DataFrame, stage: int
) -> tuple[pd.DataFrame, list[str]]:
    """The recommendations, and any warnings about them."""
    check_table(households)
    fitted = estimates.stages[stage - 1]
    model, members = fitted.model, estimates.members
    needed = model.free_variables(members)
    if fitted.centring:
        needed += propensity_columns(fitted.centring.members.variables, households, members)
        needed += fitted.centring.pairs.variables
    absent = [name for name in dict.fromkeys(needed) if not available(households, name, members)]
    names = [name for part in model.blips.values() for name in part.variables]
    columns = Columns.read(households, names + ([] if absent else needed), members, fitting=False)
    if names:
        columns.refuse_blanks(REMEDY, names)
    blips = model.tailoring(columns).blips(fitted.ruling[None])[:, 0]
    best = blips.argmax(axis=0)  # A tie goes to the earliest configuration.
    chances, notes = np.full((len(estimates.levels), len(households)), np.nan), []
    if absent:
        notes.append(f"The outcome probabilities are blank: they also need {listing(absent)}.")
    else:
        rows, culprits = _within_reach(fitted, columns)
        if len(rows):
            chances[:, rows] = _chances(fitted, columns.take(rows))
        if culprits:
            notes.append(
                f"The outcome probabilities are blank for {len(households) - len(rows)} "
                f"household(s), where {listing(culprits)} is blank, undefined or beyond what the "
                "fit saw. Their recommendations don't depend on it."
            )
        if estimates.options.balancing == "orthogonal" and not fitted.centring:
            notes.append(
                "The propensities aren't stored, since they came from a learner or would reveal a "
                "small count, so the outcome probabilities leave out m(x)."
            )
    table = {
        **dict(zip(members.columns("a"), members.configurations[best].T, strict=True)),
        **dict(zip(members.blip_columns, blips, strict=True)),
        **{
            f"probability_{level}": row
            for level, row in zip(estimates.levels, chances, strict=True)
        },
    }
    return pd.DataFrame(table, index=households.index), notes


def _within_reach(fitted: FittedStage, columns: Columns) -> tuple[Integers, list[str]]:
    """The rows whose probabilities the model can give, and what stops the others."""
    model, centring, rows = fitted.model, fitted.centring, np.flatnonzero(~columns.incomplete())
    known, culprits = columns.take(rows), list(columns.blanks())
    checks = [(model.treatment_free, [known] if model.pooled is None else [known, known.swapped()])]
    if centring:
        stacked = known.by_member(centring.members.variables)
        halves = [
            stacked.take(own) for own in np.split(np.arange(len(stacked)), len(known.members))
        ]
        checks += [(centring.pairs, [known]), (centring.members, halves)]
    reached = rows
    for encoder, views in checks if len(rows) else []:
        found, stops = encoder.reach(*views)
        reached, culprits = np.intersect1d(reached, rows[found]), culprits + stops
    return reached, list(dict.fromkeys(culprits))


def _chances(fitted: FittedStage, columns: Columns) -> Floats:
    free, tailoring = fitted.model.free(columns), fitted.model.tailoring(columns)
    thresholds, index = indices(free, tailoring, fitted.ruling[None])
    offset = fitted.centring.offset(columns, free, tailoring) if fitted.centring else 0
    return probabilities(thresholds, index.max(axis=0) + offset)[:, 0]
