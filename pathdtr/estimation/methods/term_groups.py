"""Which blip terms correspond across members and stages, and the shrinkage that shares them."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pathdtr.basics.arrays import Floats, moments
from pathdtr.basics.members import Members
from pathdtr.basics.names import INTERCEPT
from pathdtr.estimation.kernels.normal_prior import posterior_means
from pathdtr.estimation.stages.outcome_model import applicable
from pathdtr.estimation.stages.stage_data import StageData

# A column's name, or a factor's level, which is left as it is.
_NAME = re.compile(r"\[[^\]]*\]|`[^`]*`|[^\W\d][\w.]*")


class Group(NamedTuple):
    """Blip terms that are one effect: of treating this many `members`, at whichever stage.

    An ordered treatment's levels share no effect, since theirs may have opposite signs.
    """

    members: int
    meaning: str
    level: int | None = None


def term_groups(
    stages: Sequence[StageData], variables: Mapping[str, tuple[str, int]]
) -> list[Group]:
    """The group of each blip term of each stage.

    `under35_1_s` in blip_s and `under35_3_r` in blip_r are both the member's own `under35`. The
    codebook's `variables` say so. Without one, names that differ only in their digits are taken for
    one variable's waves. A stage's own columns of a variable stay apart, latest wave first.
    """
    groups = []
    for stage in stages:
        members = stage.members
        meanings = _meanings({members.stem(name) for name in stage.stage.tailoring}, variables)
        for part, term in stage.model.blip_terms:
            treated = members.parts[part]
            descriptions = {
                name: f"{meanings[members.stem(name)]} {_whose(name, treated[0], members)}"
                for name in stage.stage.tailoring
            }
            meaning = _with_names_replaced(term, descriptions)
            groups.append(Group(len(treated), meaning, members.part_levels.get(part)))
    return groups


def _meanings(stems: set[str], variables: Mapping[str, tuple[str, int]]) -> dict[str, str]:
    """Each stem's variable and its place among that variable's waves: "age 1" is the latest."""

    def variable_and_time(stem: str) -> tuple[str, Any]:
        digits = [int(number) for number in re.findall(r"\d+", stem)]
        variable, wave = variables.get(stem, (re.sub(r"[\d_]", "", stem), 0))
        return variable, (wave, digits, stem)

    waves_seen, meanings = Counter[str](), {}
    for stem in sorted(stems, key=variable_and_time, reverse=True):
        variable, _ = variable_and_time(stem)
        waves_seen[variable] += 1
        meanings[stem] = f"{variable} {waves_seen[variable]}"
    return meanings


def _whose(column: str, treated: int, members: Members) -> str:
    """A member's column is the `treated` member's own, or else their partner's."""
    owner = members.owner(column)
    if owner is None:
        return "shared sum" if members.summed(column) else "shared"
    return "own" if owner == treated else "partner"


def _with_names_replaced(term: str, replacements: Mapping[str, str]) -> str:
    return _NAME.sub(lambda match: replacements.get(match[0].strip("`"), match[0]), term)


def _standardiser(stage: StageData, weights: Floats) -> Floats:
    """The matrix that turns a stage's blip coefficients into those of standardised terms."""
    parts = list(stage.tailoring.parts)
    part_weights = [
        weights * rows if rows.any() else weights
        for rows in applicable(stage.members, stage.eligible)
    ]
    if stage.model.is_symmetric:  # The two members share one scale.
        of_either = len(parts) - 1  # All but the part for both. Those of s come first.
        parts[:-1] = [np.vstack([parts[0], parts[-2]])] * of_either
        part_weights[:-1] = [np.hstack([part_weights[0], part_weights[-2]])] * of_either
    blocks = []
    for part, x, x_weights in zip(stage.members.parts, parts, part_weights, strict=True):
        mean, sd = moments(x, x_weights)
        has_intercept = (part, INTERCEPT) in stage.model.blip_terms
        # With no intercept a term can't be centred, so its root mean square stands for its SD.
        scale = sd if has_intercept else np.hypot(mean, sd)
        block = np.diag(np.where(scale > 1e-9 * np.abs(mean), scale, 1.0))
        if has_intercept:  # The intercept becomes the blip at the terms' means.
            block[0] = mean
        blocks.append(block)
    return np.asarray(block_diag(*blocks))


def _standardisers(stages: Sequence[StageData], weights: Floats) -> Floats:
    return np.asarray(block_diag(*(_standardiser(stage, weights) for stage in stages)))


def _same(keys: Sequence[Hashable]) -> Floats:
    """The square matrix that is 1 where two keys are equal, and 0 elsewhere."""
    return np.array([[first == second for second in keys] for first in keys], dtype=float)


def shared_directions(stages: Sequence[StageData], groups: list[Group], weights: Floats) -> Floats:
    """Columns (B, groups) of all stages' blip coefficients: each is an effect that they share."""
    group_indicators = np.unique(_same(groups), axis=1)
    return np.asarray(np.linalg.solve(_standardisers(stages, weights), group_indicators))


def shrunk_blips(
    stages: Sequence[StageData],
    groups: list[Group],
    weights: Floats,
    blips: Floats,
    covariance: Floats,
) -> Floats:
    """Shrink all stages' blip coefficients (R, B) toward what members and stages have in common.

    This is `rule = "pooled"`. The result is the posterior mean under a normal prior of mean 0, in
    which each standardised coefficient is a sum of independent parts: its group's effect (a main
    effect, or else a tailoring effect), its stage's departure from that, and its member's.

    It takes the `blips` as normal with a known `covariance`. It is biased toward 0 by design, and
    can give a worse rule than the blips themselves when members and stages truly differ.
    """
    stage_numbers = [stage.number for stage in stages for _ in stage.model.blip_terms]
    stage_and_group = list(zip(stage_numbers, groups, strict=True))
    if not stage_and_group:
        return blips
    same_group = _same(groups)
    is_main_effect = np.array(
        [(group.members, group.meaning) == (1, INTERCEPT) for group in groups]
    )
    prior_parts = [
        same_group * is_main_effect,
        same_group * ~is_main_effect,
        _same(stage_and_group),
        np.eye(len(groups)),
    ]
    scale = _standardisers(stages, weights)
    standardised = posterior_means(blips @ scale.T, scale @ covariance @ scale.T, prior_parts)
    shrunk = np.asarray(np.linalg.solve(scale, standardised.T)).T
    if stages[0].model.is_symmetric:  # Rounding error must not break the tie between s and r.
        shrunk = shrunk[:, [stage_and_group.index(key) for key in stage_and_group]]
    return np.asarray(shrunk)
