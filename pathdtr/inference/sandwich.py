"""Each household's influence on a one-stage fit, from the stacked estimating equations.

The stack holds both propensity models and the first fit of "adjusted", so the variance allows
for the balancing weights being estimated.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import block_diag

from pathdtr.basics.arrays import Floats
from pathdtr.inference.runner import Runner
from pathdtr.models.configurations import member_treatments
from pathdtr.models.ordinal import indicators, ordinal_scores, standard_basis
from pathdtr.models.propensity import Margins, association_scores
from pathdtr.regime.methods import METHODS, adjustment
from pathdtr.regime.options import Balancing
from pathdtr.regime.problem import Problem
from pathdtr.regime.solve import Coefficients, Model, Solved
from pathdtr.regime.stage_data import StageData

_STEP = 1e-5


def influence(
    scores: Callable[[Floats], Floats], estimate: Floats, basis: Floats, runner: Runner
) -> Floats:
    """Each row's first-order effect (n, P) on the root of `scores(theta).sum(axis=0)`.

    The rows of `basis` are well-scaled directions, along which the derivative is taken.
    """
    slopes = []
    for done, step in enumerate(_STEP * basis, 1):
        slopes.append((scores(estimate + step) - scores(estimate - step)).sum(axis=0))
        runner.tell("Working out the sandwich", done, len(basis))
    jacobian = np.array(slopes) @ basis.T / (2 * _STEP)
    size = np.abs(np.diag(jacobian))  # Balancing weights put the equations on unlike scales.
    return np.asarray(
        -np.linalg.solve((jacobian / size).T, (scores(estimate) @ basis.T / size).T).T @ basis
    )


def stage_influence(problem: Problem, full: Solved, runner: Runner) -> Coefficients:
    """The influence (n, P) on every model's coefficients."""
    (data,), shares, weights = problem.stages, problem.observed[:, 0], full.weighting.weights[0]
    members, pairs = data.margins, data.association
    solutions, bases = {}, []
    if full.weighting.propensities:
        solutions = dict(full.weighting.propensities[1].models)
        bases = [standard_basis(members.predictors, 1), np.diag(1 / pairs.predictors.scale)]
    stages: dict[Balancing, StageData] = {}
    for method in problem.options.methods:
        fit = full.fits[method][1]
        if first := fit.fits[0].first:
            stages["overlap"], solutions["overlap"] = fit.stage, first.solution
        stages[method], solutions[method] = fit.stage, fit.fits[0].solution
    bases += [standard_basis(s.outcome.predictors, len(shares) - 1) for s in stages.values()]
    edges = np.cumsum([len(basis) for basis in bases])[:-1]
    treatments = indicators(member_treatments(data.received), 2)

    def scores(stacked: Floats) -> Floats:
        theta = dict(zip(solutions, np.split(stacked, edges), strict=True))
        blocks, cells = [], None
        if "margins" in theta:
            alpha, log_odds = theta["margins"], theta["association"]
            margins = Margins.from_model(members.predictors, alpha[None], data.forced_log_ratio)
            cells = margins.cells(pairs.predictors, log_odds[None])
            both = ordinal_scores(members.predictors.x, treatments, alpha, members.ridge)
            blocks += [
                both[: len(weights)] + both[len(weights) :],
                association_scores(pairs.predictors.x, cells, data.received, log_odds, pairs.ridge),
            ]
        for method, stage in stages.items():
            balance, terms = METHODS[method].balance(cells, data.received), stage.outcome
            if method == "adjusted":
                balance = balance * adjustment(stage, theta["overlap"][None])
            own = ordinal_scores(terms.predictors.x, shares, theta[method], terms.ridge)
            blocks.append(balance.T * own)
        return np.hstack(blocks) * weights[:, None]

    estimate = np.hstack([solution.estimates[0] for solution in solutions.values()])
    parts = np.split(influence(scores, estimate, block_diag(*bases), runner), edges, axis=1)
    found = dict(zip(solutions, parts, strict=True))
    found |= {method: stage.untie(found[method]) for method, stage in stages.items()}
    return {Model(name, 1): part for name, part in found.items()}
