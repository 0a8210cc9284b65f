"""The backward pass of dWPOM, for a block of weightings at once.

The estimand at stage j is the blip: the log odds ratio of a better outcome under configuration a,
against treating no one, given the history x and supposing that later stages follow the rule.

    logit P(U_j <= c | x, a) = zeta_c - beta'x - blip_j(x, a)

U_J is the observed outcome. Each earlier U_j is a pseudo-utility, which stands for the outcome had
stages j + 1 to J followed the rule.

The blips are causal under consistency, positivity and no unmeasured confounding at every stage, if
the odds are proportional and the blip models are right. Balancing gives only approximate protection
against a wrong treatment-free model, and none against the errors that a later stage's model passes
back in the pseudo-utility.
"""

from collections.abc import Iterable, Mapping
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
    full_fit: Mapping[int, StageFit] | None = None,
    cached_last_fit: Wpom | None = None,
) -> tuple[dict[int, StageFit], Floats]:
    """Fit the stages from last to first, supposing that later stages follow the `rule`.

    `full_fit` is the same pass on the full sample, from which a replicate takes its tuned models
    and starting values. No rule changes the last stage, so a `cached_last_fit` under the same
    weights is reused. The first stage's outcome (C, R, n) comes back with the fits.
    """
    options, weights = problem.options, weighting.weights
    outcome = problem.observed
    stage_fits: dict[int, StageFit] = {}
    for stage in reversed(problem.stages):
        is_last = stage.number == len(problem.stages)
        propensity = weighting.joint_propensity(stage)
        full_stage = full_fit[stage.number] if full_fit else None
        if full_stage:
            stage = full_stage.stage
        else:
            stage = method.tuned(stage, outcome, weights, propensity)

        # 1. Balancing weights, from the joint propensity scores.
        balance = method.balance(propensity, stage)
        task = Task(stage, weights, balance, cached_last_fit if is_last else None)

        # 2. Fit the utility at the last stage, and the pseudo-utility before it.
        if is_last:
            responses: Iterable[Floats] = [outcome]
        else:
            responses = pseudo.realise(outcome, stage, options.draws, options.seed)
        fits = tuple(
            method.fit(task, response, full_stage.fits[draw] if full_stage else None)
            for draw, response in enumerate(responses)
        )
        coefficients = stage.untie(np.mean([fit.solution.estimates for fit in fits], axis=0))
        stage_fits[stage.number] = StageFit(
            stage=stage, coefficients=coefficients, fits=fits, outcome=outcome[:, :1].copy()
        )

        # 3. Hand back the outcome that the rule would have given.
        if stage.number > 1:
            outcome = pseudo.carry(stage, coefficients, rule, outcome)
    return stage_fits, outcome
