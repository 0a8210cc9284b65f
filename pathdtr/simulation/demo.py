"""The demo's synthetic survey, and how its truth compares with what was estimated."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

import pathdtr
from pathdtr.basics.seeds import generator
from pathdtr.simulation.icpsr import delivery_writers, raw_tables
from pathdtr.simulation.path_like import simulate_survey
from pathdtr.simulation.small_sample_studies import TRUTHS, population, true_gain

# About 800 of these pairs are smokers who stay to the end and answer every question.
_HOUSEHOLDS, _TRUTH = 1570, "Tailoring"
TRUTH_IN_WORDS = (
    "These data were made so that, at every stage, e-cigarettes help a member under 35 and harm an "
    "older one, and treating both adds nothing extra."
)


def demo_delivery(truth: str = _TRUTH) -> dict[str, Callable[[Path], object]]:
    rng = generator(1, "demo")
    survey = simulate_survey(rng, _HOUSEHOLDS, world=TRUTHS[truth])
    return delivery_writers(raw_tables(rng, survey), survey.world)


def beside_truth(fit: "pathdtr.Fit") -> tuple[pd.DataFrame, float]:
    """The blips with their true values, and what the estimated rule would really gain."""
    blips = fit.blips.drop(columns=["se", "p_value"])
    blips.insert(3, "truth", TRUTHS[_TRUTH].effects.ravel())
    return blips, true_gain(fit, population(_TRUTH))
