"""A synthetic PATH-like survey: clustered, unequally weighted, and with a known truth."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pathdtr
from pathdtr.basics.arrays import Floats, Integers
from pathdtr.basics.shipped import shipped
from pathdtr.simulation.generate import (
    Generator,
    draw_treatments,
    draw_utility,
    four_blips,
    household_table,
    pick,
)

STRATA, REPLICATES, RHO = 92, 100, 0.3
# By stage: treating s (intercept, under 35), treating r (the same), both (intercept, plan count).
EFFECTS = np.array(
    [
        [0.6, -1.0, 0.6, -1.0, -0.7, 0.3],
        [-0.4, 0.9, -0.4, 0.9, -0.4, 0.4],
        [0.8, 0.3, 0.5, 0.9, -1.6, 0.4],
    ]
)


@dataclass(frozen=True)
class World:
    """`vaping` is each stage's intercept, and `habit` the effect of having vaped at the last."""

    effects: Floats
    vaping: tuple[float, ...] = (-1.1, -1.1, -1.1)
    habit: float = 0.8
    thresholds: tuple[float, ...] = (0.6, 2.3)


def thin_world(effects: Sequence[float] | Floats) -> World:
    """As in PATH, under a fifth of smokers vape, and under half of those still do a wave later.

    One stage's `effects` serve for all three.
    """
    return World(np.broadcast_to(effects, EFFECTS.shape), (-2.3, -2.7, -2.7), 1.6, (0.9, 2.6))


@dataclass(frozen=True)
class Survey:
    """Members' arrays are (2, n). `psu` numbers the PSUs; two in a row make a stratum.

    `untreated` (n,) is the index with no one ever treated, and `blips` each stage's (4, n).
    """

    members: dict[str, Integers]
    ages: Integers
    psu: Integers
    weights: Floats
    world: World
    untreated: Floats
    blips: list[Floats]

    def chance_of_both(self, treatments: Sequence[Integers] | None = None) -> float:
        """The true chance that both quit, under each stage's `treatments` (2, n) or as observed."""
        treatments = treatments or [self.members[f"ecig{wave}"] for wave in (2, 3, 4)]
        index = self.untreated + sum(map(pick, self.blips, treatments))
        chances = expit(index - self.world.thresholds[-1])
        return float(np.average(chances, weights=self.weights.mean(axis=0)))

    def table(self, replicates: bool = True) -> pd.DataFrame:
        design = weight_columns(self.weights, self.psu, replicates)
        return household_table(self.members, utility=1 + self.members["quit"].sum(axis=0), **design)


def simulate_survey(
    rng: Generator, households: int, psus: int = 2 * STRATA, world: World | None = None
) -> Survey:
    """By default about half of the people vape, and the effects differ by stage and member."""
    shape, world = (2, households), world or World(EFFECTS)
    psu = rng.integers(psus, size=households)
    # Places differ in who lives there, in how readily people quit, and a little in the effects.
    mix, quitting, response = rng.normal(size=(3, psus))[:, psu] * [[0.6], [0.3], [0.15]]
    home = rng.normal(size=(3, households))

    def chance(log_odds: Floats | float) -> Integers:
        return (rng.random(shape) < expit(log_odds)).astype(np.intp)

    ages = np.clip(37 + 10 * home[0] + rng.normal(0, 9, shape), 18, 85).astype(np.intp)
    x = {
        "male": chance(0.0),
        "nonhispanic": chance(1.3 + mix + 0.8 * home[1]),
        "white": chance(0.9 + mix + 0.8 * home[1]),
    }
    college, plan, used = chance(0.7 * home[2]), chance(0.3), np.zeros(shape, dtype=np.intp)
    index = quitting - 0.15 * x["nonhispanic"].sum(axis=0) - 0.1 * x["white"].sum(axis=0)
    index += 0.2 * college.sum(axis=0)
    untreated, by_stage = index.copy(), []
    for stage, effects in enumerate(world.effects, 1):
        young = (ages + stage - 1 < 35).astype(np.intp)
        plan = chance(-0.4 + 1.4 * plan)
        used = draw_treatments(
            rng,
            world.vaping[stage - 1]
            + 0.6 * young
            + 0.5 * plan
            + 0.2 * college
            + 0.2 * x["white"]
            + world.habit * used
            - 0.1 * x["male"],
            0.5 + 0.2 * plan.sum(axis=0),
        )
        local = response * effects.any()  # Where no treatment works, it works in no place.
        blips = four_blips(
            effects[0] + effects[1] * young[0] + local,
            effects[2] + effects[3] * young[1] + local,
            effects[4] + effects[5] * plan.sum(axis=0),
        )
        index += pick(blips, used) + 0.25 * plan.sum(axis=0)
        untreated += 0.25 * plan.sum(axis=0)
        by_stage.append(blips)
        x |= {f"under35_{stage}": young, f"college{stage}": college, f"plan{stage}": plan}
        x[f"ecig{stage + 1}"] = used
    utility, first = draw_utility(rng, index, world.thresholds), rng.integers(2, size=households)
    x["quit"] = ((utility == 3) | ((utility == 2) & (first == np.arange(2)[:, None]))).astype(
        np.intp
    )
    return Survey(x, ages, psu, draw_weights(rng, ages), world, untreated, by_stage)


def draw_weights(rng: Generator, ages: Integers) -> Floats:
    """Each member's weight (members, n). Young adults are oversampled, so they weigh less."""
    shared, own = rng.normal(8, 0.35, ages.shape[1]), rng.normal(0, 0.2, ages.shape)
    return np.asarray(np.exp(shared + own - 0.4 * (ages < 25)).round(2))


def weight_columns(weights: Floats, psu: Integers, replicates: bool) -> dict[str, Floats]:
    """A household's weight is the mean of its members' `weights`."""
    weight, factors = weights.mean(axis=0), fay_factors(psu) if replicates else ()
    return {"weight": weight} | {f"weight{k}": weight * row for k, row in enumerate(factors, 1)}


def hadamard_100() -> Integers:
    """Paley's second construction over the field of 49 elements, a + b sqrt(3) modulo 7."""
    a, b = (np.subtract.outer(part, part) for part in np.divmod(np.arange(49), 7))
    conference = 1 - np.eye(50, dtype=np.intp)
    conference[1:, 1:] = np.array([0, 1, 1, -1, 1, -1, -1])[(a * a - 3 * b * b) % 7]
    matrix = np.kron(conference, [[1, 1], [1, -1]]) + np.kron(
        np.eye(50, dtype=np.intp), [[1, -1], [-1, -1]]
    )
    return np.asarray(matrix * matrix[:, :1])


def fay_factors(psu: Integers) -> Floats:
    """Each replicate's multiplier (100, n) for units in the given PSUs."""
    return np.asarray(1 + (1 - RHO) * hadamard_100()[:, 1 + psu // 2] * (1 - 2 * (psu % 2)))


def shipped_plan(name: str) -> dict[str, Any]:
    return tomllib.loads(shipped("analyses")[name].read_text(encoding="utf-8"))


def shipped_stages(name: str) -> list["pathdtr.Stage"]:
    stages = shipped_plan(name)["stages"]
    for stage in stages:
        stage["treatment_free"] = " ".join(stage["treatment_free"].split())
    return [pathdtr.Stage(**stage) for stage in stages]


def history_stages() -> list["pathdtr.Stage"]:
    return shipped_stages("path_with_history")
