"""From a design and a table to the weights that a fit uses."""

import numpy as np
import pandas as pd

from pathdtr.basics.errors import PathdtrError
from pathdtr.survey.built import built_replicates
from pathdtr.survey.design import SurveyDesign
from pathdtr.survey.replicates import Replicates, no_replicates
from pathdtr.survey.soundness import examine
from pathdtr.survey.supplied import (
    negative_warnings,
    read_weights,
    supplied_replicates,
    unused_warnings,
)


def resolve(
    design: SurveyDesign | None, table: pd.DataFrame, seed: int, for_variance: bool = True
) -> tuple[Replicates, list[str]]:
    """The design's weights, with no replicates if it has none, and any warnings about them.

    Replicates that are not `for_variance` need not be able to measure one.
    """
    if design is None:
        design = SurveyDesign()
    if not isinstance(design, SurveyDesign):
        raise PathdtrError("`design` must be a pathdtr.SurveyDesign, or None for no weights.")
    warnings = []
    if design.weight:
        base = read_weights(table, [design.weight])[0]
    else:
        base = np.ones(len(table))
        if "weight" in table:
            warnings.append(
                "The table has a `weight` column that the design doesn't name, so the analysis is "
                "unweighted. To describe the population, give a design with the survey's weights."
            )
    if design.builds_replicates:
        replicates = built_replicates(design, table, base, seed)
    elif design.replicates is not None:
        replicates = supplied_replicates(design, table, base)
        warnings += unused_warnings(design, table)
        warnings += negative_warnings(replicates) if design.method == "sdr" else []
    else:
        return no_replicates(base), warnings
    if for_variance:
        warnings += examine(replicates, supplied=not design.builds_replicates)
    return replicates, warnings
