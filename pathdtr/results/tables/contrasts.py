"""What each named policy would change, in the whole sample and in subgroups."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.special import expit

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.follow_up import FollowUp
from pathdtr.analysis.values.evaluator import Gain
from pathdtr.analysis.values.fixed import following
from pathdtr.analysis.values.subgroups import Contrasts, subgroup_gains
from pathdtr.basics.multiplicity import simes
from pathdtr.basics.names import EVERYONE, NO_ONE, PRACTICE
from pathdtr.basics.notes import Note
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.problem.policies import policy_conditions, subgroups_of
from pathdtr.estimation.problem.problem import Problem
from pathdtr.results.stored import ALL, Interval, Row
from pathdtr.results.tables.computed import ComputedTable
from pathdtr.results.values import chance_ratio, gap_between, regime_value


def _contrasts(analysis: Analysis, later: FollowUp) -> Iterator[Row | Note]:
    found: Contrasts = dict(later.tables["contrasts"] or {})
    if later.fixed:
        whole = later.policies | {EVERYONE: later.fixed[-1], NO_ONE: later.fixed[0]}
        found |= {(policy, "", ""): gains for policy, gains in whole.items()}
    problem = analysis.problem
    best = problem.categories == len(problem.levels) - 1
    for policy, against in product(
        [*(problem.options.policies or ()), EVERYONE, NO_ONE], (NO_ONE, PRACTICE)
    ):
        for variable in ("", *problem.options.subgroups) if policy != against else ():
            groups = subgroups_of(variable, problem.columns) if variable else {"": best | True}
            gains = {
                name: own.over_no_one if against == NO_ONE else own.over_practice
                for name in groups
                if (own := found.get((policy, variable, name)))
            }
            about = {"policy": policy, "against": against}
            for name, gain in gains.items():
                # The chances would give away a small count of the group's outcomes.
                hidden = {"_best": groups[name] & best, "_rest": groups[name] & ~best}
                yield about | {"subgroup": name or ALL} | _numbers(analysis, gain) | hidden
            gaps = []
            for first, name in product(list(gains)[:1], list(gains)[1:]):
                gaps.append(gap := gap_between(analysis, [gains[first], gains[name]]))
                yield about | {
                    "subgroup": f"{name} minus {first}",
                    **dict(gap),
                    **dict.fromkeys(_CHANCES),
                    "between_groups": True,
                    "floored": False,
                }
            if variable and (policy, against) == (EVERYONE, NO_ONE):
                yield from _omitted_modifier(problem, variable, gaps)


def _omitted_modifier(problem: Problem, variable: str, gaps: list[Interval]) -> Iterator[Note]:
    stem = problem.members.stem
    tailoring = {stem(name) for own in problem.stages for name in own.stage.tailoring}
    p_value = simes([gap.p_value for gap in gaps if gap.p_value is not None])
    if stem(variable) not in tailoring and p_value < THRESHOLDS.omitted_modifier:
        yield Note.of("modifier omitted", column=variable, p_value=p_value)


_CHANCES = ("chance", "chance_against", "ratio", "ratio_lower", "ratio_upper")


def _numbers(analysis: Analysis, gain: Gain) -> Row:
    value = regime_value(analysis, "", gain)
    assert value.differences
    row = dict(value.differences[-1]) | {"between_groups": False, "floored": gain.floored}
    if value.unsupported:
        return row | dict.fromkeys(_CHANCES)
    chance, against = expit(gain.observed[-1] + gain.estimate[-1]), expit(gain.observed[-1])
    ratio = chance_ratio(analysis, gain)
    return row | dict(
        zip(_CHANCES, (chance, against, ratio.estimate, ratio.lower, ratio.upper), strict=True)
    )


def _followers(analysis: Analysis, _: FollowUp) -> Iterator[Row | Note]:
    problem, count = analysis.problem, len(analysis.problem.stages)
    policies = policy_conditions(problem.options, count) | {
        EVERYONE: ("1",) * count,
        NO_ONE: ("0",) * count,
    }
    received = np.array([stage.received for stage in problem.stages])
    followers = {
        name: np.equal(following(conditions, problem), received).all(axis=0)
        for name, conditions in policies.items()
    }
    for name, followed in followers.items():
        # Where one policy's followers are among another's, the difference is a count too.
        beyond = {
            f"_beyond {other}": followed & ~own
            for other, own in followers.items()
            if other != name and not (own & ~followed).any()
        }
        treats = "; ".join(dict.fromkeys(policies[name]))
        yield {"policy": name, "treats": treats, "followed": followed, **beyond}
        if (followed & (analysis.weights > 0)).sum() < THRESHOLDS.fewest_effective:
            yield Note.of("few followed", policy=name, fewest=THRESHOLDS.fewest_effective)


CONTRASTS = ComputedTable("contrasts", _contrasts, fits=subgroup_gains, withheld=_CHANCES)
POLICIES = ComputedTable("policies", _followers)
