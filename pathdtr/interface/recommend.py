"""Apply a stored rule to new households."""

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Floats, Integers
from pathdtr.basics.errors import listing
from pathdtr.formulas.columns import Columns, available, check_table
from pathdtr.models.configurations import CONFIGURATIONS
from pathdtr.models.ordinal import probabilities
from pathdtr.regime.inputs import propensity_columns
from pathdtr.regime.outcome_model import indices
from pathdtr.report.frames import BLIP_COLUMNS
from pathdtr.results.estimates import Estimates, FittedStage

REMEDY = "Fill them in, or leave those households out."


def recommend(
    estimates: Estimates, households: pd.DataFrame, stage: int
) -> tuple[pd.DataFrame, list[str]]:
    """The recommendations, and any warnings about them."""
    check_table(households)
    fitted = estimates.stages[stage - 1]
    model, needed = fitted.model, fitted.model.free_variables
    if fitted.centring:
        needed += propensity_columns(fitted.centring.members.variables, households)
        needed += fitted.centring.pairs.variables
    absent = [name for name in dict.fromkeys(needed) if not available(households, name)]
    names = [
        name for part in (model.blip_s, model.blip_r, model.blip_both) for name in part.variables
    ]
    columns = Columns.read(households, names + ([] if absent else needed), fitting=False)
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
        **dict(zip(("a_s", "a_r"), CONFIGURATIONS[best].T, strict=True)),
        **dict(zip(BLIP_COLUMNS, blips, strict=True)),
        **{
            f"probability_{level}": row
            for level, row in zip(estimates.levels, chances, strict=True)
        },
    }
    return pd.DataFrame(table, index=households.index), notes


def _within_reach(fitted: FittedStage, columns: Columns) -> tuple[Integers, list[str]]:
    """The rows whose probabilities the model can give, and what stops the others."""
    blanks, model, centring = columns.blanks(), fitted.model, fitted.centring
    rows = np.flatnonzero(~np.any([np.zeros(len(columns), bool), *blanks.values()], axis=0))
    known, culprits = columns.take(rows), list(blanks)
    checks = [(model.treatment_free, [known] if model.pooled is None else [known, known.swapped()])]
    if centring:
        members, each = known.members(centring.members.variables), np.arange(len(rows))
        halves = [members.take(each), members.take(each + len(rows))]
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
