"""From a design and a table to the weights that a fit uses."""

import numpy as np
import pandas as pd

from pathdtr.basics.clusters import Clusters
from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.notes import Note
from pathdtr.survey.built import built_replicates
from pathdtr.survey.clustered import split_by_replicates
from pathdtr.survey.design import SurveyDesign
from pathdtr.survey.replicates import Replicates, no_replicates
from pathdtr.survey.soundness import examine
from pathdtr.survey.supplied import read_weights, supplied_replicates, unused_replicates


def resolve(
    design: SurveyDesign | None,
    table: pd.DataFrame,
    seed: int,
    for_variance: bool = True,
    clusters: Clusters | None = None,
) -> tuple[Replicates, list[Note]]:
    """The design's weights, with no replicates if it has none, and any notes about them.

    Replicates that are not `for_variance` need not be able to measure one.
    """
    if design is None:
        design = SurveyDesign()
    if not isinstance(design, SurveyDesign):
        raise PathdtrError("`design` must be a pathdtr.SurveyDesign, or None for no weights.")
    clusters = clusters or Clusters.single_rows(len(table))
    notes = []
    if design.weight:
        base = read_weights(table, [design.weight])[0]
    else:
        base = np.ones(len(table))
        if "weight" in table:
            notes.append(Note.of("unweighted"))
    if design.builds_replicates:
        replicates = built_replicates(design, table, base, clusters, seed)
    elif design.replicates is not None:
        replicates = supplied_replicates(design, table, base, clusters)
        notes += unused_replicates(design, table)
        if design.method == "sdr" and (replicates.block(range(len(replicates))) < 0).any():
            notes.append(Note.of("negative replicates"))
    else:
        return no_replicates(base, clusters), notes
    if for_variance:
        notes += examine(replicates) + split_by_replicates(replicates)
    return replicates, notes
