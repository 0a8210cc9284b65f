"""Apply a stored rule to new households."""

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import listing
from pathdtr.formulas.columns import Columns, available, check_table
from pathdtr.models.configurations import CONFIGURATIONS
from pathdtr.models.ordinal import probabilities
from pathdtr.regime.inputs import propensity_columns
from pathdtr.regime.outcome_model import Tailoring, indices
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
    columns.refuse_blanks(REMEDY)
    tailoring = model.tailoring(columns)
    blips = tailoring.blips(fitted.ruling[None])[:, 0]
    best = blips.argmax(axis=0)  # A tie goes to the earliest configuration.
    notes = []
    if absent:
        chances = np.full((len(estimates.levels), len(households)), np.nan)
        notes.append(f"The outcome probabilities are blank: they also need {listing(absent)}.")
    else:
        chances = _chances(fitted, columns, tailoring)
        if fitted.learner and estimates.options.balancing == "orthogonal":
            notes.append("A learner isn't stored, so the outcome probabilities leave out m(x).")
    table = {
        **dict(zip(("a_s", "a_r"), CONFIGURATIONS[best].T, strict=True)),
        **dict(zip(BLIP_COLUMNS, blips, strict=True)),
        **{
            f"probability_{level}": row
            for level, row in zip(estimates.levels, chances, strict=True)
        },
    }
    return pd.DataFrame(table, index=households.index), notes


def _chances(fitted: FittedStage, columns: Columns, tailoring: Tailoring) -> Floats:
    free = fitted.model.free(columns)
    thresholds, index = indices(free, tailoring, fitted.ruling[None])
    offset = fitted.centring.offset(columns, free, tailoring) if fitted.centring else 0
    return probabilities(thresholds, index.max(axis=0) + offset)[:, 0]
