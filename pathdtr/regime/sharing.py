"""Which blip terms correspond across members and stages, and the pooled rule that shares them."""

import re
from collections import Counter
from collections.abc import Hashable, Iterator

import numpy as np
from scipy.linalg import block_diag

from pathdtr.basics.arrays import Floats, moments
from pathdtr.formulas.encoder import INTERCEPT
from pathdtr.models.pooling import posterior_means
from pathdtr.regime.problem import Problem
from pathdtr.regime.stage import COMPONENTS
from pathdtr.regime.stage_data import StageData

_MAIN = ("one", INTERCEPT, 1)
# A name's digits, other than those in a factor's level or a function's numbers.
_NAME = re.compile(r"\[[^\]]*\]|[^\W\d]\w*")


def _meanings(stage: StageData) -> Iterator[Hashable]:
    """What each blip term is, whoever the member and whichever the wave.

    `under35_1_s` in blip_s and `under35_3_r` in blip_r are both the member's own `under`. Terms of
    one formula that differ only in their digits are told apart by their order.
    """
    seen = Counter[tuple[str, str]]()
    for component, term in stage.model.blip_terms:
        whose = (
            {"s": "_own", "r": "_partner"} if component != "r" else {"r": "_own", "s": "_partner"}
        )

        def plain(match: re.Match[str], whose: dict[str, str] = whose) -> str:
            name = match[0]
            if name.startswith("["):
                return name
            ending = whose.get(name[-1], "") if name[-2:-1] == "_" else ""
            return re.sub(r"[\d_]", "", name[:-2] if ending else name) + ending

        meaning = _NAME.sub(plain, term)
        seen[component, meaning] += 1
        yield ("both" if component == "both" else "one", meaning, seen[component, meaning])


def _standardiser(stage: StageData, weights: Floats, symmetric: bool) -> Floats:
    """The matrix that turns a stage's blip coefficients into those of standardised terms."""
    parts, blocks = stage.tailoring, []
    members = [np.vstack([parts.s, parts.r])] * 2 if symmetric else [parts.s, parts.r]
    for component, x in zip(COMPONENTS, [*members, parts.both], strict=True):
        mean, sd = moments(x, np.resize(weights, len(x)))
        centred = (component, INTERCEPT) in stage.model.blip_terms
        size = sd if centred else np.hypot(mean, sd)
        block = np.diag(np.where(size > 1e-9 * np.abs(mean), size, 1.0))
        if centred:
            block[0] = mean
        blocks.append(block)
    return np.asarray(block_diag(*blocks))


def _same(keys: list[Hashable]) -> Floats:
    return np.array([[first == second for second in keys] for first in keys], dtype=float)


def shared_directions(problem: Problem, weights: Floats) -> Floats:
    """Columns (K, k) of all stages' blip coefficients: each is an effect that they share."""
    meanings = [meaning for stage in problem.stages for meaning in _meanings(stage)]
    shared = np.unique(_same(meanings), axis=1)
    return np.asarray(np.linalg.solve(_standardisers(problem, weights), shared))


def _standardisers(problem: Problem, weights: Floats) -> Floats:
    symmetric = problem.options.symmetric
    return np.asarray(block_diag(*(_standardiser(s, weights, symmetric) for s in problem.stages)))


def pooled(problem: Problem, weights: Floats, blips: Floats, covariance: Floats) -> Floats:
    """Shrink all stages' blip coefficients (R, K) toward what members and stages have in common."""
    keys = [(stage.number, meaning) for stage in problem.stages for meaning in _meanings(stage)]
    if not keys:
        return blips
    shared, main = _same([key[1] for key in keys]), np.array([key[1] == _MAIN for key in keys])
    parts = [shared * main, shared * ~main, _same(list(keys)), np.eye(len(keys))]
    scale = _standardisers(problem, weights)
    shrunk = posterior_means(blips @ scale.T, scale @ covariance @ scale.T, parts)
    shrunk = np.asarray(np.linalg.solve(scale, shrunk.T)).T
    if problem.options.symmetric:  # Rounding error must not break the tie between s and r.
        shrunk = shrunk[:, [keys.index(key) for key in keys]]
    return np.asarray(shrunk)
