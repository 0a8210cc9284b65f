"""Each stage's thresholds and treatment-free coefficients, under the main method."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from pathdtr.analysis.inference.analysis import Analysis, ImputationFit
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.estimation.regime.solve import Model
from pathdtr.estimation.regime.sparse_data import variance_bound
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results.disclosure.audit import Share
from pathdtr.results.disclosure.rows import AuditedRow, RestsOn
from pathdtr.results.intervals import intervals_of
from pathdtr.results.stored import NO_INTERVAL, Row
from pathdtr.results.tables.computed import ComputedTable
from pathdtr.survey.estimated import Estimated, rubin


def _estimated(analysis: Analysis, stage: StageData, listed: list[int]) -> Estimated:
    """The thresholds, and then the `listed` slopes, whose variance has the sparse-data bound."""
    slopes, cuts = np.array(listed, dtype=np.intp), len(analysis.first.problem.levels) - 1

    def in_imputation(imputation: ImputationFit) -> Estimated:
        rows = imputation.replicated.coefficients[
            Model(imputation.problem.options.balancing, stage.number)
        ]
        wanted = [*range(cuts), *(cuts + slopes)]
        estimated = Estimated.from_rows(rows[:, wanted], imputation.replicated.variance)
        added, too_sparse = variance_bound(
            imputation.fits[stage.number],
            estimated.covariance[cuts:, cuts:],
            imputation.weights,
            slopes,
        )
        always_zero = ~rows[:, cuts + slopes].any(axis=0)
        return replace(
            estimated,
            covariance=estimated.covariance + block_diag(np.zeros((cuts, cuts)), added),
            blank=np.append(np.zeros(cuts, bool), too_sparse | always_zero),
        )

    return rubin([in_imputation(imputation) for imputation in analysis.imputations])


def _rows(analysis: Analysis, _: SecondaryAnalyses) -> Iterator[Row | AuditedRow]:
    problem, cuts = analysis.first.problem, len(analysis.first.problem.levels) - 1
    # The thresholds would give away suppressed counts of the outcome.
    everyone = problem.categories >= 0
    levels = RestsOn([Share(problem.categories == k, everyone) for k in range(cuts + 1)])
    for stage in problem.stages:
        # What `flexible` adds is shrunk, so an interval for it would mislead.
        listed = [k for k, (_, group) in enumerate(stage.model.free_terms) if group < 0]
        terms = [stage.model.free_terms[k][0] for k in listed]
        estimated = _estimated(analysis, stage, listed)
        if stage.model.pooled is not None:
            # Each column was added to its mirror image, which doubles an unchanged one.
            unchanged = stage.model.own_mirrors(problem.columns)[listed]
            estimated = estimated.times(np.diag(np.append(np.ones(cuts), 1 + unchanged)))
            terms = [
                term if same else f"{term} and its mirror"
                for term, same in zip(terms, unchanged, strict=True)
            ]
        intervals = intervals_of(estimated)
        for cut, interval in enumerate(intervals[:cuts], 1):
            row = {"stage": stage.number, "term": f"threshold {cut}"} | dict(interval)
            yield AuditedRow(row, [levels])
        aliased = analysis.setup.aliased_slopes(stage)[listed]
        for term, interval, blank in zip(terms, intervals[cuts:], aliased, strict=True):
            yield {"stage": stage.number, "term": term} | dict(NO_INTERVAL if blank else interval)


COEFFICIENTS: ComputedTable[None] = ComputedTable("coefficients", _rows)
