"""Each household's influence on a one-stage fit, from the stacked estimating equations.

The stack holds both propensity models and the first fit of "adjusted", so the variance allows
for the balancing weights being estimated.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from pathdtr.analysis.inference.runner import Runner
from pathdtr.basics.arrays import Floats, indicators
from pathdtr.estimation.kernels.newton import Solution
from pathdtr.estimation.kernels.ordinal import ordinal_scores, standard_basis
from pathdtr.estimation.kernels.propensity import association_scores
from pathdtr.estimation.methods.balancing import METHODS
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.solve import Coefficients, Model, Solved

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
    """Each household's influence (n, P) on every model's coefficients."""
    (data,), shares, weights = problem.stages, problem.observed[:, 0], full.weighting.weights[0]
    members, pairs = data.propensity, data.association
    fits = {method: full.fits[method][1] for method in problem.options.methods}

    # The stack's unknowns, each with well-scaled directions. A first step has its own.
    solutions: dict[str, Solution] = {}
    bases = []
    if full.weighting.propensities:
        solutions |= full.weighting.propensities[1].models
        bases += [standard_basis(members.predictors, 1), np.diag(1 / pairs.predictors.scale)]
    for method, fit in fits.items():
        for name, step in ((f"first {method}", fit.fits[0].first), (method, fit.fits[0])):
            if step:
                solutions[name] = step.solution
                bases.append(standard_basis(fit.stage.outcome.predictors, len(shares) - 1))
    edges = np.cumsum([len(basis) for basis in bases])[:-1]
    treatments = indicators(data.members.stacked_treatments(data.received), 2)

    def scores(stacked: Floats) -> Floats:
        theta = dict(zip(solutions, np.split(stacked, edges), strict=True))
        blocks, cells = [], None
        if "margins" in theta:
            alpha, log_odds = theta["margins"], theta["association"]
            margins = data.marginal_propensities(alpha[None])
            cells = margins.joint(pairs.predictors, log_odds[None])
            by_member = ordinal_scores(members.predictors.x, treatments, alpha, members.ridge)
            blocks += [
                sum(np.split(by_member * data.eligible.reshape(-1, 1), len(data.members))),
                association_scores(pairs.predictors.x, cells, data.received, log_odds, pairs.ridge),
            ]
        for method, fit in fits.items():
            balance, terms = METHODS[method].balance(cells, data), fit.stage.outcome
            own = partial(ordinal_scores, terms.predictors.x, shares, ridge=terms.ridge)
            if adjust := METHODS[method].adjust:
                first = theta[f"first {method}"]
                blocks.append(balance.T * own(first))
                balance = balance * adjust(fit.stage, first[None])
            blocks.append(balance.T * own(theta[method]))
        return np.hstack(blocks) * weights[:, None]

    estimate = np.hstack([solution.estimates[0] for solution in solutions.values()])
    parts = np.split(influence(scores, estimate, block_diag(*bases), runner), edges, axis=1)
    found = dict(zip(solutions, parts, strict=True))
    found |= {method: fit.stage.untie(found[method]) for method, fit in fits.items()}
    return {Model(name, 1): part for name, part in found.items()}
