"""The regimes' values, and the headline figures of the main analysis and of each variant."""

from typing import Literal

from pathdtr.basics.names import EVERYONE
from pathdtr.basics.notes import Note
from pathdtr.basics.phrases import DatedPhrases, Role
from pathdtr.basics.thresholds import Thresholds
from pathdtr.basics.validation import Number, Record
from pathdtr.results.stored.intervals import Interval

ESTIMATED = "Estimated regime"
OBSERVED = "Observed outcomes"
APPARENT = "Paper's apparent value (optimistic)"
ALL = "All"  # The subgroup that is the whole sample.
MAIN = "Main analysis"
MEMBER = "member_"  # A key that begins so is for the share of members with a good outcome.
EVENT = "event_"  # One that then goes on so is for the adverse event, where lower is better.


class Value(Record):
    """Probabilities of each outcome level under a regime. None marks what is suppressed."""

    regime: str
    probabilities: tuple[Interval, ...] | None
    differences: tuple[Interval, ...] | None = None
    odds_ratio_top: Interval | None = None
    odds_ratio_any: Interval | None = None
    # It gives treatments that too few households had, and so has no numbers.
    unsupported: bool = False
    # Its variance was raised to the model-based lower bound, since the data are sparse.
    floored: bool = False


class Effect(Interval):
    """An odds ratio for treating one member, with the SE of its log. No `stage` means all."""

    stage: int | None
    detectable: Number
    e_value: Number = None
    e_value_limit: Number = None
    # Which level of an ordered treatment is set against none.
    level: str | None = None


class LevelEffect(Record):
    """The risk difference of giving everyone one level of an ordered treatment, against no one."""

    level: str
    difference: Interval | None
    # The same in the share of members who succeed, if the outcome counts them.
    members: Interval | None = None


class OverallTest(Record):
    """`p_value` combines, by Simes's rule, a test of every term and one of the shared effects."""

    terms: int
    p_every_term: Number
    p_shared: Number
    p_value: Number


class Headline(Record):
    """`gain` is the rule's optimism-corrected risk difference, for the best outcome."""

    overall: OverallTest | None = None
    gain: Interval | None = None
    effects: tuple[Effect, ...] = ()
    floored: bool = False
    # The risk difference of treating everyone, against treating no one.
    everyone: Interval | None = None
    # The same in the share of members who succeed, if the outcome counts them.
    everyone_members: Interval | None = None
    # Of the test that earlier treatments, where the blips omit them, change no later effect.
    earlier_treatment_p_value: Number = None
    # The E-values take an odds ratio for the risk ratio, and not for its square.
    rare_outcome: bool = False
    # For an ordered treatment these take the place of `everyone`.
    levels: tuple[LevelEffect, ...] = ()
    # Each level against each lower one, under a name such as "Daily minus Some days".
    between_levels: tuple[LevelEffect, ...] = ()

    @property
    def for_everyone(self) -> dict[str, Interval | None]:
        """The risk difference of treating everyone, or else of each level, by its policy's name."""
        by_level = {effect.level: effect.difference for effect in self.levels}
        return by_level or {EVERYONE: self.everyone}

    def shows_effect(self, thresholds: Thresholds) -> bool | None:
        """Did the overall test find that treatment matters? None if there was no test."""
        p_value = self.overall.p_value if self.overall else None
        return None if p_value is None else p_value < thresholds.significance

    def shows_gain(self, thresholds: Thresholds) -> bool:
        """Is the rule shown to be better than observed practice?"""
        return bool(self.shows_effect(thresholds) and self.gain and (self.gain.lower or 0) > 0)


class Variant(Record):
    """The same question under other choices. If `households` is suppressed, it is `about`."""

    name: str
    changes: str = ""
    failure: str = ""
    households: int | None = None
    about: int | None = None
    treatments: tuple[str, ...] = ()
    # Its labels for those, since it may define them otherwise.
    labels: dict[str, str] = {}
    headline: Headline = Headline()
    notes: tuple[Note, ...] = ()
    role: Role = "sensitivity analysis"
    # What it changed, in the user's own sentences.
    description: str = ""
    phrases: DatedPhrases = DatedPhrases()
    better: Literal["higher", "lower"] = "higher"
    # Under each of the headline's policies, the risk ratios' cells, as the contrasts have them.
    ratios: dict[str, dict[str, Number]] = {}
    # In trials of pairs, the rows of the members' table that are means over members and stages.
    members: tuple[dict[str, bool | int | str | Number], ...] = ()
    # And the risk ratios' cells of those effects.
    member_ratios: tuple[dict[str, bool | int | str | Number], ...] = ()
