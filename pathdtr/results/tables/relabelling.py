"""How much the blips depend on which member is called s."""

from collections.abc import Iterator

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.relabelling import Relabellings, relabel
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.results.disclosure.coarsening import coarse_share
from pathdtr.results.stored import Row
from pathdtr.results.tables.computed import ComputedTable


def _rows(analysis: Analysis, secondary: SecondaryAnalyses) -> Iterator[Row]:
    if not (by_stage := RELABELLING.fitted(secondary)):
        return
    minimum = analysis.options.min_count
    for stage, relabellings in zip(analysis.first.problem.stages, by_stage, strict=True):
        changed = coarse_share(relabellings.changed, analysis.count(), minimum)
        as_labelled = analysis.blips_at(stage).estimate
        for (part, term), estimate in zip(stage.model.blip_terms, as_labelled, strict=True):
            if (relabelled := relabellings.blips.get((part, term))) is None:
                continue
            lower, upper = np.quantile(relabelled, [0.025, 0.975])
            yield {
                "stage": stage.number,
                "component": part,
                "term": term,
                "estimate": estimate,
                "mean": relabelled.mean(),
                "sd": relabelled.std(ddof=1),
                "lower": lower,
                "upper": upper,
                "changed": changed,
            }


RELABELLING: ComputedTable[list[Relabellings]] = ComputedTable("relabelling", _rows, fits=relabel)
