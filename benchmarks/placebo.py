"""Give the RAND experiment's couples one another's visits at random, and see what is claimed.

Usage: python benchmarks/placebo.py rand_households.csv.gz    (as `pathdtr pairs rand_hie` writes)
"""

import sys
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pathdtr
from pathdtr.simulation.small_sample_studies import RECOMMENDED

RUNS, RESAMPLES = 200, 100

if __name__ == "__main__":
    warnings.simplefilter("ignore", pathdtr.PathdtrWarning)
    plan = Path(__file__).parents[1] / "analyses" / "rand_hie.toml"
    stages = [pathdtr.Stage(**stage) for stage in tomllib.loads(plan.read_text("utf-8"))["stages"]]
    table = pd.read_csv(sys.argv[1])
    visits = list(table.filter(regex=r"^visit\d"))
    for title, options in (("Recommended", RECOMMENDED), ("Defaults", {})):
        rng, found = np.random.default_rng(1), []
        for _ in range(RUNS):
            table[visits] = table[visits].to_numpy()[rng.permutation(len(table))]
            fit = pathdtr.dwpom(table, stages, resamples=RESAMPLES, **options)
            found.append(fit.table("overall"))
        runs = pd.concat(found)
        gain, claimed, rejects = 100 * runs["gain"], runs["gain_lower"] > 0, runs["p_value"] < 0.05
        print(
            f"{title}, {len(table)} couples: mean gain {gain.mean():.1f} points (MCSE "
            f"{gain.sem():.1f}), claimed in {claimed.mean():.1%}; the overall test rejects in "
            f"{rejects.mean():.1%}",
            flush=True,
        )
