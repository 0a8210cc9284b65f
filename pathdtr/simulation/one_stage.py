"""The generator of the paper's Study 1, with room to change its parts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

import pathdtr
from pathdtr.basics.arrays import Floats
from pathdtr.simulation.generate import (
    Generator,
    draw_treatments,
    draw_utility,
    four_blips,
    household_table,
    pick,
)
from pathdtr.simulation.study import Measures, best_treatments, rule_measures, term_measures

Covariates = dict[str, np.ndarray]
TRUTH = (-0.5, 1.0, -0.5, 1.0, -1.0, 0.5)
LINEAR_FREE = "x1_s + x1_r + x3_s + x3_r"
RIGHT_FREE = "cos(x1_h) + I(x1_h**3) + log(x1_s) + I(x1_r**2) + I(x3_h**3)"
RIGHT_TREATMENT = ("exp(x1) + I(x2**2) + x3 + x4", "x1_h + x3_h")
LINEAR_TREATMENT = ("x1 + x2 + x3 + x4", "1")


def paper_free(x: Covariates) -> Floats:
    s, r = x["x1"]
    return np.asarray(
        np.cos(s + r) - (s + r) ** 3 + np.log(s) - 2 * r**2 + x["x3"].sum(axis=0) ** 3
    )


def linear_free(x: Covariates) -> Floats:
    return np.asarray(0.8 * x["x1"].sum(axis=0) + 0.4 * x["x3"].sum(axis=0))


def paper_propensity(x: Covariates) -> Floats:
    return np.asarray(
        -1.15 + 0.5 * np.exp(x["x1"]) - 0.25 * x["x2"] ** 2 + 0.25 * x["x3"] + 0.6 * x["x4"]
    )


def stage(
    free: str = LINEAR_FREE, treatment: tuple[str, str] = RIGHT_TREATMENT, **options: object
) -> "pathdtr.Stage":
    formulas = {"treatment_free": free, "propensity": treatment[0], "association": treatment[1]}
    settings: dict = {
        "blip_s": "x1_s",
        "blip_r": "x1_r",
        "blip_both": "x3_h",
        **formulas,
        **options,
    }
    return pathdtr.Stage("a", **settings)


def blips_of(x: Covariates, theta: Sequence[float] | Floats) -> Floats:
    s, r, both = np.reshape(theta, (3, 2))
    return four_blips(
        s[0] + s[1] * x["x1"][0], r[0] + r[1] * x["x1"][1], both[0] + both[1] * x["x3"].sum(0)
    )


@dataclass(frozen=True)
class Sample:
    table: pd.DataFrame
    covariates: Covariates
    truth: Sequence[float]

    @property
    def true_blips(self) -> Floats:
        return blips_of(self.covariates, self.truth)

    def score(self, blips: pd.DataFrame) -> Measures:
        """How good are these estimates, and the rule that they give these same households?"""
        rule = best_treatments(blips_of(self.covariates, blips["estimate"].to_numpy()))
        return rule_measures(self.true_blips, rule) | term_measures(blips, self.truth)


def simulate(
    rng: Generator,
    households: int,
    free: Callable[[Covariates], Floats] = paper_free,
    propensity: Callable[[Covariates], Floats] = paper_propensity,
    truth: Sequence[float] = TRUTH,
    thresholds: tuple[float, ...] = (0.619, 2.197),
    extra_covariates: int = 0,
) -> Sample:
    shape = (2, households)
    x: Covariates = {
        "x1": 1 - rng.random(shape),
        "x2": rng.normal(size=shape),
        "x3": rng.binomial(1, 0.5, shape),
        "x4": rng.binomial(1, 0.75, shape),
    }
    x |= {f"x{5 + k}": rng.normal(size=shape) for k in range(extra_covariates)}
    a = draw_treatments(rng, propensity(x), -0.25 + 0.25 * x["x1"].sum(0) + 0.5 * x["x3"].sum(0))
    blips = blips_of(x, truth)
    utility = draw_utility(rng, free(x) + pick(blips, a), thresholds)
    # As in the authors' scripts, a single success goes to s if s's own realised blip is larger.
    s_first = a[0] * blips[1] > a[1] * blips[2]
    y = np.where(utility == 2, np.stack([s_first, ~s_first]), utility > 2).astype(np.intp)
    return Sample(household_table({**x, "a": a, "y": y}, utility=utility), x, truth)
