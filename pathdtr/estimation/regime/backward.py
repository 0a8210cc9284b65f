"""The backward pass of dWPOM, for a block of weightings at once."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.estimation.methods.balancing import Method, Task, Wpom
from pathdtr.estimation.methods.pseudo_utilities import PseudoUtility
from pathdtr.estimation.methods.rules import Rule
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.weighting import Weighting
from pathdtr.estimation.stages.stage_data import StageData


@dataclass(frozen=True)
class StageFit:
    """`stage` is the model as the full sample tuned it, and `coefficients` the mean of `fits`.

    `outcome` (C, 1, n) is what was fitted under the first row of weights, for diagnostics.
    """

    stage: StageData
    coefficients: Floats
    fits: tuple[Wpom, ...]
    outcome: Floats


def backward(
    problem: Problem,
    weighting: Weighting,
    method: Method,
    pseudo: PseudoUtility,
    rule: Rule,
    anchor: Mapping[int, StageFit] | None = None,
    known: Wpom | None = None,
) -> tuple[dict[int, StageFit], Floats]:
    """Fit the stages from last to first, supposing that later stages follow the `rule`.

    `anchor` is the same pass on the full sample, and `known` a last-stage fit to reuse.
    The first stage's outcome (C, R, n) comes back with the fits.
    """
    outcome, weights, fitted = problem.observed, weighting.weights, dict[int, StageFit]()
    draws, seed = problem.options.draws, problem.options.seed
    for stage in reversed(problem.stages):
        full, cells = anchor[stage.number] if anchor else None, weighting.joint_propensity(stage)
        stage = full.stage if full else method.tuned(stage, outcome, weights, cells)

        # 1. Balancing weights, from the joint propensities.
        balance = method.balance(cells, stage)
        task = Task(stage, weights, balance, None if fitted else known)

        # 2. Fit the utility at the last stage, and the pseudo-utility before it.
        outcomes = pseudo.realise(outcome, stage, draws, seed) if fitted else [outcome]
        fits = tuple(
            method.fit(task, u, full.fits[k] if full else None) for k, u in enumerate(outcomes)
        )
        coefficients = stage.untie(np.mean([fit.solution.estimates for fit in fits], axis=0))
        fitted[stage.number] = StageFit(stage, coefficients, fits, outcome[:, :1].copy())

        # 3. Hand back the outcome that the rule would have given.
        if stage.number > 1:
            outcome = pseudo.carry(stage, coefficients, rule, outcome)
    return fitted, outcome
