"""Follow the sample's rows over the waves: who leaves, when, and who needs no later answer."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Floats
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.losses import GROUPS, arms, treatment_groups
from pathdtr.data.households.sample import Sample
from pathdtr.data.households.selection import Selection
from pathdtr.data.panel.codebook import Derived
from pathdtr.data.panel.events import had_event
from pathdtr.data.panel.people import People

# A value seems to end people's rows if nearly all who have it leave, and far fewer of the others.
_FEWEST_STOPPED, _NEARLY_ALL, _FAR_FEWER = 10, 0.95, 0.7
_MOST_TREATMENT_LEVELS = 4


class Gap(NamedTuple):
    """The rows that lack something at a wave."""

    wave: float
    rows: Flags


class FollowUp:
    """Under censoring weights, a row with a gap after the first decision stays, and is lost there.

    Otherwise the sample flow drops it.
    """

    def __init__(self, sample: Sample, selection: Selection) -> None:
        self._selection = selection
        columns = selection.catalogue.columns
        self._decisions = [columns[name].wave for name in selection.decisions.treatments]
        self._first_gap: Floats = np.full(len(sample.flow.kept), np.inf)
        # The outcome comes after every decision, even one of its own wave.
        self.outcome_wave = columns[selection.outcome].wave + 0.5

    def to_drop(self, gaps: Mapping[str, Gap]) -> dict[str, Flags]:
        """Note the gaps at which rows are lost, and give the others, for the sample flow."""
        dropped = {}
        for reason, gap in gaps.items():
            if self._selection.decisions.censored and gap.wave > self._decisions[0]:
                self._first_gap[gap.rows] = np.minimum(self._first_gap[gap.rows], gap.wave)
            else:
                dropped[reason] = gap.rows
        return dropped

    def is_unseen(self, name: str) -> Flags:
        """The rows that were lost before this column: its stage, or the outcome, has a gap."""
        column_wave = self._selection.catalogue.columns[name].wave
        wave = self.outcome_wave if name == self._selection.outcome else column_wave
        next_seen = min((w for w in self._decisions if w >= wave), default=self.outcome_wave)
        return np.asarray(self._first_gap <= next_seen)


def after_events(people: People, selection: Selection) -> People:
    """With a stand-in for each answer that an event took away, so that no row is lost for it.

    No stage models someone after their event, but their partner's models hold their variables.
    """
    catalogue, count = selection.catalogue, len(people.ids)
    values, skipped = dict(people.values), dict(people.skipped)
    outcomes = {selection.outcome, *(set(selection.earlier_outcomes) - set(selection.known))}
    for name in selection.columns if catalogue.events else ():
        column = catalogue.columns[name]
        if name in outcomes or column.variable.absorbing:
            continue
        lacking = pd.isna(values[name]) | ~people.present[column.wave]
        lacking &= had_event(catalogue, people.values, count, column.wave)
        values[name] = np.where(lacking, _stand_ins(column, selection, values), values[name])
        skipped[name] = skipped.get(name, False) & ~lacking
    return replace(people, values=values, skipped=skipped)


def _stand_ins(column: Derived, selection: Selection, values: dict[str, np.ndarray]) -> np.ndarray:
    """A coded variable's lowest value. A measurement, such as age, keeps its last known one."""
    if possible := column.variable.possible:
        return np.array(min(possible), dtype=object)
    stand_ins = np.array(min(pd.Series(values[column.name]).dropna(), default=0.0), dtype=object)
    for other in selection.catalogue.columns.values():
        is_earlier = other.variable_name == column.variable_name and other.wave < column.wave
        if is_earlier and other.name in selection.columns:
            stand_ins = np.where(pd.isna(values[other.name]), stand_ins, values[other.name])
    return stand_ins


def is_absent(people: People, selection: Selection, wave: int) -> Flags:
    """The people who are not in a wave, and whom no earlier event excuses."""
    excused = had_event(selection.catalogue, people.values, len(people.ids), wave - 1)
    return np.asarray(~people.present[wave] & ~excused)


def refuse_open_outcomes(sample: Sample, people: People, selection: Selection) -> None:
    """Leaving out those who had an event, or weighting others up for them, would hide it."""
    catalogue, outcome = selection.catalogue, selection.outcome
    wave = catalogue.columns[outcome].wave
    stopped = had_event(catalogue, people.values, len(people.ids), wave - 1)
    stopped &= ~people.present[wave] & pd.isna(people.values[outcome])
    if (sample.either(stopped) & sample.flow.kept).any():
        events = dict.fromkeys(catalogue.columns[name].variable_name for name in catalogue.events)
        raise PathdtrError(
            f"The outcome {outcome} is unknown for those whose rows stop at the event "
            f"{listing(events)}. Say what it is for them: derive it by `rules`, with a first rule "
            f"such as {{ when = {{ {next(iter(events))} = 1 }}, value = 0 }}."
        )


def refuse_skips_in_censoring(sample: Sample, people: People, selection: Selection) -> None:
    """All who were not asked would count as lost, and no one like them would be left."""
    for name in selection.decisions.censoring_variables:
        unasked = people.skipped[name] & pd.isna(people.values[name])
        if (sample.either(unasked) & sample.flow.kept).any():
            raise PathdtrError(
                f"A `censoring` formula uses {name}, which some were not asked. It must be known "
                "for all who were seen, eligible or not. Say what a skip means, with `skip` in the "
                "codebook."
            )


def dropped_by_treatment(
    dropped: Flags, sample: Sample, people: People, selection: Selection
) -> dict[str, tuple[int, ...]]:
    """The `dropped` rows in each of the `GROUPS`, for each column that could be a treatment."""
    return {
        name: tuple(np.bincount(treatment_groups(values), minlength=len(GROUPS)).tolist())
        for name, values in _possible_treatments(dropped, sample, people, selection)
    }


def dropped_by_arm(
    dropped: Flags, followed: Flags, sample: Sample, people: People, selection: Selection
) -> dict[str, tuple[tuple[int, int], ...]]:
    """The same in each of the `arms`, the other treated and the unknown, beside the `followed`."""
    counts = {}
    for name, values in _possible_treatments(dropped, sample, people, selection):
        in_arms = arms(values) == np.arange(_MOST_TREATMENT_LEVELS)[:, None]
        treated, unknown = (treatment_groups(values) == GROUPS.index(g) for g in GROUPS[1:])
        groups = [*in_arms, treated & ~in_arms.any(axis=0), unknown]
        counts[name] = tuple((int(g.sum()), int(g[followed[dropped]].sum())) for g in groups)
    return counts


def _possible_treatments(
    rows: Flags, sample: Sample, people: People, selection: Selection
) -> Iterator[tuple[str, Floats]]:
    for name in selection.columns:
        variable = selection.catalogue.columns[name].variable
        if not variable.is_text and len(variable.possible or ()) <= _MOST_TREATMENT_LEVELS:
            yield name, people.values[name][sample.who[:, rows]].astype(float)


def event_warnings(
    eligible: Flags, sample: Sample, people: People, selection: Selection, follow_up: FollowUp
) -> Iterator[str]:
    """Signs that people are left out for having had an event, or for not being asked after it."""
    catalogue, who = selection.catalogue, sample.who[:, eligible].ravel()
    last = catalogue.columns[selection.outcome].wave
    gone = (is_absent(people, selection, last) | pd.isna(people.values[selection.outcome]))[who]
    gone |= np.tile(
        (~sample.flow.kept | follow_up.is_unseen(selection.outcome))[eligible], len(sample.who)
    )
    stopping: dict[str, str] = {}
    for name in selection.columns:
        column = catalogue.columns[name]
        if column.wave < last and column.variable.possible == {0, 1}:
            answers = people.values[name][who].astype(float)
            for value in (0, 1):
                has, other = answers == value, answers == 1 - value
                if has.sum() >= _FEWEST_STOPPED and other.any():
                    stops = gone[has].mean() >= _NEARLY_ALL and gone[other].mean() < _FAR_FEWER
                    if stops:
                        stopping.setdefault(column.variable_name, f"{name} = {value}")
    for variable, condition in stopping.items():
        yield (
            f"Nearly everyone with {condition} is lost or left out, which can bias every result, "
            "and which no weights can mend. If their rows stop at that event, code it as 1, and "
            f"set absorbing = true in [variables.{variable}]. If they were not asked some later "
            "question, say what its skip means."
        )
    had = had_event(catalogue, people.values, len(people.ids), last)[who]
    if people.weights and had.any() and (people.weights.rows[who][had] < 0).mean() > 0.5:
        yield (
            "Most of those who had an absorbing event have no survey weight, so they are left "
            "out, and every result is biased. Use the first wave's weights, with `censoring`."
        )
