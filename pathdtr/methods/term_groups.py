"""Which blip terms correspond across members and stages, and the pooled rule that shares them."""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
from scipy.linalg import block_diag

from pathdtr.basics.arrays import Floats, moments
from pathdtr.formulas.encoder import INTERCEPT
from pathdtr.models.normal_prior import posterior_means
from pathdtr.stages.stage_data import StageData

_MAIN = (1, INTERCEPT, 1)
# A name's digits, other than those in a factor's level or a function's numbers.
_NAME = re.compile(r"\[[^\]]*\]|[^\W\d]\w*")


def _meanings(stage: StageData) -> Iterator[Hashable]:
    """What each blip term is, whoever the member and whichever the wave.

    `under35_1_s` in blip_s and `under35_3_r` in blip_r are both the member's own `under`. Terms of
    one formula that differ only in their digits are told apart by their order.
    """
    seen = Counter[tuple[str, str]]()
    for component, term in stage.model.blip_terms:
        treated = stage.members.parts[component]

        def plain(match: re.Match[str], own: int = treated[0]) -> str:
            name, owner = match[0], stage.members.owner(match[0])
            if name.startswith("["):
                return name
            if owner is None:
                return re.sub(r"[\d_]", "", name)
            return re.sub(r"[\d_]", "", stage.members.stem(name)) + f"_{owner == own}"

        meaning = _NAME.sub(plain, term)
        seen[component, meaning] += 1
        yield (len(treated), meaning, seen[component, meaning])


def _standardiser(stage: StageData, weights: Floats) -> Floats:
    """The matrix that turns a stage's blip coefficients into those of standardised terms."""
    parts, blocks = list(stage.tailoring.parts), []
    if stage.model.pooled is not None:  # In a symmetric model the members share one scale.
        parts[:2] = [np.vstack(parts[:2])] * 2
    for component, x in zip(stage.members.parts, parts, strict=True):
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


def shared_directions(stages: Sequence[StageData], weights: Floats) -> Floats:
    """Columns (K, k) of all stages' blip coefficients: each is an effect that they share."""
    meanings = [meaning for stage in stages for meaning in _meanings(stage)]
    shared = np.unique(_same(meanings), axis=1)
    return np.asarray(np.linalg.solve(_standardisers(stages, weights), shared))


def _standardisers(stages: Sequence[StageData], weights: Floats) -> Floats:
    return np.asarray(block_diag(*(_standardiser(s, weights) for s in stages)))


def pooled(
    stages: Sequence[StageData], weights: Floats, blips: Floats, covariance: Floats
) -> Floats:
    """Shrink all stages' blip coefficients (R, K) toward what members and stages have in common."""
    keys = [(stage.number, meaning) for stage in stages for meaning in _meanings(stage)]
    if not keys:
        return blips
    shared, main = _same([key[1] for key in keys]), np.array([key[1] == _MAIN for key in keys])
    parts = [shared * main, shared * ~main, _same(list(keys)), np.eye(len(keys))]
    scale = _standardisers(stages, weights)
    shrunk = posterior_means(blips @ scale.T, scale @ covariance @ scale.T, parts)
    shrunk = np.asarray(np.linalg.solve(scale, shrunk.T)).T
    if stages[0].model.pooled is not None:  # Rounding error must not break the tie between s and r.
        shrunk = shrunk[:, [keys.index(key) for key in keys]]
    return np.asarray(shrunk)
