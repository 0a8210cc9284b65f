"""Each stage's diagnostics and recommendations."""

from pathdtr.basics.validation import Number, Record
from pathdtr.results.stored.intervals import Interval

# Where the profiles place a continuous tailoring variable.
PROFILE_QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)


class Imbalance(Record):
    column: str
    level: str | None
    before: Number
    after: Number
    # Configurations with suppressed cells, which were compared as one group, or not at all.
    merged: tuple[int, ...] = ()
    omitted: tuple[int, ...] = ()


class Term(Interval):
    model: str
    term: str


class Arm(Record):
    """One configuration at one stage. The propensities are smoothed five-number summaries."""

    count: int | None
    # Its effective sample size is below the threshold `fewest_effective`.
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
    # For an ordered treatment, the rule's level against the other that it beats least clearly.
    over_other_level: Interval | None = None
    # Member s's largest odds ratio in any profile, divided by member r's.
    between_members: Interval | None = None
    # Under each tailoring variable, the p-value of the test that it does not modify the effect.
    modifiers: dict[str, Number] = {}
