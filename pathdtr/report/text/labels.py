"""Readable names for columns, terms and stages."""

import re
from typing import NamedTuple

from pathdtr.basics.members import PAIR, PERSON
from pathdtr.basics.names import EVERYONE, INTERCEPT
from pathdtr.results.stored import Results

SIGN = (
    "A positive coefficient means a better outcome, as in R with the levels in order from worst "
    "to best. SAS gives the opposite sign."
)
SYNTHETIC = "SYNTHETIC DATA. These results describe no real people."
_HOW_MANY_OF_A_PAIR = {"0": "neither", "1": "one", "2": "both"}
_NO_AND_YES = {"0": "No", "1": "Yes"}
_FACTOR_LEVEL = re.compile(r"C\((\w+)\)\[(?:T\.)?(.+)\]")


class Labels:
    """The codebook's labels, where the table came with any."""

    def __init__(self, results: Results, at_stage: int | None = None) -> None:
        self._at_stage = at_stage
        self._results, self.members = results, results.estimates.members
        self.who = who_of(results)

    def column(self, name: str) -> str:
        provenance, stem = self._results.provenance, self.members.stem(name)
        if name == self._results.estimates.outcome == "utility" and provenance.outcome:
            return provenance.outcome
        if stem != name and stem in provenance.labels:
            return f"{provenance.labels[stem]} ({self.members.whose(name)})"
        return provenance.labels.get(name, name)

    def subgroup(self, name: str) -> str:
        """From "male = 1": "Men" if that condition has a phrase, and otherwise "Male: yes"."""
        column, _, level = name.rpartition(" = ")
        if phrase := self._results.provenance.phrases.condition(f"{column} == {level}"):
            phrase = phrase.removeprefix("were ")
            return phrase[:1].upper() + phrase[1:]
        if self.members.summed(column) and level in _HOW_MANY_OF_A_PAIR:
            return f"{self.column(self.members.stem(column))}: {_HOW_MANY_OF_A_PAIR[level]}"
        if self._is_indicator(column) and not self.level_names(column):
            level = "yes" if int(level) else "no"
        return f"{self.column(column)}: {self.level_name(column, level)}"

    def level_names(self, column: str) -> tuple[str, ...]:
        """Those of an ordered variable's codes. The members' sum has none."""
        if self.members.summed(column):
            return ()
        stem, stages = self.members.stem(column), self._results.estimates.stages
        if self.members.is_ordered and any(stem == s.specification.treatment for s in stages):
            return self.members.levels
        return self._results.provenance.levels.get(stem, ())

    def level_name(self, column: str, code: str) -> str:
        """As in "Daily", from "2" or "2.0". Any other column's level stays as it is."""
        by_code = {str(k): name for k, name in enumerate(self.level_names(column))}
        is_named = code in by_code.values()
        return code if is_named else by_code.get(code.removesuffix(".0"), code)

    def is_yes_or_no(self, column: str) -> bool:
        """Is it known to be 0 or 1, with no names for these? It may be each member's."""
        columns = (column, *self.members.columns(column))
        return any(map(self._is_indicator, columns)) and not self.level_names(column)

    def _is_indicator(self, column: str) -> bool:
        """Table 1 describes a 0/1 column by its 1s alone."""
        rows = self._results.description.characteristics
        return {row.level for row in rows if row.column == column} == {"1"}

    def variable(self, name: str) -> str:
        """A column's variable, whichever the wave."""
        return self._results.provenance.variable_labels.get(name) or self.column(name)

    def tailoring(self, name: str) -> str:
        """A variable in the rule `at_stage`, with its wave only if that is not the stage's own."""
        waves, stages = self._results.provenance.waves, self._results.estimates.stages
        treatment = stages[self._at_stage - 1].specification.treatment if self._at_stage else ""
        is_current = name in waves and waves[name] == waves.get(treatment)
        return self.variable(name) if is_current else self.column(name)

    def variables_in(self, *formulas: str) -> list[str]:
        """Those of the named formulas of all stages: each once, whoever's and whichever wave's."""
        columns = [
            column
            for stage in self._results.estimates.stages
            for column in stage.specification.variables(*formulas)
        ]
        return list(dict.fromkeys(self.variable(self.members.stem(name)) for name in columns))

    def term(self, name: str) -> str:
        """A plain column or product is put in words. Anything with a function stays as written.

        So is a level of an ordered variable, which pathdtr itself wrote as C(x).
        """
        parts = []
        for part in name.split(":"):
            if (match := _FACTOR_LEVEL.fullmatch(part)) and self.level_names(match[1]):
                parts.append(f"{self.column(match[1])}: {self.level_name(*match.groups())}")
            elif part != INTERCEPT and re.fullmatch(r"\w+", part):
                parts.append(self.column(part))
            else:
                return name
        return " × ".join(parts)

    def outcome_level(self, index: int) -> str:
        """A level with the outcome's name, which an unlabelled one has already."""
        name, level = self.column(self._results.estimates.outcome), self.outcome_levels[index]
        return level if level.startswith(name) else f"{name}: {level}"

    def level(self, column: str, level: str | None) -> str:
        """A row of Table 1. A 0/1 column has one row, which needs no level."""
        estimates = self._results.estimates
        if column == estimates.outcome:
            return self.outcome_level(estimates.levels.index(str(level)))
        if level is None:
            return f"{self.column(column)}, mean"
        if self._is_indicator(column) and not self.level_names(column):
            return self.column(column)
        return f"{self.column(column)}: {self.level_name(column, level)}"

    @property
    def outcome_levels(self) -> tuple[str, ...]:
        estimates, named = self._results.estimates, self._results.provenance.outcome_labels
        if estimates.outcome == "utility" and len(named) == len(estimates.levels):
            return named if estimates.options.better == "higher" else named[::-1]
        if estimates.outcome in self._results.provenance.labels:
            names = _NO_AND_YES if set(estimates.levels) == _NO_AND_YES.keys() else {}
            return tuple(names.get(level, level) for level in estimates.levels)
        return tuple(f"{estimates.outcome} = {level}" for level in estimates.levels)

    @property
    def outcome_with_levels(self) -> str:
        name = self.column(self._results.estimates.outcome)
        return f"{name}. From worst to best: {', '.join(self.outcome_levels)}."

    def stage(self, number: int) -> str:
        treatment = self._results.estimates.stages[number - 1].specification.treatment
        return f"Stage {number}: {self.column(treatment)}"


def treating_everyone(policy: str) -> str:
    """In a sentence, the policy of treating everyone, or that of one level for everyone."""
    return "treating everyone" if policy == EVERYONE else f'giving everyone "{policy}"'


def with_level(analysis: str, policy: str) -> str:
    """An analysis's name, with the level that a row is about if its treatment is ordered."""
    return analysis if policy == EVERYONE else f"{analysis}: {policy}"


def in_words(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


class Who(NamedTuple):
    """How sentences name the rows and those who are treated."""

    unit: str
    units: str
    # Someone who may be treated, and one of them treated alone.
    member: str
    alone: str
    paired: bool

    @property
    def title(self) -> str:
        return self.units.capitalize()

    def of_pairs(self, text: str) -> str:
        """What is said only where there is a partner."""
        return text if self.paired else ""

    def say(self, template: str) -> str:
        """Fill in one of our own templates. A user's text must never be part of one."""
        return template.format(**self._asdict(), title=self.title)


WHO = {
    PAIR.unit: Who(
        unit=PAIR.unit, units=PAIR.units, member="a member", alone="one member", paired=True
    ),
    PERSON.unit: Who(
        unit=PERSON.unit, units=PERSON.units, member="a person", alone="a person", paired=False
    ),
}


def who_of(results: Results) -> Who:
    return WHO[results.estimates.unit]


def sample_size(results: Results, units: str) -> str:
    """As in "700 pairs", or "2,020 pair-waves from 960 pairs". `units` names several of them."""
    estimates = results.estimates
    if estimates.rows_share is None:
        return f"{estimates.households:,} {units}"
    if estimates.rows_share == "cluster":
        rows, units = "rows", "clusters"
    else:
        rows = "pair-waves" if who_of(results).paired else "person-waves"
    source = f" from {estimates.clusters:,} {units}" if estimates.clusters else ""
    return f"{estimates.households:,} {rows}{source}"


def members_in_words(results: Results) -> str:
    endings = " and ".join(Labels(results).members.endings)
    return f"The two in a household are called s and r, and their columns end in {endings}."


def sharers(results: Results) -> str:
    """Those whose blips may have an effect in common. Empty for one person at one stage."""
    nouns = []
    if who_of(results).paired:
        nouns.append("members")
    if len(results.estimates.stages) > 1:
        nouns.append("stages")
    return f"the {in_words(nouns)}" if nouns else ""


def shrunk_toward(results: Results) -> str:
    """What a pooled rule's blips have in common."""
    return f"what {sharers(results)} share" if sharers(results) else "no effect"


def stages_in_words(numbers: list[int]) -> str:
    """As in "stage 1" or "stages 1 and 3"."""
    noun = "stage" if len(numbers) == 1 else "stages"
    return f"{noun} {in_words([str(number) for number in numbers])}"


def counted(count: int, one: str, several: str) -> str:
    """As in "1 stage" or "3 stages"."""
    return f"{count} {one if count == 1 else several}"
