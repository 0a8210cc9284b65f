"""The demos' synthetic surveys, and the truth about them.

Stating the true rule takes a large effect, which the reader is told. The study "demos" measures how
often each demo states it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from math import exp, log
from pathlib import Path

import pandas as pd

from pathdtr.basics.seeds import generator
from pathdtr.simulation.generate import Generator
from pathdtr.simulation.icpsr import delivery_writers, raw_tables
from pathdtr.simulation.mechanism import POLICIES, UNASKED_IN_PATH, Mechanism, simulate_cohort
from pathdtr.simulation.public_use import public_tables

_POPULATION = 80_000  # People, from whom the truth is worked out.


@dataclass(frozen=True)
class Demo:
    """Of the `homes`, about `analysed` smoke, stay to the end and answer every question."""

    members: int
    homes: int
    analysed: int
    mechanism: Mechanism
    outcome: str
    # How a real sample compares.
    in_path: str

    def tables(self, rng: Generator) -> dict[str, pd.DataFrame]:
        """Each file's rows, under its ICPSR number."""
        cohort = simulate_cohort(rng, self.homes, self.mechanism, self.members)
        return public_tables(rng, cohort) if self.members == 1 else raw_tables(rng, cohort)

    def delivery(self, of_trials: bool = False) -> dict[str, Callable[[Path], object]]:
        tables, truth = self.tables(generator(1, "demo")), self.truth(of_trials)
        if self.members == 1:
            return delivery_writers(tables, truth, study=36498)
        return delivery_writers(tables, truth)

    def truth(self, of_trials: bool = False) -> str:
        young, old = exp(self.mechanism.young), exp(self.mechanism.old)
        for_the_old = "does nothing" if old == 1 else f"by {old:.1f}"
        partner = " It does nothing for a partner." if self.members == 2 else ""
        vaping, other_level, rule = "vaping", "", "to treat those under 35"
        if self.mechanism.some_days:
            vaping, rule = "daily vaping", f'{rule}, at the level "Daily"'
            other_level = (
                " With vaping on some days, each group's odds are "
                f"{exp(self.mechanism.some_days):.1f} times those with daily vaping."
            )
        effect = (
            f"In these data {vaping} multiplies the odds of quitting by the next wave by "
            f"{young:.1f} for a smoker under 35, and {for_the_old} for an older one."
            f"{other_level}{partner} So the true rule is {rule}."
        )
        if of_trials:
            size = "An estimate for all ages is an average over both groups."
        else:
            points = {name: 100 * value for name, value in true_differences(self).items()}
            size = (
                f"The true risk difference is {points['Under 35 only']:.0f} percentage points for "
                f'"Under 35 only", and {points["Treat everyone"]:.0f} for "Treat everyone".'
            )
        return f"{effect} {size} The effect is exaggerated. {self.in_path}"


@cache
def true_differences(demo: Demo) -> dict[str, float]:
    """What each of `POLICIES` adds to a member's probability of the outcome."""
    rng, homes = generator(0, "population"), _POPULATION // demo.members
    cohort = simulate_cohort(rng, homes, demo.mechanism, demo.members)
    untreated = cohort.under(lambda *_: 0).share(demo.outcome)
    return {
        name: cohort.under(policy).share(demo.outcome) - untreated
        for name, policy in POLICIES.items()
    }


# Vaping hinders the old, so that the tailored rule is truly better than treating everyone.
PAIRS = Demo(
    members=2,
    homes=4900,
    analysed=2500,
    mechanism=Mechanism(young=1.8, old=-0.4, smoking=0.92, unasked=UNASKED_IN_PATH, vaping=1.0),
    outcome="quit",
    in_path="A real sample will be smaller, with fewer who vape, and will seldom show a rule.",
)
# As in PATH, about 11,400 of these people smoke, and 27% of those vaped in the past 30 days.
PEOPLE = Demo(
    members=1,
    homes=12_670,
    analysed=7000,
    mechanism=Mechanism(young=1.5, smoking=0.9, unasked=UNASKED_IN_PATH, vaping=0.6),
    outcome="abstinent",
    in_path="The sample is as large as PATH's. Most real ones will be smaller, and show no rule.",
)
# path_people_trials has two levels of vaping, and a rule must name one. So here they differ: among
# the young, by about five standard errors. Both hinder the old, so each group has one best level.
PEOPLE_WITH_LEVELS = replace(
    PEOPLE, mechanism=replace(PEOPLE.mechanism, old=-0.4, some_days=log(0.5))
)
