"""The demo's synthetic survey, and the truth about it."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from pathdtr.basics.seeds import generator
from pathdtr.simulation.icpsr import delivery_writers, raw_tables
from pathdtr.simulation.mechanism import Mechanism, simulate_cohort

# About 800 of these pairs are smokers who stay to the end and answer every question.
_HOUSEHOLDS, _POPULATION = 1530, 40_000
_MECHANISM = Mechanism(young=2.5, smoking=0.92)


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
