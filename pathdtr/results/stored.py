"""The format of results.json. migration.py brings earlier formats up to it."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict, Field

from pathdtr.analysis.inference.cautions import BrantResult
from pathdtr.analysis.secondary.overall import OverallTest
from pathdtr.basics.arrays import Floats
from pathdtr.basics.members import PAIR, PERSON, Members, Unit, pair_with
from pathdtr.basics.notes import Note
from pathdtr.basics.provenance import Provenance
from pathdtr.basics.thresholds import THRESHOLDS, Thresholds
from pathdtr.basics.validation import Number, Record
from pathdtr.estimation.methods.stored_centring import Centring
from pathdtr.estimation.problem.options import Balancing, Inference, Options
from pathdtr.estimation.stages.outcome_model import OutcomeModel
from pathdtr.estimation.stages.stage import Stage

FORMAT = 3
ESTIMATED, OBSERVED = "Estimated regime", "Observed outcomes"
ALL = "All"  # The subgroup that is the whole sample.
MAIN = "Main analysis"
APPARENT = "Paper's apparent value (optimistic)"
# How well the data support a recommendation, from worst to best.
Support = Literal["not assessed", "no effect shown", "untried", "rivalled", "clear"]
FlowKind = Literal["kept", "lost", "reason", "aside"]


# A row of a table that measures its own numbers. None is suppressed, or can't be estimated.
Row = dict[str, Any]


class Interval(Record):
    estimate: Number
    se: Number
    lower: Number
    upper: Number
    p_value: Number


NO_INTERVAL = Interval(estimate=None, se=None, lower=None, upper=None, p_value=None)


def interval_in(row: Row) -> Interval:
    return Interval(**{key: row[key] for key in Interval.model_fields})


class Blip(Interval):
    balancing: Balancing
    stage: int
    component: str
    term: str
    missing_information: Number = None


class FittedStage(Record):
    """The main method's model. `coefficients` are the thresholds, treatment-free part and blip.

    `rule` holds the blip coefficients that give the recommendations, if they are not those.
    """

    specification: Stage
    learner: str | None
    model: OutcomeModel
    coefficients: tuple[float, ...]
    blip_covariance: tuple[tuple[Number, ...], ...]
    resample_size: int | None
    brant: BrantResult
    rule: tuple[float, ...] | None = None
    centring: Centring | None = None
    # The treatment was measured at the outcome's own wave.
    concurrent: bool = False

    @property
    def ruling(self) -> Floats:
        """`coefficients`, with the rule's blip."""
        own = self.rule or ()
        return np.array([*self.coefficients[: len(self.coefficients) - len(own)], *own])


class Variance(Record):
    """`df` is None where intervals use the normal distribution."""

    kind: Inference
    description: str
    replicates: int
    centre: str
    df: Number
    weight: str | None
    rank: int | None = None
    # The survey design's method, if its replicates were used.
    method: str | None = None
    supplied: bool = False


class Estimates(Record):
    households: int
    outcome: str
    levels: tuple[str, ...]
    options: Options
    variance: Variance
    stages: tuple[FittedStage, ...]
    blips: tuple[Blip, ...]
    notes: tuple[Note, ...]
    penalised: bool = False
    completed_tables: int = 1
    unit: Unit = "household"

    @property
    def members(self) -> Members:
        return pair_with(self.options.suffixes) if self.unit == PAIR.unit else PERSON


class Cell(Record):
    """A count with its weighted percentage, or a weighted mean. A suppressed cell is empty."""

    suppressed: bool = False
    count: int | None = None
    estimate: Number = None
    se: Number = None
    unreliable: bool = False
    lower: Number = None
    upper: Number = None


class Characteristic(Record):
    """A row of Table 1. `cells` are for all households and then each configuration."""

    stage: int
    column: str
    level: str | None
    kind: Literal["households", "percent", "mean"]
    cells: tuple[Cell, ...]


class Sequence(Record):
    """Each stage's configuration; empty for the row that pools the rare sequences."""

    configurations: tuple[int, ...]
    cell: Cell


class Imbalance(Record):
    column: str
    level: str | None
    before: Number
    after: Number


class Term(Interval):
    model: str
    term: str


class Arm(Record):
    """One configuration at one stage. The propensities are smoothed five-number summaries."""

    count: int | None
    thin: bool
    effective_size: Number
    weight_cv: Number
    weight_top: Number
    propensity_range: tuple[float, ...] | None
    received: tuple[float, ...] | None
    others: tuple[float, ...] | None


class WaldTest(Record):
    component: str
    terms: int
    statistic: Number
    p_value: Number


class Profile(Record):
    """The contrasts are odds ratios of the best configuration to the runner-up and to (0,0)."""

    values: tuple[float | str, ...]
    blips: tuple[float, ...]
    best: int
    runner_up: int
    over_runner_up: Interval
    over_neither: Interval
    # The configurations that the best can't be told from; None without standard errors.
    rivals: tuple[int, ...] | None
    # Enough such households had the best configuration for it not to be an extrapolation.
    tried: bool = True


class StageDescription(Record):
    terms: tuple[Term, ...]
    odds_ratio: Interval | None
    arms: tuple[Arm, ...]
    balance: tuple[Imbalance, ...]
    iterations: int
    tests: tuple[WaldTest, ...]
    tailoring: tuple[str, ...]
    profiles: tuple[Profile, ...]
    full_grid: bool
    unclear_share: Number
    # The odds ratio of treating one member, on average over the members whom the rule treats.
    among_treated: Interval | None = None
    # Its ratio to that of the members whom the rule leaves untreated, if there are any.
    over_untreated: Interval | None = None


class Value(Record):
    """Probabilities of each outcome level under a regime. None marks what is suppressed."""

    regime: str
    probabilities: tuple[Interval, ...] | None
    differences: tuple[Interval, ...] | None = None
    odds_ratio_top: Interval | None = None
    odds_ratio_any: Interval | None = None
    # It gives treatments that too few households had, and so has no numbers.
    unsupported: bool = False
    # Its variance was raised to the model's, since it rests on few households.
    floored: bool = False


class Effect(Interval):
    """An odds ratio for treating one member, with the SE of its log. No `stage` means all."""

    stage: int | None
    detectable: Number
    e_value: Number = None
    e_value_limit: Number = None


class Headline(Record):
    """`gain` is the rule's honest gain in the chance of the best outcome."""

    overall: OverallTest | None = None
    gain: Interval | None = None
    effects: tuple[Effect, ...] = ()
    floored: bool = False
    # What treating everyone would add to the chance of the best outcome, over treating no one.
    everyone: Interval | None = None

    @property
    def gains(self) -> bool:
        """Is the rule shown to be better than observed practice?"""
        return bool(self.evidence and self.gain and (self.gain.lower or 0) > 0)

    @property
    def evidence(self) -> bool | None:
        """Did the overall test find that treatment matters? None if there was no test."""
        p_value = self.overall.p_value if self.overall else None
        return None if p_value is None else p_value < THRESHOLDS.significance


class FlowRow(Record):
    """`count` is None where it is suppressed."""

    kind: FlowKind
    text: str
    count: int | None


class Variant(Record):
    """The same question under other choices. If `households` is suppressed, it is `about`."""

    name: str
    changes: str = ""
    failure: str = ""
    households: int | None = None
    about: int | None = None
    treatments: tuple[str, ...] = ()
    # Its own labels for those, since it may define them otherwise.
    labels: dict[str, str] = {}
    headline: Headline = Headline()
    notes: tuple[Note, ...] = ()


class Description(Record):
    """Besides these fields, it holds the rows of each table that has a `measure`, by its name."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, tuple[dict[str, bool | int | str | Number], ...]] = Field(
        init=False
    )

    characteristics: tuple[Characteristic, ...]
    sequences: tuple[Sequence, ...]
    stages: tuple[StageDescription, ...]
    values: tuple[Value, ...]
    flow: tuple[FlowRow, ...]
    notes: tuple[Note, ...]
    headline: Headline = Headline()
    variants: tuple[Variant, ...] = ()
    # The estimated regime was valued on the data that chose it, with no correction.
    optimistic: bool = False
    # Whose rule marked the unreliable percentages. Only NCHS's comes with intervals.
    reliability: Literal["NCHS", "pathdtr 1.0"] = "NCHS"


class Results(Record):
    format: int = FORMAT
    versions: dict[str, str]
    thresholds: Thresholds = THRESHOLDS
    provenance: Provenance
    estimates: Estimates
    description: Description

    @property
    def notes(self) -> list[Note]:
        return [*self.estimates.notes, *self.description.notes]

    @property
    def omits_modifier(self) -> bool:
        """If so, a rule gives one treatment to groups in which its effects differ."""
        return any(note.kind == "modifier omitted" for note in self.description.notes)

    def support(self, profile: Profile) -> Support:
        """The one judgement of a recommendation, from which every word and mark of it follows."""
        evidence = self.description.headline.evidence
        if evidence is None or profile.rivals is None or self.omits_modifier:
            return "not assessed"
        if not evidence:  # Among dozens of profiles, some would look clear by chance.
            return "no effect shown"
        return "untried" if not profile.tried else "rivalled" if profile.rivals else "clear"

    def is_clear(self, number: int) -> bool:
        """Is the choice clear in every one of a stage's profiles?"""
        return set(map(self.support, self.description.stages[number - 1].profiles)) == {"clear"}

    def supports_rule(self, number: int) -> bool:
        """May a stage's rule be written as an instruction?

        It may if every profile is clear. Or else the whole rule must be shown to gain, this stage's
        treatment to help those who get it, and to help them more than those who don't.
        """
        stage = self.description.stages[number - 1]
        supports = [*map(self.support, stage.profiles)]
        ratios = [stage.among_treated or NO_INTERVAL, *filter(None, [stage.over_untreated])]
        return self.is_clear(number) or (
            self.description.headline.gains
            and not self.omits_modifier
            and all((ratio.lower or 0) > 1 for ratio in ratios)
            and supports.count("untried") < len(supports) / 2
        )

    @property
    def analyses(self) -> list[Variant]:
        """The main analysis, as a variant with no changes, and then the variants."""
        main = Variant(
            name=MAIN,
            households=self.estimates.households,
            treatments=tuple(stage.specification.treatment for stage in self.estimates.stages),
            headline=self.description.headline,
        )
        return [main, *self.description.variants]

    @property
    def tables(self) -> Mapping[str, tuple[Row, ...]]:
        """The rows of each table that has a `measure`. An earlier release may have lacked one."""
        return self.description.model_extra or {}
