"""Each stage's thresholds and treatment-free coefficients, under the main method."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from pathdtr.analysis.inference.analysis import Analysis, Part
from pathdtr.analysis.secondary.follow_up import FollowUp
from pathdtr.estimation.regime.solve import Model
from pathdtr.estimation.regime.sparse_data import variance_bound
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.report.tables.layout import NOT_ESTIMABLE
from pathdtr.report.tables.table import INTERVAL, STAGE, TERM, Listing, Table, variance_note
from pathdtr.report.text.labels import SIGN
from pathdtr.results.intervals import intervals_of
from pathdtr.results.stored import NO_INTERVAL, Results, Row
from pathdtr.survey.estimated import Estimated, rubin


def _estimated(analysis: Analysis, stage: StageData, kept: list[int]) -> Estimated:
    slopes, cuts = np.array(kept, dtype=np.intp), len(analysis.problem.levels) - 1

    def within(part: Part) -> Estimated:
        rows = part.replicated.coefficients[Model(part.problem.options.balancing, stage.number)]
        found = Estimated.from_rows(
            rows[:, [*range(cuts), *cuts + slopes]], part.replicated.variance
        )
        own, fit = found.covariance[cuts:, cuts:], part.fits[stage.number]
        added, thin = variance_bound(fit, own, part.weights, slopes)
        thin |= ~rows[:, cuts + slopes].any(axis=0)
        return replace(
            found,
            covariance=found.covariance + block_diag(np.zeros((cuts, cuts)), added),
            blank=np.append(np.zeros(cuts, bool), thin),
        )

    return rubin([within(part) for part in analysis.parts])


def _coefficients(analysis: Analysis, _: FollowUp) -> Iterator[Row]:
    problem, cuts = analysis.problem, len(analysis.problem.levels) - 1
    # The thresholds would give away suppressed counts of the outcome.
    levels = {f"_level {k}": problem.categories == k for k in range(cuts + 1)}
    for stage in problem.stages:
        # What `flexible` adds is shrunk, so an interval for it would mislead.
        kept = [k for k, (_, group) in enumerate(stage.model.free_terms) if group < 0]
        own, aliased = _estimated(analysis, stage, kept), analysis.setup.aliased_slopes(stage)
        names = [f"threshold {k + 1}" for k in range(cuts)]
        names += [stage.model.free_terms[k][0] for k in kept]
        if stage.model.pooled is not None:
            # Each column was added to its mirror image, which doubles one that is its own.
            same = stage.model.own_mirrors(problem.columns)[kept]
            own = own.times(np.diag(np.append(np.ones(cuts), 1 + same)))
            names[cuts:] = [
                n + " and its mirror" * (not s) for n, s in zip(names[cuts:], same, strict=True)
            ]
        hidden = [*[False] * cuts, *aliased[kept]]
        for k, (name, interval) in enumerate(zip(names, intervals_of(own), strict=True)):
            row = {"stage": stage.number, "term": name} | dict(
                NO_INTERVAL if hidden[k] else interval
            )
            yield row | (levels if k < cuts else {})


def _coefficient_notes(results: Results) -> list[str]:
    return [
        f"The model is logit P(level c or worse) = threshold c - slopes x terms. {SIGN}",
        "Before the last stage, the outcome is what later stages' best treatments would give. "
        "The orthogonal fit's m(x), and what `flexible` adds, are in the model but not listed.",
        f"{NOT_ESTIMABLE}: not estimated, resting on too little data, or revealing a "
        "suppressed count.",
        variance_note(results),
    ]


COEFFICIENTS = Table(
    "coefficients",
    (STAGE, replace(TERM, width=62), *INTERVAL),
    Listing(
        "Coefficients",
        "Thresholds and treatment-free coefficients",
        "For the main method. These adjust the blips, and are not causal effects themselves.",
        _coefficient_notes,
    ),
    measure=_coefficients,
)
