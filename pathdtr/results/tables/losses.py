"""The lost beside the kept, by first treatment, and whether anything allows for the loss."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.basics.arrays import Integers
from pathdtr.basics.losses import GROUPS, UNTREATED_OR_UNKNOWN
from pathdtr.basics.notes import Note
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.results.disclosure.coarsening import coarse_share
from pathdtr.results.stored import Row
from pathdtr.results.tables.computed import ComputedTable
from pathdtr.results.tables.flow import sample_flow

_FEWEST_STEPS = 10
_UNTREATED, _TREATED, _UNKNOWN = range(len(GROUPS))


def _rows(analysis: Analysis, _: SecondaryAnalyses) -> Iterator[Row | Note]:
    setup, problem = analysis.setup, analysis.first.problem
    groups, minimum = setup.first_treatment[problem.complete], analysis.options.min_count
    kept = np.bincount(groups[analysis.weights > 0], minlength=len(GROUPS))
    dropped, lost = _dropped(analysis), _lost(analysis)
    if not lost.any():
        return
    names = list(GROUPS)
    if _joins_unknown(analysis):
        dropped, lost = _joined(dropped), _joined(lost)
        names[_UNTREATED] = UNTREATED_OR_UNKNOWN
    is_exact = _can_publish(lost, analysis)
    for place, group in enumerate(names):
        if total := int(kept[place] + lost[place]):
            share = float(lost[place] / total)
            # A share and an exact count of the kept would give away the count of the lost.
            share = share if is_exact else coarse_share(share, total, minimum)
            yield {
                "first_treatment": group,
                "kept": groups == place,
                "lost": int(lost[place]) if is_exact else None,
                "share_lost": share if is_exact or kept[place] >= minimum else None,
            }
    if not (setup.origin.provenance.weights_allow_for_attrition and setup.weight):
        yield from _unallowed_loss(dropped, kept + lost, minimum)
    if any(model.stage for model in problem.retention):
        survey_weights = setup.design.base[problem.complete]
        if (survey_weights < THRESHOLDS.unlikely_to_stay * analysis.weights).any():
            yield Note.of("unlikely to stay", probability=THRESHOLDS.unlikely_to_stay)


def losses_by_arm(analysis: Analysis) -> Iterator[Row]:
    """Among those in whom every member had no first treatment, and then each of its levels.

    For pairs, a last row has the other pairs in which a member was known to be treated.

    Those are the arms at time zero only if everyone had a first decision. The share who only
    lacked an answer is always coarse, since the sample flow counts them by variable.
    """
    setup, problem, minimum = analysis.setup, analysis.first.problem, analysis.options.min_count
    stage, in_groups = problem.stages[0], _lost(analysis)
    codes = [0, *analysis.members.treated_levels]
    dropped, unknown_incomplete = np.zeros((len(codes) + 1, 2), np.intp), 0
    if _dropped(analysis).any():
        stored = setup.origin.dropped_by_arm.get(stage.stage.treatment, ((0, 0), (0, 0)))
        *by_arm, differing, (_, unknown_incomplete) = stored
        dropped = np.array([*by_arm[: len(codes)], differing])
    if not in_groups.any() or not stage.eligible.all() or len(dropped) <= len(codes):
        return
    in_no_arm = (setup.first_treatment == _TREATED) & ~np.isin(setup.first_arm, codes)
    groups = np.vstack([setup.first_arm == np.array(codes)[:, None], in_no_arm])
    in_arms = np.delete(groups, problem.complete, axis=1)
    was_followed = np.delete(problem.dropout.followed, problem.complete)
    lost = dropped[:, 0] + in_arms.sum(axis=1)
    incomplete = dropped[:, 1] + (in_arms & was_followed).sum(axis=1)
    if _joins_unknown(analysis):
        is_unknown = np.delete(setup.first_treatment, problem.complete) == _UNKNOWN
        lost[0] += in_groups[_UNKNOWN]
        incomplete[0] += unknown_incomplete + (is_unknown & was_followed).sum()
        in_groups = _joined(in_groups)
    # The other table has the groups' counts, so what the arms leave of them must not be small.
    lost[-1] = in_groups[_TREATED] - lost[1:-1].sum()
    is_exact = _can_publish(np.array([*lost, in_groups[_UNKNOWN]]), analysis)
    shown = groups if len(analysis.members) > 1 else groups[:-1]
    for place, kept in enumerate(shown[:, problem.complete]):
        total = int((kept & (analysis.weights > 0)).sum() + lost[place])
        exact_share = float(lost[place] / total) if total else None
        yield {
            "kept": kept,
            "lost": int(lost[place]) if is_exact else None,
            "share_lost": exact_share if is_exact else _rough_share(lost[place], total, minimum),
            "share_incomplete": _rough_share(incomplete[place], total, minimum),
        }


def _rough_share(count: int, total: int, minimum: int) -> float | None:
    """None if it would be too coarse to mean much, or would pass a few off as none."""
    if total < _FEWEST_STEPS * max(minimum, 1):
        return None
    share = coarse_share(float(count / total), total, minimum)
    return None if count and not share else share


def _lost(analysis: Analysis) -> Integers:
    """In each of the `GROUPS`: the dropped, and those for whom others are weighted up."""
    weighted_for = np.delete(analysis.setup.first_treatment, analysis.first.problem.complete)
    return _dropped(analysis) + np.bincount(weighted_for, minlength=len(GROUPS))


def _dropped(analysis: Analysis) -> Integers:
    """Those whom the sample flow left out of the table, unless the table has changed since."""
    origin, problem = analysis.setup.origin, analysis.first.problem
    counts = origin.dropped.get(problem.stages[0].stage.treatment)
    if counts is None or origin.households != len(problem.table):
        return np.zeros(len(GROUPS), np.intp)
    return np.array(counts)


def _joined(counts: Integers) -> Integers:
    """With the unknown among the untreated."""
    return np.array([counts[_UNTREATED] + counts[_UNKNOWN], counts[_TREATED], 0])


def _joins_unknown(analysis: Analysis) -> bool:
    """Would every count be hidden, only because a few of the lost have no known first treatment?

    They are then counted with the untreated in every count and share, so that none gives theirs.
    """
    lost, groups = _lost(analysis), analysis.setup.first_treatment
    if not lost[_UNKNOWN] or (groups[analysis.first.problem.complete] == _UNKNOWN).any():
        return False
    fewest = _fewest_rows(analysis)
    is_few = fewest is not None and lost[_UNKNOWN] < fewest <= lost[_UNTREATED]
    return bool(is_few) and _can_publish(_joined(lost), analysis)


def _fewest_rows(analysis: Analysis) -> int | None:
    """How many lost rows are sure to be `min_count` people or pairs. None if no number is."""
    minimum, trials = analysis.options.min_count, len(analysis.setup.origin.trials)
    if trials > 1 and analysis.setup.clusters_are_units:  # No one is twice in one trial.
        return max((minimum - 1) * trials + 1, analysis.clusters.rows_for(minimum))
    return None if analysis.clusters.repeats else minimum


def _can_publish(lost: Integers, analysis: Analysis) -> bool:
    """None of the counts is small, and their total tells nothing that the sample flow hides."""
    fewest = _fewest_rows(analysis)
    if fewest is None or ((lost > 0) & (lost < fewest)).any():
        return False
    shown = [row for row in sample_flow(analysis) if row.kind == "kept" and row.count is not None]
    totals = {0} if shown else set()
    for _, of_trial in groupby(shown, lambda row: row.start):
        remaining = [row.count or 0 for row in of_trial]
        totals = {total + before - remaining[-1] for total in totals for before in remaining}
    return int(lost.sum()) in totals


def _unallowed_loss(dropped: Integers, total: Integers, minimum: int) -> Iterator[Note]:
    """No weights stand in for the `dropped`. The `total` is of all who were eligible."""

    def share(groups: int | slice) -> float:
        among = int(total[groups].sum())
        return coarse_share(float(dropped[groups].sum() / among), among, minimum)

    compared = slice(_UNKNOWN)
    if total[compared].all():
        gap = np.ptp(dropped[compared] / total[compared])
        table = [dropped[compared], (total - dropped)[compared]]
        if gap >= THRESHOLDS.uneven_loss and _fisher_p_value(table) < THRESHOLDS.significance:
            untreated, treated = share(_UNTREATED), share(_TREATED)
            yield Note.of("uneven loss", treated=treated, untreated=untreated)
            return
    if dropped.sum() > THRESHOLDS.heavy_loss * total.sum():
        yield Note.of("heavy loss", share=share(slice(None)))


# The lost are not among the audit's rows, so `_can_publish` vets their counts.
LOSSES: ComputedTable[None] = ComputedTable("losses", _rows, not_counts=("lost",))


def _fisher_p_value(table: list[np.ndarray]) -> float:
    # Importing scipy.stats takes as long as importing pandas, and few runs get this far.
    from scipy.stats import fisher_exact

    return float(fisher_exact(table).pvalue)
