"""Who was lost to follow-up, and after which stage, as the table's blanks show it.

A row is lost if its outcome is blank. It was lost after the last stage at which it was seen, and a
pair is lost with the first of its members. Any other blank is an unknown answer.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Integers
from pathdtr.basics.errors import PathdtrError, SettingsError, listing
from pathdtr.basics.members import Members
from pathdtr.basics.provenance import Origin
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.conditions import holds
from pathdtr.estimation.stages.stage import Stage

# Fewer of the lost than this might all lack an answer by chance.
_FEWEST_TELLING = 5


@dataclass(frozen=True)
class Dropout:
    """`lost_after` (n,) is a stage's number, or 0 for a row that was followed to the end.

    `at_risk` (stages, n) marks the rows that were seen at a stage, and could be lost after it.
    """

    lost_after: Integers
    at_risk: Flags

    @classmethod
    def none(cls, stages: int, rows: int) -> "Dropout":
        return cls(np.zeros(rows, np.intp), np.zeros((stages, rows), bool))

    @property
    def followed(self) -> Flags:
        return np.asarray(self.lost_after == 0)

    def twice(self) -> "Dropout":
        """For the table stacked on itself."""
        return Dropout(np.tile(self.lost_after, 2), np.tile(self.at_risk, 2))


def find_dropout(
    columns: Columns, stages: Sequence[Stage], outcome: str, origin: Origin
) -> Dropout:
    """`columns` are as they were read, with every blank."""
    is_lost = columns.incomplete([outcome])
    if is_lost.all():
        raise PathdtrError(f"The outcome '{outcome}' is blank in every row. Check its coding.")
    lost_after = _last_stage_seen(columns, stages, origin, is_lost) * is_lost
    at_risk = np.zeros((len(stages), len(columns)), bool)
    for number, stage in enumerate(stages, 1):
        leaving = lost_after == number
        if not leaving.any():
            continue
        seen = ~is_lost | (lost_after >= number)
        _check_censoring(number, stage, columns, origin, leaving)
        at_risk[number - 1] = seen & ~_settled(stage, columns, seen, leaving)
    return Dropout(lost_after=lost_after, at_risk=at_risk)


def _last_stage_seen(
    columns: Columns, stages: Sequence[Stage], origin: Origin, is_lost: Flags
) -> Integers:
    """A member was seen at a stage if their treatment is known, or they were found ineligible.

    Other answers from the stage's wave show it too, but only a codebook can say which those are.
    """
    members = columns.members
    surely, perhaps = np.ones((2, len(members), len(columns)), np.intp)
    undated: dict[int, list[str]] = {}
    for number, stage in enumerate(stages[1:], 2):
        new = _new_variables(stages[:number], members, origin)
        # A variable that no one lacks was not lost with anyone, so it shows nothing.
        telling = [stem for stem in new if _lacking(columns, stem).any()]
        undated[number] = [stem for stem in telling if stem not in origin.variables]
        dated = [stem for stem in telling if stem in origin.variables]

        has_answer = _any_known(columns, telling)
        conditions = [
            stem for stem in map(members.stem, stage.variables("eligible")) if stem in new
        ]
        was_screened = bool(conditions) & ~np.any(
            [_lacking(columns, stem) for stem in conditions], axis=0
        )
        is_ineligible = holds(stage.eligible or "1", columns) == 0
        seen = _any_known(columns, [stage.treatment, *dated])
        seen |= is_ineligible & (has_answer | was_screened)
        surely[seen], perhaps[seen | has_answer] = number, number

    last, latest = surely.min(axis=0), perhaps.min(axis=0)
    if (ambiguous := is_lost & (last != latest)).any():
        number = int(latest[ambiguous].min())
        rows = ambiguous & (latest == number)
        culprits = [stem for stem in undated[number] if _any_known(columns, [stem])[:, rows].any()]
        raise PathdtrError(
            f"{rows.sum()} rows have no outcome and no treatment from stage {number} on, yet have "
            f"{listing(culprits)}, which that stage is the first to use. They may have been lost "
            "before it or after it. If that was measured earlier, add it to an earlier stage's "
            "formulas. If not, fill in their treatment, or blank it in those rows to count them "
            "as lost before the stage."
        )
    return np.asarray(last)


def _new_variables(stages: Sequence[Stage], members: Members, origin: Origin) -> list[str]:
    """The last stage's variables that came after the stage before it, or that it first uses."""
    *earlier, last = stages
    used = {members.stem(name) for stage in earlier for name in stage.variables()}
    used |= {stage.treatment for stage in stages}
    stems = dict.fromkeys(map(members.stem, last.variables()))
    return [
        stem
        for stem in stems
        if stem not in used and _is_later(stem, earlier[-1].treatment, origin) is not False
    ]


def _is_later(stem: str, treatment: str, origin: Origin) -> bool | None:
    """Is the variable from a later wave than the treatment? None if no codebook says."""
    if stem not in origin.variables or treatment not in origin.variables:
        return None
    return origin.variables[stem][1] > origin.variables[treatment][1]


def _lacking(columns: Columns, stem: str) -> Flags:
    """Who has a blank (members, n) in their own column of a variable, or else in the row's."""
    members = columns.members
    shared = [name for name in (stem, stem + members.total) if name in columns]
    lacking = np.zeros((len(members), len(columns)), bool)
    for member, name in enumerate(members.columns(stem)):
        for column in [name] if name in columns else shared:
            lacking[member] |= pd.isna(columns[column])
    return lacking


def _any_known(columns: Columns, stems: Sequence[str]) -> Flags:
    """Who has an answer of their own (members, n) to any of these variables."""
    known = np.zeros((len(columns.members), len(columns)), bool)
    for stem in stems:
        for member, name in enumerate(columns.members.columns(stem)):
            if name in columns:
                known[member] |= ~pd.isna(columns[name])
    return known


def _check_censoring(
    number: int, stage: Stage, columns: Columns, origin: Origin, leaving: Flags
) -> None:
    if stage.censoring is None:
        raise SettingsError(
            f"Some rows were lost after stage {number}, which has no `censoring`, though another "
            'stage has. Give it one too; "1" says that they were lost completely at random.'
        )
    late = [
        name
        for name in stage.variables("censoring")
        if _is_later(columns.members.stem(name), stage.treatment, origin)
        or (leaving.sum() >= _FEWEST_TELLING and columns.incomplete([name])[leaving].all())
    ]
    if late:
        raise SettingsError(
            f"Stage {number}'s `censoring` uses {listing(late)}, which is not known for those who "
            "are lost after that stage. Use the stage's own wave, or an earlier one."
        )


def _settled(stage: Stage, columns: Columns, seen: Flags, leaving: Flags) -> Flags:
    """The rows whose outcome is already sure to be known, as after a death.

    They are those that a 0/1 variable of `eligible` leaves with no decision, if none of them is
    lost. Their probability of staying is 1, which a logistic model could only approach.
    """
    no_decision = (holds(stage.eligible or "1", columns) == 0).all(axis=0)
    settled = np.zeros(len(columns), bool)
    for name in stage.variables("eligible"):
        values = columns.by_member([name])[name]
        if (
            not isinstance(values, np.ndarray)
            or not np.isin(values[~np.isnan(values)], (0, 1)).all()
        ):
            continue
        for value in (0, 1):
            group = seen & (values.reshape(-1, len(columns)) == value).all(axis=0)
            if no_decision[group].all() and not leaving[group].any():
                settled |= group
    return settled
