"""The phrases from which all prose is made. None holds a formula or a column's name.

Where the plan and the codebook give none, a neutral one stands in, and `definitions` has the rows
of the table that says what it means.
"""

from pathdtr.basics.names import EVERYONE, NO_ONE, PRACTICE
from pathdtr.basics.phrases import DatedPhrases
from pathdtr.report.text.labels import Labels, in_words, who_of
from pathdtr.results.stored import Results, Variant

_NEUTRAL_POLICIES = {EVERYONE: "everyone eligible been treated", NO_ONE: "no one been treated"}


def capitalised(text: str) -> str:
    """For the start of a sentence. Unlike `str.capitalize`, it leaves "PATH" alone."""
    return text[:1].upper() + text[1:]


class Wording:
    """The phrases of one analysis, each ready for the gap that its docstring shows."""

    def __init__(self, results: Results) -> None:
        self._results, self._who = results, who_of(results)
        treatments = [stage.specification.treatment for stage in results.estimates.stages]
        # What the user gave, with "" for what they did not.
        self.given = results.provenance.phrases_for(treatments, results.estimates.outcome)

    @property
    def units(self) -> str:
        """For "700 ...": "pairs" or "people"."""
        return "pairs" if self._who.paired else "people"

    @property
    def population(self) -> str:
        """For "among ...": "adults who smoke", or "the people studied"."""
        return self.given.population or f"the {self.units} studied"

    @property
    def treatment(self) -> str:
        """For "does ... change": "vaping", or "the treatment"."""
        return self.given.treatment or "the treatment"

    @property
    def member_outcome(self) -> str:
        """For "a member's probability of ...": "abstinence at wave 4", or "a good outcome"."""
        return self.bad_event or self._good(self.given) or "a good outcome"

    @property
    def outcome(self) -> str:
        """For "the probability of ...", at the best level: "abstinence in both members"."""
        estimates = self._results.estimates
        if not (good := self._good(self.given)):
            return "the best outcome"
        if self._who.paired and (self._results.counts_members or estimates.outcome == "utility"):
            return f"{good} in both members"
        return (
            good if len(estimates.levels) == 2 else f"the best level of {self._timed(self.given)}"
        )

    @property
    def bad_event(self) -> str:
        """For "the risk of ...": "death". Empty unless the leading risks are an adverse event's."""
        if not self._results.leads_with_event:
            return ""
        return self._timed(self.given) or "the adverse event"

    @property
    def ends_at_next_wave(self) -> bool:
        """In stacked trials, only the outcome's label shows how long after the start it came."""
        return self._results.provenance.outcome.endswith("at the next wave")

    def _timed(self, phrases: DatedPhrases) -> str:
        if not phrases.outcome or phrases.outcome_wave is None:
            return phrases.outcome
        when = f"wave {phrases.outcome_wave}"
        if self._results.estimates.starts:
            when = "the next wave" if self.ends_at_next_wave else "the end of each trial"
        return f"{phrases.outcome} at {when}"

    def _good(self, phrases: DatedPhrases) -> str:
        """A phrase names what the outcome counts, which may be the bad thing."""
        counted = self._timed(phrases)
        is_bad = self._results.estimates.options.better == "lower"
        return f"avoiding {counted}" if counted and is_bad else counted

    def wave(self, number: int) -> int | None:
        """The wave of a stage's decision, if a codebook gave it and all trials share it."""
        estimates = self._results.estimates
        treatment = estimates.stages[number - 1].specification.treatment
        return None if estimates.starts else self._results.provenance.waves.get(treatment)

    def had(self, policy: str) -> str:
        """A clause, as in "had every smoker vaped" or 'under the strategy "Under 35 only"'."""
        if policy == PRACTICE:
            return "under observed practice"
        if phrase := self.given.policies.get(policy) or _NEUTRAL_POLICIES.get(policy):
            return f"had {phrase}"
        if policy in (self._results.estimates.options.policies or ()):
            return f'under the strategy "{policy}"'
        return f'had everyone eligible been given "{policy}"'  # A level of an ordered treatment.

    def condition(self, formula: str | None) -> str | None:
        """For "those who ...": "still smoked". None if no phrase was given for it."""
        return self.given.condition(formula or "")

    def eligible(self, number: int) -> str:
        """Who decides at a stage: "everyone", "those who still smoked", or "those eligible"."""
        formula = self._results.estimates.stages[number - 1].specification.eligible
        if _without_spaces(formula or "1") == "1":
            return "everyone"
        phrase = self.condition(formula)
        return f"those who {phrase}" if phrase else "those eligible"

    def variant(self, variant: Variant) -> str:
        """An opening, as in "with abstinence as the outcome" or 'in the analysis "New users"'.

        Its phrases serve only if they tell it from the main analysis and from every other variant.
        """
        others = [other for other in self._results.description.variants if other != variant]
        changes = self._changes(variant)
        if changes and changes not in map(self._changes, others):
            return changes
        return f'in the analysis "{variant.name}"'

    def _changes(self, variant: Variant) -> str:
        theirs, ours = variant.phrases, self.given
        replaced = []
        if theirs.treatment and theirs.treatment != ours.treatment:
            replaced.append(f"{theirs.treatment} as the treatment")
        if theirs.outcome and self._timed(theirs) != self._timed(ours):
            replaced.append(f"{self._timed(theirs)} as the outcome")
        clauses = [f"with {in_words(replaced)}"] if replaced else []
        if theirs.population and theirs.population != ours.population:
            clauses.insert(0, f"among {theirs.population}")
        return ", ".join(clauses)

    @property
    def definitions(self) -> list[tuple[str, str]]:
        """What each neutral phrase stands for, by label or else by column. For a table only."""
        labels, stages, rows = Labels(self._results), self._results.estimates.stages, []
        if not self.given.treatment:
            names = [labels.variable(stage.specification.treatment) for stage in stages]
            rows.append(("Treatment", "; ".join(dict.fromkeys(names))))
        if not self.given.outcome and self.bad_event and not self._who.paired:
            rows.append(("Adverse event", labels.outcome_level(0)))
        elif not self.given.outcome:
            rows.append(("Best outcome", labels.outcome_level(-1)))
        return rows


def _without_spaces(formula: str) -> str:
    return "".join(formula.split())
