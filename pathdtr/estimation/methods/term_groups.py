"""Which blip terms correspond across members and stages, and the pooled rule that shares them."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pathdtr.basics.arrays import Floats, moments
from pathdtr.basics.names import INTERCEPT
from pathdtr.estimation.kernels.normal_prior import posterior_means
from pathdtr.estimation.stages.outcome_model import applicable
from pathdtr.estimation.stages.stage_data import StageData

# A column's name, or a factor's level, which is left as it is.
_NAME = re.compile(r"\[[^\]]*\]|`[^`]*`|[^\W\d][\w.]*")


class Group(NamedTuple):
    """Blip terms that are one effect: of treating this many `members`, at whichever stage."""

    members: int
    meaning: str


def term_groups(
    stages: Sequence[StageData], variables: Mapping[str, tuple[str, int]]
) -> list[Group]:
    """The group of each blip term of each stage.

    `under35_1_s` in blip_s and `under35_3_r` in blip_r are both the member's own `under35`. The
    codebook's `variables` say so. Without one, names that differ only in their digits are taken for
    one variable's waves. A stage's own columns of a variable stay apart, latest wave first.
    """

    def variable(stem: str) -> tuple[str, Any]:
        digits = [int(number) for number in re.findall(r"\d+", stem)]
        name, wave = variables.get(stem, (re.sub(r"[\d_]", "", stem), 0))
        return name, (wave, digits, stem)

    groups = []
    for stage in stages:
        members, names = stage.members, stage.stage.tailoring
        stems = sorted({members.stem(name) for name in names}, key=variable, reverse=True)
        seen, meanings = Counter[str](), {}
        for stem in stems:
            seen[family := variable(stem)[0]] += 1
            meanings[stem] = f"{family} {seen[family]}"
        for part, term in stage.model.blip_terms:
            treated = members.parts[part]
            # A member's column is the treated member's own, or else their partner's.
            whose = {None: "shared", treated[0]: "own"}
            spelled = {
                name: f"{meanings[members.stem(name)]} {whose.get(members.owner(name), 'partner')}"
                + " sum" * bool(members.summed(name))
                for name in names
            }
            words = _NAME.sub(lambda found, to=spelled: to.get(found[0].strip("`"), found[0]), term)  # type: ignore[misc]
            groups.append(Group(len(treated), words))
    return groups


def _standardiser(stage: StageData, weights: Floats) -> Floats:
    """The matrix that turns a stage's blip coefficients into those of standardised terms."""
    parts, blocks = list(stage.tailoring.parts), []
    shares = [
        weights * rows if rows.any() else weights
        for rows in applicable(stage.members, stage.eligible)
    ]
    if stage.model.pooled is not None:  # In a symmetric model the members share one scale.
        parts[:2], shares[:2] = [np.vstack(parts[:2])] * 2, [np.hstack(shares[:2])] * 2
    for component, x, share in zip(stage.members.parts, parts, shares, strict=True):
        mean, sd = moments(x, share)
        centred = (component, INTERCEPT) in stage.model.blip_terms
        size = sd if centred else np.hypot(mean, sd)
        block = np.diag(np.where(size > 1e-9 * np.abs(mean), size, 1.0))
        if centred:
            block[0] = mean
        blocks.append(block)
    return np.asarray(block_diag(*blocks))


def _same(keys: Sequence[Hashable]) -> Floats:
    return np.array([[first == second for second in keys] for first in keys], dtype=float)


def shared_directions(stages: Sequence[StageData], groups: list[Group], weights: Floats) -> Floats:
    """Columns (K, k) of all stages' blip coefficients: each is an effect that they share."""
    shared = np.unique(_same(groups), axis=1)
    return np.asarray(np.linalg.solve(_standardisers(stages, weights), shared))


def _standardisers(stages: Sequence[StageData], weights: Floats) -> Floats:
    return np.asarray(block_diag(*(_standardiser(s, weights) for s in stages)))


def pooled(
    stages: Sequence[StageData],
    groups: list[Group],
    weights: Floats,
    blips: Floats,
    covariance: Floats,
) -> Floats:
    """Shrink all stages' blip coefficients (R, K) toward what members and stages have in common."""
    numbers = [stage.number for stage in stages for _ in stage.model.blip_terms]
    keys = list(zip(numbers, groups, strict=True))
    if not keys:
        return blips
    shared, main = _same(groups), np.array([group == Group(1, INTERCEPT) for group in groups])
    parts = [shared * main, shared * ~main, _same(keys), np.eye(len(keys))]
    scale = _standardisers(stages, weights)
    shrunk = posterior_means(blips @ scale.T, scale @ covariance @ scale.T, parts)
    shrunk = np.asarray(np.linalg.solve(scale, shrunk.T)).T
    if stages[0].model.pooled is not None:  # Rounding error must not break the tie between s and r.
        shrunk = shrunk[:, [keys.index(key) for key in keys]]
    return np.asarray(shrunk)
