"""Ways to adjust for plans to quit when a third of smokers were not asked, and vaping does nothing.

Usage: python benchmarks/unasked_plans.py
It fits path_people's first stage, with quitting by wave 2 as the outcome. The true odds ratio is 1.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import pathdtr
from pathdtr.simulation.mechanism import UNASKED_IN_PATH, Mechanism, simulate_cohort
from pathdtr.simulation.path_like import shipped_stages

SAMPLES, PEOPLE = 3, 200_000
SHIPPED = "+ plan_stated1 + C(plan_unasked1)"
# The terms that take the place of the shipped ones, and who is analysed.
WAYS = {
    "Everyone's plan, had all been asked": ("+ plan1", "smoker1 == 1"),
    "Three categories": (SHIPPED, "smoker1 == 1"),
    "Not asked taken for no plan": ("+ plan_stated1", "smoker1 == 1"),
    "The plan, among those asked": ("+ plan1", "plan_unasked1 == 0"),
    "No measure of plans": ("", "smoker1 == 1"),
}


def draw(seed: int) -> pd.DataFrame:
    mechanism = Mechanism(unasked=UNASKED_IN_PATH, vaping=0.6)
    cohort = simulate_cohort(np.random.default_rng(seed), PEOPLE, mechanism, members=1)
    table = cohort.table(replicates=False)
    return table.assign(
        under25=(table["age1"] < 25).astype(int),
        over54=(table["age1"] > 54).astype(int),
        dependent1=(table["dependence1"] > 2).astype(int),
        utility=1 - table["smoker2"],
    )


def log_odds_ratio(table: pd.DataFrame, terms: str, who: str) -> float:
    stage = shipped_stages("path_people")[0]
    formula = stage.treatment_free.replace(SHIPPED, terms)
    stage = replace(stage, treatment_free=formula, propensity=formula, blip="1")
    options = {"balancing": "orthogonal", "pseudo": "shift", "inference": "none"}
    return float(pathdtr.dwpom(table.query(who), stage, **options).blips["estimate"][0])


if __name__ == "__main__":
    warnings.simplefilter("ignore", pathdtr.PathdtrWarning)
    estimates = [
        {name: log_odds_ratio(table, *way) for name, way in WAYS.items()}
        for table in map(draw, range(SAMPLES))
    ]
    print(np.exp(pd.DataFrame(estimates).mean()).round(3).to_string())
