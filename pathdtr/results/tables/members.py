"""The direct and spillover effects of a member's treatment, which are stored as own and partner."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.members import MemberEffect, MemberEffects, member_effects
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses, attempt
from pathdtr.basics.arrays import Floats
from pathdtr.results.intervals import supported
from pathdtr.results.stored import Row
from pathdtr.results.tables.computed import ComputedTable

_MEMBER_WEIGHTS = {"either": (0.5, 0.5), "s": (1.0, 0.0), "r": (0.0, 1.0)}


def _stage_weights(stages: int) -> dict[int | None, Floats]:
    """First the mean over the stages, which has no number, and then each stage alone."""
    weights: dict[int | None, Floats] = {}
    if stages > 1:
        weights[None] = np.full(stages, 1 / stages)
    weights.update(enumerate(np.eye(stages), 1))
    return weights


def _rows(analysis: Analysis, secondary: SecondaryAnalyses) -> Iterator[Row]:
    return _rows_of(MEMBERS.fitted(secondary), analysis)


def members_alone(analysis: Analysis) -> list[Row]:
    """Without the other tables' fits. These rows hold no count, so they need no audit."""
    return list(_rows_of(attempt(analysis, "members", member_effects, []), analysis))


def averaged_rows(effects: MemberEffects | None, analysis: Analysis) -> tuple[Row, ...]:
    """Those that are means over both members and all stages."""
    stage = next(iter(_stage_weights(len(analysis.first.problem.stages))))
    rows = _rows_of(effects, analysis)
    return tuple(row for row in rows if (row["stage"], row["member"]) == (stage, "either"))


def effect_keys(effect: MemberEffect, analysis: Analysis) -> Row:
    """The cells that say which effect a row is of."""
    keys: Row = {
        "effect": "own" if effect.direct else "partner",
        "other_treated": effect.other_treated,
    }
    if analysis.members.is_ordered:
        keys["level"] = analysis.members.levels[effect.level]
    return keys


def _rows_of(effects: MemberEffects | None, analysis: Analysis) -> Iterator[Row]:
    if effects is None:
        return
    stage_weights = _stage_weights(len(analysis.first.problem.stages))
    for stage, member in product(stage_weights, _MEMBER_WEIGHTS):
        log_odds_ratios, risk_differences = effects.average(
            over_stages=stage_weights[stage], over_members=np.array(_MEMBER_WEIGHTS[member])
        )
        for effect, odds_ratio, difference in zip(
            effects.effects,
            supported(log_odds_ratios, np.exp),
            supported(risk_differences),
            strict=True,
        ):
            about = {"stage": stage, "member": member} | effect_keys(effect, analysis)
            yield about | {"measure": "odds_ratio"} | dict(odds_ratio)
            yield about | {"measure": "difference"} | dict(difference)


MEMBERS: ComputedTable[MemberEffects | None] = ComputedTable("members", _rows, fits=member_effects)
