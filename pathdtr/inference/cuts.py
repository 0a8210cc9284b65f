"""The blips at each cut-point of the outcome. Under proportional odds they are the same."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from pathdtr.inference.analysis import Adapt, Analysis, Part
from pathdtr.inference.binary_refits import refit
from pathdtr.inference.runner import Runner
from pathdtr.inference.setup import Setup
from pathdtr.regime.rules import best
from pathdtr.survey.estimated import Estimated, rubin


def cut_blips(analysis: Analysis, adapt: Adapt) -> Estimated | None:
    """The main method's, by cut-point and then as in `every_blip`."""
    if len(analysis.problem.levels) == 2:
        return None
    return rubin(analysis.in_each("Fitting cut-points", partial(_blips, analysis.setup, adapt)))


def _blips(setup: Setup, adapt: Adapt, part: Part, runner: Runner) -> Estimated:
    problem = adapt(part.problem)
    # Draws would add their own noise to the differences.
    pseudo = "expected" if problem.options.pseudo == "draws" else problem.options.pseudo
    successes = [problem.categories > cut for cut in range(len(problem.levels) - 1)]
    title = "Fitting each cut-point"
    stages, spread = refit(
        title, setup, part, problem.alone(pseudo=pseudo), successes, best, runner
    )
    fits = [own for cut in zip(*stages, strict=True) for own in cut]
    found = Estimated.from_rows(np.hstack([own.blips for own in fits]), spread)
    return replace(
        found,
        covariance=found.covariance + block_diag(*(own.added for own in fits)),
        blank=np.concatenate([own.blank for own in fits]),
    )
