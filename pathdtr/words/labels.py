"""Readable names for columns, terms, stages and intervals."""

import re

from pathdtr.formulas.encoder import INTERCEPT
from pathdtr.results.stored import Interval, Results

SIGN = (
    "A positive coefficient means a higher, better outcome, as in R. SAS gives the opposite sign."
)
SYNTHETIC = "SYNTHETIC DATA. These results describe no real people."


class Labels:
    """The codebook's labels, where the table came with any."""

    def __init__(self, results: Results) -> None:
        self._results, self.members = results, results.estimates.members

    def column(self, name: str) -> str:
        provenance, stem = self._results.provenance, self.members.stem(name)
        if name == self._results.estimates.outcome == "utility" and provenance.outcome:
            return provenance.outcome
        if stem != name and stem in provenance.labels:
            return f"{provenance.labels[stem]} ({self.members.whose(name)})"
        return provenance.labels.get(name, name)

    def term(self, name: str) -> str:
        """A plain column or product is put in words. Anything with a function stays as written."""
        if name == INTERCEPT or not re.fullmatch(r"[\w:]+", name):
            return name
        return " × ".join(self.column(part) for part in name.split(":"))

    def level(self, column: str, level: str | None) -> str:
        """A row of Table 1. A 0/1 column has one row, which needs no level."""
        estimates = self._results.estimates
        if column == estimates.outcome:
            return (
                f"{self.column(column)}: {self.outcome_levels[estimates.levels.index(str(level))]}"
            )
        if level is None:
            return f"{self.column(column)}, mean"
        rows = self._results.description.characteristics
        alone = {row.level for row in rows if row.column == column} == {"1"}
        return self.column(column) if alone else f"{self.column(column)}: {level}"

    @property
    def outcome_levels(self) -> tuple[str, ...]:
        estimates, named = self._results.estimates, self._results.provenance.outcome_labels
        if estimates.outcome == "utility" and len(named) == len(estimates.levels):
            return named
        return tuple(f"{estimates.outcome} = {level}" for level in estimates.levels)

    def stage(self, number: int) -> str:
        treatment = self._results.estimates.stages[number - 1].specification.treatment
        return f"Stage {number}: {self.column(treatment)}"


def with_interval(interval: Interval, form: str = ".2f", scale: float = 1) -> str:
    if interval.estimate is None:
        return "not estimable"
    text = f"{scale * interval.estimate:{form}}"
    if interval.lower is None or interval.upper is None:
        return text
    return f"{text} (95% CI {scale * interval.lower:{form}} to {scale * interval.upper:{form}})"


def p_equals(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.{2 if p_value >= 0.1 else 3}f}"


def in_words(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"
