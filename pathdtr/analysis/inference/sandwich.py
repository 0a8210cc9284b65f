"""Each household's influence on a one-stage fit, from the stacked estimating equations.

The stack holds both propensity models and the first fit of "adjusted", so the variance allows
for the balancing weights being estimated. If theta solves sum of w_i psi_i(theta) = 0, and H is the
derivative of that sum, row i's influence is -H^-1 w_i psi_i. The variance is n / (n - 1) times the
influences' sum of squares.

That holds in large samples of independent rows. A cluster's rows are first added together, and n
then counts clusters. It takes as fixed the survey weights, and whatever the full sample tuned:
a flexible stage's shrinkage, and the orthogonal fit's m(x).
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from pathdtr.analysis.inference.runner import Runner
from pathdtr.basics.arrays import Floats, indicators
from pathdtr.estimation.kernels.ordinal import ordinal_scores, standard_basis
from pathdtr.estimation.kernels.propensity import association_scores
from pathdtr.estimation.methods.balancing import METHODS
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.solve import Coefficients, Model, Solved
from pathdtr.estimation.stages.stage_data import StageData

_STEP = 1e-5


def influence(
    scores: Callable[[Floats], Floats], estimate: Floats, basis: Floats, runner: Runner
) -> Floats:
    """Each row's first-order effect (n, P) on the root of `scores(theta).sum(axis=0)`.

    The rows of `basis` are well-scaled directions, along which the derivative is taken.
    """
    differences = []
    for done, step in enumerate(_STEP * basis, 1):
        differences.append((scores(estimate + step) - scores(estimate - step)).sum(axis=0))
        runner.tell("Working out the sandwich", done, len(basis))
    jacobian = np.array(differences) @ basis.T / (2 * _STEP)
    scale = np.abs(np.diag(jacobian))  # Balancing weights put the equations on unlike scales.
    scaled_scores = scores(estimate) @ basis.T / scale
    along_basis = -np.linalg.solve((jacobian / scale).T, scaled_scores.T).T
    return np.asarray(along_basis @ basis)


def stage_influence(problem: Problem, full: Solved, runner: Runner) -> Coefficients:
    """Each household's influence (n, P) on every model's coefficients."""
    (data,) = problem.stages
    outcome, weights = problem.observed[:, 0], full.weighting.weights[0]
    fits = {method: full.fits[method][1] for method in problem.options.methods}
    estimates, bases = _unknowns(problem, full)
    edges = np.cumsum([len(basis) for basis in bases])[:-1]

    def scores(stacked: Floats) -> Floats:
        theta = dict(zip(estimates, np.split(stacked, edges), strict=True))
        blocks: list[Floats] = []
        propensity = None
        if "margins" in theta:
            blocks, propensity = _treatment_equations(data, theta["margins"], theta["association"])
        for method, fit in fits.items():
            balance, model = METHODS[method].balance(propensity, data), fit.stage.outcome
            outcome_scores = partial(ordinal_scores, model.predictors.x, outcome, ridge=model.ridge)
            if adjust := METHODS[method].adjust:
                first = theta[f"first {method}"]
                blocks.append(balance.T * outcome_scores(first))
                balance = balance * adjust(fit.stage, first[None])
            blocks.append(balance.T * outcome_scores(theta[method]))
        return np.hstack(blocks) * weights[:, None]

    on_all = influence(scores, np.hstack(list(estimates.values())), block_diag(*bases), runner)
    by_model = dict(zip(estimates, np.split(on_all, edges, axis=1), strict=True))
    for method, fit in fits.items():
        by_model[method] = fit.stage.untie(by_model[method])
    return {Model(name, 1): on_model for name, on_model in by_model.items()}


def _unknowns(problem: Problem, full: Solved) -> tuple[dict[str, Floats], list[Floats]]:
    """The estimates of each model in the stack, and well-scaled directions for each in turn."""
    (data,) = problem.stages
    estimates, bases = {}, []
    if full.weighting.propensities:
        models = full.weighting.propensities[1].models
        estimates["margins"] = models["margins"].estimates[0]
        bases.append(standard_basis(data.propensity.predictors, 1))
        estimates["association"] = models["association"].estimates[0]
        bases.append(np.diag(1 / data.association.predictors.scale))
    for method in problem.options.methods:
        fit = full.fits[method][1]
        basis = standard_basis(fit.stage.outcome.predictors, len(problem.levels) - 1)
        if first := fit.fits[0].first:
            estimates[f"first {method}"] = first.solution.estimates[0]
            bases.append(basis)
        estimates[method] = fit.fits[0].solution.estimates[0]
        bases.append(basis)
    return estimates, bases


def _treatment_equations(
    data: StageData, marginal_theta: Floats, association_theta: Floats
) -> tuple[list[Floats], Floats]:
    """The two treatment models' score functions, each (n, P), and the joint propensities."""
    marginal, association = data.propensity, data.association
    propensities = data.marginal_propensities(marginal_theta[None])
    responses, counts = data.propensity_responses
    treatments = indicators(responses, 2)
    by_member = ordinal_scores(marginal.predictors.x, treatments, marginal_theta, marginal.ridge)
    by_member = by_member * counts[:, None]
    by_household = np.sum(np.split(by_member, len(counts) // len(data.received)), axis=0)
    of_any_use = propensities.joint_of_any_use(association.predictors, association_theta[None])
    of_association = association_scores(
        association.predictors.x, of_any_use, data.any_use, association_theta, association.ridge
    )
    joint = propensities.joint(association.predictors, association_theta[None])
    return [by_household, of_association], joint
