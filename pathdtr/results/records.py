"""The stored form of the descriptive tables, and of results.json as a whole."""

from typing import Literal

from pathdtr.basics.provenance import Provenance
from pathdtr.basics.validation import Number, Record
from pathdtr.inference.overall import OverallTest
from pathdtr.results.estimates import Estimates, Interval

FORMAT = 2
ESTIMATED, PRACTICE, OBSERVED = "Estimated regime", "Observed practice", "Observed outcomes"
MAIN = "Main analysis"
APPARENT = "Paper's apparent value (optimistic)"
FlowKind = Literal["kept", "lost", "reason", "aside"]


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

    @property
    def clear(self) -> bool | None:
        return None if self.rivals is None else not self.rivals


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


class Value(Record):
    """Probabilities of each outcome level under a regime. None marks what is suppressed."""

    regime: str
    probabilities: tuple[Interval, ...] | None
    differences: tuple[Interval, ...] | None = None
    odds_ratio_top: Interval | None = None
    odds_ratio_any: Interval | None = None
    note: str = ""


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


class Relabelled(Record):
    stage: int
    component: str
    term: str
    estimate: float
    mean: float
    sd: float
    lower: float
    upper: float
    changed: float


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
    headline: Headline = Headline()
    warnings: tuple[str, ...] = ()


class MemberEffect(Record):
    """On a `member`'s outcome, of their own or their partner's treatment. No `stage` means all."""

    stage: int | None
    member: Literal["either", "s", "r"]
    effect: Literal["own", "partner"]
    other_treated: bool
    odds_ratio: Interval
    difference: Interval


class Cut(Record):
    """A stage's blips for being above one `level`, and the shares of households whose
    recommendation they would change, or change beyond doubt."""

    level: str
    blips: tuple[Interval, ...]
    changed: Number
    clearly_changed: Number


class StageCuts(Record):
    """`test` is of proportional odds: that the blips are the same at every cut-point."""

    cuts: tuple[Cut, ...]
    test: WaldTest


class Coefficient(Interval):
    stage: int
    term: str


class Blank(Record):
    """How many households lacked a `column`, or any if it is empty. None is suppressed."""

    column: str
    count: int | None


class Description(Record):
    characteristics: tuple[Characteristic, ...]
    sequences: tuple[Sequence, ...]
    stages: tuple[StageDescription, ...]
    values: tuple[Value, ...]
    relabelled: tuple[Relabelled, ...]
    flow: tuple[FlowRow, ...]
    warnings: tuple[str, ...]
    headline: Headline = Headline()
    members: tuple[MemberEffect, ...] = ()
    cuts: tuple[StageCuts, ...] = ()
    # Of proportional odds, over all stages.
    cuts_p_value: Number = None
    coefficients: tuple[Coefficient, ...] = ()
    missing: tuple[Blank, ...] = ()
    # The tables that needed the weak penalty, though the blips did not.
    penalised: tuple[str, ...] = ()
    variants: tuple[Variant, ...] = ()
    # Format 1 valued the estimated regime on the data that chose it.
    optimistic: bool = False


class Results(Record):
    format: int = FORMAT
    versions: dict[str, str]
    provenance: Provenance
    estimates: Estimates
    description: Description

    @property
    def warnings(self) -> list[str]:
        return [*self.estimates.warnings, *self.description.warnings]
