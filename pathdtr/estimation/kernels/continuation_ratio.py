"""The propensity of an ordered treatment: a continuation-ratio model.

A member climbs from level 0 one step at a time. Step l = 1, ..., L - 1 has coefficients of its own:

    logit P(A >= l | A >= l - 1, x) = alpha_l'x

The steps' likelihoods multiply, so one logistic regression fits them all. It has a row for each
step and member, and a block of columns for each step. With two levels it is the plain regression.
"""

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers


def step_columns(x: Floats, steps: int) -> Floats:
    """From the members' columns (rows, p), those of all steps: (steps x rows, steps (1 + p) - 1).

    The model's own intercept is the first step's. A later step's is given as its gap from that.
    """
    if steps == 1:
        return x
    with_ones = np.column_stack([np.ones(len(x)), x])
    return np.kron(np.eye(steps), with_ones)[:, 1:]


def step_responses(treatments: Integers, eligible: Flags, steps: int) -> tuple[Integers, Flags]:
    """Who took each step, and who reached the level below it, from each member's level (rows,)."""
    step = np.arange(1, steps + 1)[:, None]
    took_step = (treatments >= step).astype(np.intp)
    at_risk = (treatments >= step - 1) & eligible
    return took_step.ravel(), at_risk.ravel()


def shares_among_users(later_steps: Floats) -> Floats:
    """P(A = l | A > 0) for l = 1, ..., L - 1, as (L - 1, R, rows).

    `later_steps` (L - 2, 2, R, rows) has the probabilities of stopping at, and of taking, each step
    after the first.
    """
    shares, reached = [], np.ones(later_steps.shape[2:])
    for stops, goes_on in later_steps:
        shares.append(reached * stops)
        reached = reached * goes_on
    return np.array([*shares, reached])
