"""The demos' synthetic surveys, and the truth about them."""

from collections.abc import Callable
from functools import cache
from math import exp
from pathlib import Path

from pathdtr.basics.seeds import generator
from pathdtr.simulation.icpsr import delivery_writers, raw_tables
from pathdtr.simulation.mechanism import UNASKED_IN_PATH, Mechanism, simulate_cohort
from pathdtr.simulation.public_use import public_tables

# About 800 of these pairs are smokers who stay to the end and answer every question.
_HOUSEHOLDS, _POPULATION = 1530, 40_000
_MECHANISM = Mechanism(young=2.5, smoking=0.92, unasked=UNASKED_IN_PATH)
# As in PATH, about 11,400 of these people smoke, and 27% of those vaped in the past 30 days.
_PEOPLE = 12_670
_PEOPLE_MECHANISM = Mechanism(young=1.0, smoking=0.9, unasked=UNASKED_IN_PATH, vaping=0.6)


def demo_delivery() -> dict[str, Callable[[Path], object]]:
    rng = generator(1, "demo")
    cohort = simulate_cohort(rng, _HOUSEHOLDS, _MECHANISM)
    return delivery_writers(raw_tables(rng, cohort), demo_truth())


@cache
def demo_truth() -> str:
    people = simulate_cohort(generator(0, "population"), _POPULATION, _MECHANISM)
    gain = people.contrast("Under 35 only", "quit")
    return (
        "In these data vaping helps smokers under 35 to quit, and does nothing for older ones. The "
        'effect is exaggerated, so that 800 pairs can show it. "Under 35 only" and "Treat '
        f'everyone" both truly gain {100 * gain:.0f} points over treating no one.'
    )


def people_delivery() -> dict[str, Callable[[Path], object]]:
    rng = generator(1, "demo")
    cohort = simulate_cohort(rng, _PEOPLE, _PEOPLE_MECHANISM, members=1)
    return delivery_writers(public_tables(rng, cohort), people_truth(), study=36498)


@cache
def people_truth() -> str:
    people = simulate_cohort(generator(0, "population"), 2 * _POPULATION, _PEOPLE_MECHANISM, 1)
    gain = people.contrast("Under 35 only", "abstinent")
    return (
        "In these data vaping helps smokers under 35 to quit, and does nothing for older ones. "
        f'"Under 35 only" and "Treat everyone" both truly gain {100 * gain:.0f} points over '
        "treating no one."
    )


def trials_truth(people: bool) -> str:
    odds_ratio = exp((_PEOPLE_MECHANISM if people else _MECHANISM).young)
    return (
        f"In these data vaping multiplies the odds of quitting by the next wave by "
        f"{odds_ratio:.1f} for a smoker under 35, and does nothing for an older one"
        f"{'' if people else ' or for a partner'}. An odds ratio for all ages is in between."
    )
