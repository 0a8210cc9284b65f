"""The single people of the benchmarks, and their model. It is the case `cohort` of oracle.R."""

import numpy as np
import pandas as pd

from pathdtr.simulation.mechanism import Mechanism, simulate_cohort

OUTCOME = "abstinent"


def _stage(wave: int) -> dict[str, str]:
    names = ("age", "under35_", "college", "daily", "dependence", "plan", "smokefree")
    earlier = [f"ecig{before}" for before in range(1, wave)]
    known = " + ".join(["male", "white", "nonhispanic", *(f"{n}{wave}" for n in names), *earlier])
    return {
        "treatment": f"ecig{wave}",
        "treatment_free": known,
        "blip": f"under35_{wave}",
        "propensity": known,
        "eligible": f"smoker{wave} == 1",
    }


STAGES = [_stage(wave) for wave in (1, 2, 3)]


def table(people: int) -> pd.DataFrame:
    return simulate_cohort(np.random.default_rng(1), people, Mechanism(0.7, 0.3), members=1).table()
