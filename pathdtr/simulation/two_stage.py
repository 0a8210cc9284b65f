"""The generator of the paper's Study 2."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

import pathdtr
from pathdtr.basics.arrays import Floats, Integers
from pathdtr.simulation.generate import (
    Generator,
    draw_treatments,
    draw_utility,
    four_blips,
    household_table,
    pick,
)

TRUTH = (-0.25, 0.5, -0.25, 0.5, -0.5, 0.25)
_THRESHOLDS = (0.405, 1.735)
_LINEAR = "x11_s + x11_r + x12_h"
# The true stage 1 terms, and the mean of the stage 2 term given x11.
_RIGHT = f"{_LINEAR} + cos({np.pi} * x11_h) + I(x12_h**3) + exp(x11_h / 2)"
_HISTORY = "a1_s + a1_s:x11_s + a1_r + a1_r:x11_r + a1_s:a1_r + a1_s:a1_r:x12_h"


@dataclass(frozen=True)
class Sample:
    """`blips` and `treatments` have one entry for each stage.

    `ideal_utility` is what the best stage 2 treatment would have given, with the same luck.
    """

    table: pd.DataFrame
    free: Floats
    blips: list[Floats]
    treatments: list[Integers]
    ideal_utility: Integers

    def value(self, treatments: list[Integers]) -> float:
        """The true chance that both members benefit, under these treatments."""
        index = self.free + sum(map(pick, self.blips, treatments))
        return float(expit(index - _THRESHOLDS[1]).mean())


def simulate(rng: Generator, households: int) -> Sample:
    x11, x12 = rng.normal(size=(2, households)), rng.binomial(1, 0.5, (2, households))
    x21, x22 = 0.5 * rng.normal(x11), rng.binomial(1, 0.1 + 0.5 * x12)
    free = np.cos(np.pi * x11.sum(0)) + 0.5 * np.exp(x21.sum(0)) + 0.2 * x12.sum(0) ** 3
    blips, treatments = [], []
    for level, flag in ((x11, x12), (x21, x22)):
        count = flag.sum(axis=0)
        treatments.append(
            draw_treatments(rng, -1 + 1.15 * np.exp(level) - 0.5 * flag, -0.15 + 0.25 * count)
        )
        own = TRUTH[0] + TRUTH[1] * level
        blips.append(four_blips(own[0], own[1], TRUTH[4] + TRUTH[5] * count))
    last = np.stack([pick(blips[1], treatments[1]), blips[1].max(axis=0)])
    utility, ideal = draw_utility(rng, free + pick(blips[0], treatments[0]) + last, _THRESHOLDS)
    members = {
        "x11": x11,
        "x12": x12,
        "x21": x21,
        "x22": x22,
        "a1": treatments[0],
        "a2": treatments[1],
    }
    return Sample(household_table(members, utility=utility), free, blips, treatments, ideal)


def stages(case: int) -> list["pathdtr.Stage"]:
    """In Case 2, stage 1 has the right treatment-free terms and the wrong treatment model."""
    return [
        pathdtr.Stage(
            treatment="a1",
            treatment_free=_LINEAR if case == 1 else _RIGHT,
            blip_s="x11_s",
            blip_r="x11_r",
            blip_both="x12_h",
            propensity="exp(x11) + x12" if case == 1 else "x11 + x12",
            association="x12_h" if case == 1 else "1",
        ),
        pathdtr.Stage(
            treatment="a2",
            treatment_free=f"{_LINEAR} + {_HISTORY} + x21_s + x21_r + x22_h",
            blip_s="x21_s",
            blip_r="x21_r",
            blip_both="x22_h",
            propensity="exp(x21) + x22",
            association="x22_h",
        ),
    ]
