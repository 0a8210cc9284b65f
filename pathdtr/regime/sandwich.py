"""Each household's influence on a one-stage fit, from the stacked estimating equations.

The stack holds both propensity models and the first fit of "adjusted", so the variance allows
for the balancing weights being estimated.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import block_diag

from pathdtr.arrays import Floats
from pathdtr.models.balancing import balancing_weights
from pathdtr.models.ordinal import indicators, ordinal_scores, standard_basis
from pathdtr.models.propensity import Margins, association_scores, member_treatments
from pathdtr.regime.procedure import Coefficients, Procedure

_STEP = 1e-5


def influence(scores: Callable[[Floats], Floats], estimate: Floats, basis: Floats) -> Floats:
    """Each row's first-order effect (n, P) on the root of `scores(theta).sum(axis=0)`.

    The rows of `basis` are well-scaled directions, along which the derivative is taken.
    """
    slopes = [
        (scores(estimate + _STEP * step) - scores(estimate - _STEP * step)).sum(axis=0)
        for step in basis
    ]
    jacobian = np.array(slopes) @ basis.T / (2 * _STEP)
    size = np.abs(np.diag(jacobian))  # Balancing weights put the equations on unlike scales.
    return np.asarray(
        -np.linalg.solve((jacobian / size).T, (scores(estimate) @ basis.T / size).T).T @ basis
    )


def stage_influence(procedure: Procedure, weights: Floats) -> Coefficients:
    """The influence (n, P) on every model's coefficients, under the procedure's keys."""
    (data,), solver = procedure.sample.stages, procedure.solver
    shares, methods = procedure.observed, procedure.options.methods
    if "adjusted" in methods and "overlap" not in methods:
        methods = (*methods[:-1], "overlap", "adjusted")
    cuts, x = len(shares) - 1, data.outcome.predictors.x
    ridge = solver.outcome_ridge((1,), data, shares, weights[None], ())
    estimates: dict[str, Floats] = {}
    bases = []
    if methods != ("none",):
        estimates = {name: solver.anchors[name, 1].estimates for name in ("margins", "association")}
        bases = [
            standard_basis(data.margins.predictors, 1),
            np.diag(1 / data.association.predictors.scale),
        ]
    estimates |= {method: solver.anchors[1, 0, method].estimates for method in methods}
    bases += [standard_basis(data.outcome.predictors, cuts)] * len(methods)
    edges = np.cumsum([len(basis) for basis in bases])[:-1]
    treatments = indicators(member_treatments(data.received), 2)

    def scores(stacked: Floats) -> Floats:
        theta = dict(zip(estimates, np.split(stacked, edges), strict=True))
        blocks, cells = [], np.ones((4, 1, len(x)))
        if "margins" in theta:
            members, pairs = data.margins.predictors.x, data.association.predictors.x
            margins = Margins.from_model(data.margins.predictors, theta["margins"][None])
            cells = margins.cells(data.association.predictors, theta["association"][None])
            both = ordinal_scores(members, treatments, theta["margins"], solver.ridge(data.margins))
            blocks += [
                both[: len(x)] + both[len(x) :],
                association_scores(
                    pairs,
                    cells,
                    data.received,
                    theta["association"],
                    solver.ridge(data.association),
                ),
            ]
        for method in methods:
            balance = balancing_weights(method, cells, data.received)
            if method == "adjusted":
                balance = balance * data.adjustment(data.untie(theta["overlap"][None]))
            blocks.append(balance.T * ordinal_scores(x, shares[:, 0], theta[method], ridge))
        return np.hstack(blocks) * weights[:, None]

    stacked = influence(scores, np.hstack(list(estimates.values()))[0], block_diag(*bases))
    return {
        (name, 1): data.untie(part) if name in methods else part
        for name, part in zip(estimates, np.split(stacked, edges, axis=1), strict=True)
    }
