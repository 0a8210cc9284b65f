"""Notice a question that many more people skipped at one wave than at the others.

That is the sign of a change in who was asked, after which a skip no longer means what it did.
Missing codes and blanks count as skips here, since a survey may code "not asked" as either.
"""

from dataclasses import dataclass

import numpy as np

from pathdtr.basics.arrays import Flags
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.data.panel.codebook import Catalogue, Derived
from pathdtr.data.panel.conditions import evaluate
from pathdtr.data.panel.findings import Findings
from pathdtr.data.panel.people import People
from pathdtr.data.panel.schema import Condition

# A wave stands out if its share passes the others' by this much, and by this many standard errors.
_LEAST_GAP, _LEAST_Z = 0.15, 3.0
# The warning is published, so it speaks of no small group, and gives its share only roughly.
_FEWEST_PEOPLE, _ROUNDED_TO = 20, 0.05


@dataclass(frozen=True)
class UnevenSkip:
    """`share` of the eligible gave no answer in the raw `column`, far more than at `others`."""

    column: str
    label: str
    wave: int
    share: float
    others: tuple[int, ...]

    def __str__(self) -> str:
        rough = round(self.share / _ROUNDED_TO) * _ROUNDED_TO
        share = "nearly all" if self.share > 1 - _ROUNDED_TO else f"about {rough:.0%}"
        others = f"wave{'s' * (len(self.others) > 1)} {listing(self.others)}"
        return (
            f'{self.column} ("{self.label}") is skipped or unanswered for {share} of the eligible '
            f"people at wave {self.wave}, far more than at {others}. That wave may have asked "
            "fewer people, and someone who was not asked has not said no. Check the "
            "questionnaire's routing, and that the analysis keeps them apart from those who did."
        )


def uneven_skips(
    catalogue: Catalogue, people: People, eligible: Condition, findings: Findings
) -> list[UnevenSkip]:
    """Compare the waves of every variable that was read at more than one."""
    raw_names = {use.name: use.column for use in findings.columns}
    by_wave = {wave: _eligible_at(wave, catalogue, people, eligible) for wave in people.present}
    at_first = by_wave[catalogue.codebook.panel.waves[0]]
    uneven: dict[tuple[str, int], UnevenSkip] = {}  # Two variables may read one column.
    for name, variable in catalogue.codebook.variables.items():
        columns = [
            column
            for column in catalogue.columns.values()
            if column.variable_name == name and column.name in people.unanswered
        ]
        if len(columns) < 2:
            continue
        assert at_first is not None
        groups = _comparable(columns, people, at_first, by_wave)
        unanswered = {
            column: people.unanswered[column][group]
            for column, group in groups.items()
            if group.any()
        }
        outstanding = _standing_out(unanswered)
        others = tuple(catalogue.columns[c].wave for c in unanswered if c not in outstanding)
        for column in outstanding:
            raw, wave = raw_names[column], catalogue.columns[column].wave
            share = float(unanswered[column].mean())
            uneven.setdefault(
                (raw, wave), UnevenSkip(raw, variable.label or name, wave, share, others)
            )
    return list(uneven.values())


def _eligible_at(
    wave: int, catalogue: Catalogue, people: People, eligible: Condition
) -> Flags | None:
    """Who meets the condition at a wave, if that wave shows it."""
    try:
        condition = catalogue.bind(eligible, wave, "`eligible`")
    except PathdtrError:  # It names a variable that this wave lacks.
        return None
    if not condition.keys() <= people.values.keys():
        return None
    return evaluate(condition, people.values, len(people.ids))[0]


def _comparable(
    columns: list[Derived], people: People, at_first: Flags, by_wave: dict[int, Flags | None]
) -> dict[str, Flags]:
    """For each column, the people of its wave who were eligible at the first.

    Where every wave shows who still is, only they count: a smoker who quits is rightly not asked.
    """
    groups = {column.name: at_first & people.present[column.wave] for column in columns}
    still = {c.name: flags for c in columns if (flags := by_wave[c.wave]) is not None}
    if len(still) < len(groups):
        return groups
    return {name: group & still[name] for name, group in groups.items()}


def _standing_out(unanswered: dict[str, Flags]) -> list[str]:
    """The columns above a wide gap in the shares, if they are no more than half of them.

    A steady drift from wave to wave leaves no such gap.
    """
    ranked = sorted(unanswered, key=lambda name: -unanswered[name].mean())
    for count in range(len(ranked) // 2, 0, -1):
        high, low = unanswered[ranked[count - 1]], unanswered[ranked[count]]
        pooled = np.concatenate([high, low]).mean()
        error = np.sqrt(pooled * (1 - pooled) * (1 / len(high) + 1 / len(low)))
        if high.mean() - low.mean() >= max(_LEAST_GAP, _LEAST_Z * error):
            return [name for name in ranked[:count] if unanswered[name].sum() >= _FEWEST_PEOPLE]
    return []
