"""Apply a stored rule to new households."""

import numpy as np
import pandas as pd

from pathdtr.errors import listing
from pathdtr.models.ordinal import probabilities
from pathdtr.regime.estimates import Estimates
from pathdtr.regime.outcome_model import indices
from pathdtr.regime.table import Columns, available, check_table
from pathdtr.report.frames import BLIP_COLUMNS

REMEDY = "Fill them in, or leave those households out."


def recommend(
    estimates: Estimates, households: pd.DataFrame, stage: int
) -> tuple[pd.DataFrame, list[str]]:
    """The recommendations, and any warnings about them."""
    check_table(households)
    fitted = estimates.stages[stage - 1]
    model, coefficients = fitted.model, np.array([fitted.coefficients])
    absent = [name for name in model.free_variables if not available(households, name)]
    names = [
        name for part in (model.blip_s, model.blip_r, model.blip_both) for name in part.variables
    ]
    names += [] if absent else model.free_variables
    columns = Columns.read(households, names, fitting=False)
    columns.refuse_blanks(REMEDY)
    tailoring = model.tailoring(columns)
    blips = tailoring.blips(coefficients)[:, 0]
    best = blips.argmax(axis=0)  # A tie goes to the earliest configuration.
    notes = []
    if absent:
        chances = np.full((len(estimates.levels), len(households)), np.nan)
        notes.append(f"The outcome probabilities are blank: they also need {listing(absent)}.")
    else:
        thresholds, index = indices(model.free(columns), tailoring, coefficients)
        chances = probabilities(thresholds, index.max(axis=0))[:, 0]
    table = {
        "a_s": best % 2,
        "a_r": best // 2,
        **dict(zip(BLIP_COLUMNS, blips, strict=True)),
        **{
            f"probability_{level}": row
            for level, row in zip(estimates.levels, chances, strict=True)
        },
    }
    return pd.DataFrame(table, index=households.index), notes
