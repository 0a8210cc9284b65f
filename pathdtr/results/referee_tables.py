"""The further tables that referees ask for: members, cut-points, coefficients and blanks."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from pathdtr.inference.analysis import Analysis
from pathdtr.inference.coefficients import written_terms
from pathdtr.inference.intervals import rank
from pathdtr.inference.learning import rules_from
from pathdtr.inference.members import EFFECTS
from pathdtr.regime.stage_data import StageData
from pathdtr.results.disclosure import Audit, coarse_share
from pathdtr.results.estimates import NO_INTERVAL, Interval
from pathdtr.results.means import intervals_of
from pathdtr.results.records import Blank, Coefficient, Cut, MemberEffect, StageCuts, WaldTest
from pathdtr.survey.estimated import Estimated
from pathdtr.survey.variance import critical_value

_MEMBERS = {"either": (0.5, 0.5), "s": (1, 0), "r": (0, 1)}


def _shown(found: Estimated, ratios: bool = False) -> list[Interval]:
    """An estimate too thin for an interval is left out too, since it would be read as a finding."""
    rows = intervals_of(found, np.exp if ratios else None)
    return [NO_INTERVAL if blank else row for blank, row in zip(found.blank, rows, strict=True)]


def member_table(analysis: Analysis, found: Estimated | None) -> Iterator[MemberEffect]:
    if found is None:
        return
    count = len(analysis.problem.stages)
    stages: dict[int | None, np.ndarray] = dict(enumerate(np.eye(count), 1))
    stages = ({None: np.full(count, 1 / count)} if count > 1 else {}) | stages
    for stage, member in product(stages, _MEMBERS):
        own = found.times(
            np.kron(np.kron(stages[stage], _MEMBERS[member]), np.eye(2 * len(EFFECTS)))
        )
        ratios, differences = _shown(own, ratios=True), _shown(own)[len(EFFECTS) :]
        for (whose, other), ratio, difference in zip(EFFECTS, ratios, differences, strict=False):
            yield MemberEffect.model_validate(
                {
                    "stage": stage,
                    "member": member,
                    "effect": whose,
                    "other_treated": other,
                    "odds_ratio": ratio,
                    "difference": difference,
                }
            )


def cut_table(analysis: Analysis, found: Estimated | None) -> Iterator[StageCuts]:
    if found is None:
        return
    problem, levels = analysis.problem, analysis.problem.levels[:-1]
    places = np.arange(len(found.estimate)).reshape(len(levels), -1)
    rules = []
    for own in map(found.take, places):
        # With no standard errors, a pooled rule borrows the main analysis's.
        known = own if np.isfinite(own.covariance).all() else analysis.every_blip
        rules.append(rules_from(problem, analysis.weights, own.estimate[None], known.covariance)[0])
    for stage in problem.stages:
        own_places = problem.by_stage(places)[stage.number]
        by_cut = zip(
            levels, own_places, problem.by_stage(np.array(rules))[stage.number], strict=True
        )
        cuts = [_cut(analysis, stage, level, found.take(at), rule) for level, at, rule in by_cut]
        steps = np.kron(np.diff(np.eye(len(levels)), axis=0), np.eye(stage.tailoring.width))
        gaps = found.take(own_places.ravel()).times(steps).distinct()
        statistic, p_value = gaps.test() if len(gaps.estimate) else (np.nan, np.nan)
        test = WaldTest(
            component="", terms=len(gaps.estimate), statistic=statistic, p_value=p_value
        )
        yield StageCuts(cuts=tuple(cuts), test=test)


def _cut(
    analysis: Analysis, stage: StageData, level: str, found: Estimated, rule: np.ndarray
) -> Cut:
    tailoring, minimum = stage.tailoring, analysis.problem.options.min_count
    main = rank(tailoring, analysis.rule_at(stage), found)
    changed = tailoring.blips(rule[None])[:, 0].argmax(axis=0) != main.best
    beaten = (main.lead < -critical_value(main.df) * main.se - 1e-9).any(axis=0)
    shares = [
        coarse_share(
            float(np.average(rows, weights=analysis.weights)), analysis.households, minimum
        )
        for rows in (changed, changed & beaten)
    ]
    return Cut(
        level=level,
        blips=tuple(_shown(found)),
        changed=shares[0],
        clearly_changed=None if analysis.replicated.kind == "none" else shares[1],
    )


def coefficient_table(
    analysis: Analysis, found: list[Estimated], outcome_is_shown: bool
) -> Iterator[Coefficient]:
    """The thresholds would give away suppressed counts of the outcome."""
    cuts = len(analysis.problem.levels) - 1
    for stage, own in zip(analysis.problem.stages, found, strict=True):
        kept, aliased = written_terms(stage), analysis.setup.aliased_slopes(stage)
        names = [f"threshold {k + 1}" for k in range(cuts)]
        names += [stage.model.free_terms[k][0] for k in kept]
        if stage.model.pooled is not None:
            # Each column was added to its mirror image, which doubles one that is its own.
            same = stage.model.own_mirrors(analysis.problem.columns)[kept]
            own = own.times(np.diag(np.append(np.ones(cuts), 1 + same)))
            names[cuts:] = [
                n + " and its mirror" * (not s) for n, s in zip(names[cuts:], same, strict=True)
            ]
        hidden = [*[not outcome_is_shown] * cuts, *aliased[kept]]
        for name, interval, hide in zip(names, intervals_of(own), hidden, strict=True):
            yield Coefficient(
                stage=stage.number, term=name, **dict(NO_INTERVAL if hide else interval)
            )


def blank_table(analysis: Analysis) -> list[Blank]:
    """The households with any blank, and then with each column's. Sums repeat their members."""
    missing = analysis.setup.missing
    if not (cells := {n: rows for n, rows in missing.items() if not _is_sum(n, missing)}):
        return []
    cells = {"": np.any(list(cells.values()), axis=0), **cells}
    audit = Audit(analysis.problem.options.min_count, (analysis.weights > 0).astype(np.intp))
    audit.offer(None, np.ones(len(analysis.weights), bool), 0)
    for name, rows in cells.items():
        audit.offer(name, rows, 1 + bool(name))
        audit.protect([~rows])
    counts = audit.decide()
    return [Blank(column=name, count=counts[name]) for name in cells]


def _is_sum(name: str, missing: dict[str, np.ndarray]) -> bool:
    return name.endswith("_h") and any(f"{name[:-1]}{member}" in missing for member in "sr")
