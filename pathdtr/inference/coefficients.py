"""A stage's thresholds and treatment-free coefficients, under the main method."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from pathdtr.inference.analysis import Analysis, Part
from pathdtr.inference.support import floor
from pathdtr.regime.solve import Model
from pathdtr.regime.stage_data import StageData
from pathdtr.survey.estimated import Estimated, rubin


def written_terms(stage: StageData) -> list[int]:
    """What `flexible` adds is shrunk, so an interval for it would mislead."""
    return [k for k, (_, group) in enumerate(stage.model.free_terms) if group < 0]


def free_coefficients(analysis: Analysis, stage: StageData) -> Estimated:
    """The thresholds, and then the `written_terms`."""
    slopes, cuts = np.array(written_terms(stage), dtype=np.intp), len(analysis.problem.levels) - 1

    def within(part: Part) -> Estimated:
        rows = part.replicated.coefficients[Model(part.problem.options.balancing, stage.number)]
        found = Estimated.from_rows(rows[:, [*range(cuts), *cuts + slopes]], part.replicated.spread)
        own, fit = found.covariance[cuts:, cuts:], part.fits[stage.number]
        added, thin = floor(fit, own, part.weights, part.problem.size, slopes)
        thin |= ~rows[:, cuts + slopes].any(axis=0)
        return replace(
            found,
            covariance=found.covariance + block_diag(np.zeros((cuts, cuts)), added),
            blank=np.append(np.zeros(cuts, bool), thin),
        )

    return rubin([within(part) for part in analysis.parts])
