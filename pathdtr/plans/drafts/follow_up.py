"""See whether people are lost before the outcome, and whether their rows stop at it."""

from dataclasses import dataclass, field

import pandas as pd

from pathdtr.plans.drafts.history import Decision, History
from pathdtr.plans.drafts.measures import Readings
from pathdtr.plans.drafts.survey import Measure

# A loss is worth a model if it is of this many people, and of this share.
_FEWEST_LOST, _LEAST_SHARE_LOST = 10, 0.05
_NEARLY_ALL, _MOST = 0.95, 0.5


@dataclass(frozen=True)
class FollowUp:
    """`share_lost` leaves out those whose rows stop at the `event`, which is a status's column."""

    share_lost: float = 0.0
    event: str | None = None
    # For each decision, what its censoring model can use. Empty if too few are lost.
    predictors: list[list[Measure]] = field(default_factory=list)


def follow_up_of(history: History, readings: Readings) -> FollowUp:
    if not (
        history.outcome and history.decisions and history.decisions[0].wave < history.outcome[1]
    ):
        return FollowUp()
    finished = readings.answers(history.outcome).index
    event, stopped = None, finished[:0]
    for status in filter(None, (decision.status for decision in history.decisions)):
        if len(
            people := _stopped(readings.answers(status).drop(stopped, errors="ignore"), finished)
        ):
            event, stopped = status[0], stopped.union(people)
    started = readings.answers(history.treatments[0]).index
    lost = started.difference(finished).difference(stopped)
    if len(lost) < max(_FEWEST_LOST, _LEAST_SHARE_LOST * len(started)):
        return FollowUp(event=event)
    predictors = [
        _predictors(decision, history.treatments[:number], stopped, readings)
        for number, decision in enumerate(history.decisions, 1)
    ]
    return FollowUp(share_lost=len(lost) / len(started), event=event, predictors=predictors)


def _stopped(status: pd.Series, finished: pd.Index) -> pd.Index:
    """Those who gave one of two answers, if nearly all of them leave and most others stay."""
    leaves = pd.Series(~status.index.isin(finished)).groupby(status.to_numpy())
    shares = leaves.mean()
    if len(shares) != 2 or shares.max() < _NEARLY_ALL or shares.min() > _MOST:
        return status.index[:0]
    people = status.index[status == shares.idxmax()]
    return people if len(people) >= _FEWEST_LOST else people[:0]


def _predictors(
    decision: Decision, treatments: list[Measure], stopped: pd.Index, readings: Readings
) -> list[Measure]:
    """The model is for all who were seen, so it can't use what only those who decide are asked."""
    candidates = [*decision.covariates, *treatments]
    if not decision.status:
        return candidates
    status = readings.answers(decision.status).drop(stopped, errors="ignore")

    def is_asked_of_all(measure: Measure) -> bool:
        answered = pd.Series(status.index.isin(readings.answers(measure).index))
        return bool(answered.groupby(status.to_numpy()).mean().min() > _MOST)

    varying = [decision.status] if status.nunique() > 1 else []
    others = [measure for measure in candidates if measure != decision.status]
    return [*varying, *filter(is_asked_of_all, others)]
