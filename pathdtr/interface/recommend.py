"""Apply a stored rule to new households."""

import numpy as np
import pandas as pd

from pathdtr.basics.errors import listing
from pathdtr.formulas.columns import Columns, available, check_table
from pathdtr.models.configurations import CONFIGURATIONS
from pathdtr.models.ordinal import probabilities
from pathdtr.regime.outcome_model import indices
from pathdtr.report.frames import BLIP_COLUMNS
from pathdtr.results.estimates import Estimates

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
        **dict(zip(("a_s", "a_r"), CONFIGURATIONS[best].T, strict=True)),
        **dict(zip(BLIP_COLUMNS, blips, strict=True)),
        **{
            f"probability_{level}": row
            for level, row in zip(estimates.levels, chances, strict=True)
        },
    }
    return pd.DataFrame(table, index=households.index), notes
