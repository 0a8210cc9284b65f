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
from pathdtr.basics.notes import Note
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.problem.policies import (
    EVERYONE,
    NO_ONE,
    PRACTICE,
    policy_conditions,
    subgroups_of,
)
from pathdtr.estimation.problem.problem import Problem
from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import ONE, TWO, Column
from pathdtr.report.tables.table import Listing, Table, floor_note, keys, variance_note
from pathdtr.report.text.labels import Labels
from pathdtr.results.stored import ALL, Interval, Results, Row
from pathdtr.results.values import chance_ratio, gap_between, regime_value
from pathdtr.survey.variance import simes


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


def subgroup_in_words(labels: Labels, row: Row) -> str:
    groups = row["subgroup"].split(" minus ") if row["between_groups"] else [row["subgroup"]]
    return ALL if groups == [ALL] else ", minus ".join(map(labels.subgroup, groups))


def _points(key: str, heading: str, group: str) -> Column:
    return Column(heading, ONE, 9, group, key, lambda _, row: row[key] and 100 * row[key])


def _notes(results: Results) -> list[str]:
    rows = results.tables["contrasts"]
    floored = [row["policy"] for row in rows if row["floored"] and row["subgroup"] == ALL]
    return [
        "A policy treats those who are eligible and meet its condition, at every stage. Each is "
        "valued by shifting the observed outcomes by the orthogonal fit's blips, with what defines "
        "the policies and subgroups added to them. This is pathdtr's own method.",
        "A row with 'minus' tests whether two groups differ; their own intervals don't show that. "
        "Among many rows, a few will exclude 0 by chance.",
        f"{layout.NOT_ESTIMABLE}: too few {results.estimates.members.units} did anything like the "
        "policy for it to be valued; or a chance would reveal a suppressed count; or it does not "
        "apply.",
        *floor_note(results, list(dict.fromkeys(floored))),
        variance_note(results),
    ]


_DIFFERENCE = "Difference in the chance of the best outcome, points"
CONTRASTS = Table(
    "contrasts",
    (
        Column("Policy", width=24, key="policy"),
        Column("Against", width=18, key="against"),
        Column("Subgroup", width=40, key="subgroup", words=subgroup_in_words),
        _points("estimate", "Estimate", _DIFFERENCE),
        _points("se", "SE", _DIFFERENCE),
        _points("lower", "Lower", _DIFFERENCE),
        _points("upper", "Upper", _DIFFERENCE),
        Column("p", layout.P_VALUE, 8, _DIFFERENCE, "p_value"),
        _points("chance", "Policy", "Chance, %"),
        _points("chance_against", "Against", "Chance, %"),
        Column("Ratio", TWO, 8, "Ratio of the chances", "ratio"),
        Column("Lower", TWO, 8, "Ratio of the chances", "ratio_lower"),
        Column("Upper", TWO, 8, "Ratio of the chances", "ratio_upper"),
        *keys("between_groups", "floored"),
    ),
    Listing("Contrasts", "What would each policy change?", notes=_notes),
    measure=_contrasts,
    fits=subgroup_gains,
    withheld=_CHANCES,
    why_empty="the regimes could not be valued, or the results are from before release 1.2.",
)
POLICIES = Table(
    "policies",
    (
        Column("Policy", width=30, key="policy"),
        Column("Treats the eligible if (by stage; 1 is always, 0 never)", width=60, key="treats"),
        Column("Followed it throughout", layout.COUNT, 14, key="followed", counted=True),
    ),
    Listing(
        "Policies",
        "The policies, and how many really followed each",
        "The fewer followed a policy, the more its value leans on the model.",
    ),
    measure=_followers,
)
