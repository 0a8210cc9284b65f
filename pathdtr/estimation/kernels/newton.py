"""Newton's method for many weightings of one model at once."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers

Cause = Literal["empty level", "faint level", "aliased", "separated", "stalled"]

_MOST_ITERATIONS = 60
# A likelihood that is flat after this many has no maximum, and further steps would only cost time.
_PATIENCE = 25
_SINGULAR = 1e-11
# A Newton step leaves an error near its own square. These bound that error as a share of the
# distance from the start, so a jackknife's tiny deviations are as exact as a bootstrap's.
_ERROR_FROM_COLD = 1e-14
_ERROR_FROM_WARM = 1e-6
_ROUGH_ERROR = 0.05
# Early steps this short skip the costly likelihood check. A bad one only costs iterations.
_TRUSTED_STEP = 1.0
_TRUSTED_ITERATIONS = 6


class NoSolution(Exception):
    """Row `row` of the weights has no estimate. `culprits` are columns, or outcome levels."""

    def __init__(self, row: int, cause: Cause, culprits: list[int]) -> None:
        super().__init__(row, cause, culprits)
        self.row, self.cause, self.culprits = row, cause, culprits


class Objective(Protocol):
    """A log-likelihood for each row of weights. `rows` picks rows; theta is (rows, P)."""

    def value(self, theta: Floats, rows: Integers) -> Floats: ...

    def derivatives(self, theta: Floats, rows: Integers) -> tuple[Floats, Floats]:
        """Gradient (rows, P) and information (rows, P, P). One row of theta may serve all."""

    def allows(self, theta: Floats) -> Flags: ...

    def blame(self, row: int, direction: Floats, flat: bool) -> NoSolution: ...


@dataclass(frozen=True)
class Solution:
    """Estimates (R, P), and the iterations that the slowest row took."""

    estimates: Floats
    iterations: int


def maximise(
    objective: Objective, start: Floats, count: int, warm: bool, rough: bool = False
) -> Solution:
    """Maximise `count` objectives from `start`, (1 or count, P), or raise `NoSolution`."""
    theta = np.broadcast_to(start, (count, start.shape[1])).copy()
    origin = theta.copy()
    information = np.empty((count, theta.shape[1], theta.shape[1]))
    # The likelihood at each row's theta, or NaN where its last step went unchecked.
    values = np.full(count, np.nan)
    rows = np.arange(count)
    tolerance = _ERROR_FROM_WARM if warm else _ERROR_FROM_COLD
    if rough:
        tolerance = _ROUGH_ERROR
    with np.errstate(all="ignore"):
        for iteration in range(1, _MOST_ITERATIONS + 1):
            current = theta[rows]
            gradient, curvature = objective.derivatives(start if iteration == 1 else current, rows)
            information[rows] = curvature = _invertible(curvature)
            step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
            size = np.abs(step).max(axis=1)
            trusted = size <= (_TRUSTED_STEP if iteration <= _TRUSTED_ITERATIONS else 0)
            trusted &= objective.allows(current + step)
            values[rows[trusted]] = np.nan
            if not trusted.all():
                doubtful = rows[~trusted]
                step[~trusted], values[doubtful] = _halve(
                    objective, theta[doubtful], values[doubtful], step[~trusted], doubtful
                )
            theta[rows] = current = current + step
            travelled = np.abs(current - origin[rows]).max(axis=1)
            converged = size * size <= tolerance * np.minimum(travelled + 1e-6, 1)
            rows = rows[~converged]
            if iteration == _PATIENCE:
                rows = rows[~_is_flat(information[rows])]
            if not rows.size:
                break
    _refuse_failures(objective, information, rows)
    return Solution(theta, iteration)


def _invertible(information: Floats) -> Floats:
    """Add a trace of ridge, so that one singular row can't stop the solve for all."""
    if not np.isfinite(information.sum()):
        information[~np.isfinite(information).all(axis=(1, 2))] = 0
    diagonal = np.einsum("rii->ri", information)
    diagonal += 1e-14 * diagonal.sum(axis=1, keepdims=True) + 1e-200
    return information


def _halve(
    objective: Objective, theta: Floats, before: Floats, step: Floats, rows: Integers
) -> tuple[Floats, Floats]:
    """Halve each row's step until its likelihood does not fall. Returns both.

    `before` is the likelihood at theta, or NaN where that is not yet known.
    """
    if (unknown := np.isnan(before)).any():
        before[unknown] = objective.value(theta[unknown], rows[unknown])
    step = np.nan_to_num(step, nan=0.0, posinf=0.0, neginf=0.0)
    longest = 20 + np.abs(theta).max(axis=1, keepdims=True)
    step /= np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / longest)
    after = np.empty(len(rows))
    worse = np.arange(len(rows))
    for _ in range(40):
        after[worse] = objective.value(theta[worse] + step[worse], rows[worse])
        worse = worse[~(after[worse] >= before[worse] - 1e-13)]  # A NaN is worse too.
        if not worse.size:
            break
        step[worse] /= 2
    step[worse], after[worse] = 0, before[worse]
    return step, after


def positive_definite(matrices: Floats) -> Flags:
    """For each of (R, P, P). Nearly always all are, which a factorisation shows quickly."""
    try:
        return np.asarray(np.isfinite(np.linalg.cholesky(matrices)[:, -1, -1]))
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.eigvalsh(np.nan_to_num(matrices))[:, 0] > 0)


def _negligible_curvature(information: Floats) -> Floats:
    return np.asarray(_SINGULAR * np.einsum("rii->ri", information).max(axis=1))


def _is_flat(information: Floats) -> Flags:
    """Has each of (R, P, P) a direction with next to no curvature?"""
    negligible = _negligible_curvature(information)
    lowered = information - negligible[:, None, None] * np.eye(information.shape[1])
    return np.asarray(~positive_definite(lowered) | (negligible < 1e-22))


def _refuse_failures(objective: Objective, information: Floats, unfinished: Integers) -> None:
    """A flat direction is a failure too: there the steps can vanish into rounding error."""
    flat = _is_flat(information)
    if unfinished.size or flat.any():
        row = int(np.union1d(unfinished, np.flatnonzero(flat))[0])
        values, vectors = np.linalg.eigh(information[row])
        weak = values <= max(values[0], _negligible_curvature(information)[row])
        direction = np.sqrt((vectors[:, weak] ** 2).sum(axis=1))
        raise objective.blame(row, direction, bool(flat[row]))
