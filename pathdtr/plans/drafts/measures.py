"""Find the columns that the user named at each wave, and read them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.data.panel.delivery import Table
from pathdtr.data.panel.tables import undo_widening
from pathdtr.data.panel.times import time_of
from pathdtr.data.panel.traits import answers
from pathdtr.plans.drafts.linking import spelled_key
from pathdtr.plans.drafts.survey import Measure, Survey

# A change in fewer people than both of these is a few errors, and could not be estimated.
_FEWEST_CHANGING, _LEAST_SHARE_CHANGING = 10, 0.05
# Age at one wave tells all about age at the next.
_SAME_CORRELATION = 0.995


@dataclass(frozen=True)
class Named:
    """What one name on the command line stands for."""

    # The column or columns that were named, in order of wave.
    measures: list[Measure]
    # The same question at every wave that has it.
    series: list[Measure]
    # The waves that it may be at, if a wide file's names don't say.
    candidates: list[int]


def find(written: str, survey: Survey) -> Named:
    """`written` is a column, or one at a wave, as in smoker:2."""
    headers = [table.header for table in dict.fromkeys(survey.tables.values())]
    is_column = any(header.matches(written) for header in headers)
    dated = None if is_column else re.fullmatch("(.+):([0-9]{1,9})", written)
    name, wave = (dated[1], int(dated[2])) if dated else (written, None)
    header = next((header for header in headers if header.matches(name)), None)
    if not header and survey.numbering and (family := survey.numbering.family_named(name)):
        series = [(column, number) for number, column in sorted(family.items())]
        return Named(_at(wave, series, name), series, [])
    header = header or next((header for header in headers if header.near(name)), headers[0])
    column = header.find(name)
    if column in survey.structural:
        raise PathdtrError(
            f"{column} seems to be an identifier or the wave, not a variable. Leave it out, or "
            "name the right ones with --id and --wave."
        )
    if survey.numbering:
        return _in_wide_file(column, wave, survey)
    measures = [(column, w) for w, table in survey.tables.items() if table.header.matches(column)]
    return Named(_at(wave, measures, column), _renamed_by_wave(measures, survey), [])


def _at(wave: int | None, measures: list[Measure], name: str) -> list[Measure]:
    if chosen := [measure for measure in measures if wave in (None, measure[1])]:
        return chosen
    waves = listing(measure[1] for measure in measures)
    raise PathdtrError(f"{name} is not at wave {wave}. Choose from {waves}.")


def _in_wide_file(column: str, wave: int | None, survey: Survey) -> Named:
    assert survey.numbering
    family = survey.numbering.family_of(column) or {}
    series = [(name, number) for number, name in sorted(family.items())]
    measures = [measure for measure in series if measure[0] == column]
    if wave is not None and measures != [(column, wave)]:
        return Named([(column, wave)], [(column, wave)], [])
    if measures:
        return Named(measures, series, [])
    in_name = survey.numbering.waves_in_name(column)
    likeliest = [(column, min(in_name or survey.tables))]
    return Named(likeliest, likeliest, in_name if in_name[1:] else list(survey.tables))


def _renamed_by_wave(measures: list[Measure], survey: Survey) -> list[Measure]:
    """A file's columns may carry its wave, as R01_SMOKES and R02_SMOKES do."""
    column, wave = measures[0]
    numbers = [n for n in re.finditer("[0-9]{1,9}", column) if int(n[0]) == wave]
    for number in numbers if len(measures) == 1 else ():
        start, end = column[: number.start()], column[number.end() :]
        series = [
            (name, other)
            for other, table in survey.tables.items()
            for name in table.header.matches(f"{start}{other:0{len(number[0])}}{end}")
        ]
        if len(series) > 1:
            return series
    return measures


class Readings:
    """The cells of some measures, with one row for each person. Each file is read once."""

    def __init__(self, survey: Survey, measures: Iterable[Measure]) -> None:
        self.cells: dict[Measure, pd.Series] = {}
        self.declared_missing: dict[Measure, list[list[float]]] = {}
        self._is_ordered = "order" not in survey.questions
        by_table: dict[Table, list[Measure]] = {}
        for measure in dict.fromkeys(measures):
            by_table.setdefault(survey.table_at(measure[1]), []).append(measure)
        for table, held in by_table.items():
            self._read(survey, table, held)

    def _read(self, survey: Survey, table: Table, measures: list[Measure]) -> None:
        time = [survey.wave_column] if survey.wave_column else []
        wanted = {n: table.header.find(n) for n in (*survey.person, *time, *dict(measures))}
        rows = undo_widening(table.read(wanted, frozenset(wanted[n] for n in survey.person)))
        declared = rows.attrs.get("user_missing", {})
        if survey.person:
            rows = rows.set_axis(spelled_key(rows, survey.person))
        times = rows[time[0]].astype(object).map(time_of) if time else None
        for column, wave in measures:
            cells = rows[column]
            if times is not None:
                cells = cells[(times == time_of(survey.times.get(wave, wave))).to_numpy()]
            # Someone's many rows must not pass for many people.
            self.cells[column, wave] = cells[~cells.index.duplicated()]
            self.declared_missing[column, wave] = declared.get(column, [])

    def answers(self, measure: Measure) -> pd.Series:
        """Those that are known, by person."""
        cells = self.cells[measure]
        return answers(cells).set_axis(cells.index).dropna()

    def was_asked(self, measure: Measure) -> bool:
        return not self.answers(measure).empty

    def varies(self, measure: Measure) -> bool:
        """If the user may yet reorder the waves, nothing is left out for being constant at one."""
        return self.answers(measure).nunique() > (1 if self._is_ordered else 0)

    def varies_within(self, measure: Measure, groups: Measure) -> bool:
        """Does it vary among those who give each answer in `groups`?"""
        values, group = self.answers(measure).align(self.answers(groups), join="inner")
        return not values.empty and bool(values.groupby(group.to_numpy()).nunique().min() > 1)

    def changes(self, earlier: Measure, later: Measure, in_anyone: bool = False) -> bool:
        """Does the later value tell anything of a person that the earlier did not?"""
        before, after = self.answers(earlier).align(self.answers(later), join="inner")
        changed = (before != after).sum()
        if in_anyone or before.empty:
            return bool(changed) or before.empty
        if changed < min(_FEWEST_CHANGING, _LEAST_SHARE_CHANGING * len(before)):
            return False
        is_number = all(isinstance(value, float) for value in (*before, *after))
        if not is_number or min(before.nunique(), after.nunique()) < 2:
            return True
        correlation = np.corrcoef(before.astype(float), after.astype(float))[0, 1]
        return not correlation > _SAME_CORRELATION
