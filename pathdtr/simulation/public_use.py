"""Code synthetic single people as PATH's public-use files do, with skips, refusals and dropouts."""

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Integers
from pathdtr.simulation.generate import Generator
from pathdtr.simulation.longitudinal_weights import with_weights
from pathdtr.simulation.mechanism import Cohort

_VAPES_NOW = {1: "AE1003", 2: "AO1003C", 3: "AV1003EC"}
_RESPONDING, _REFUSING = (1.0, 0.83, 0.78, 0.74), 0.002


def public_tables(rng: Generator, cohort: Cohort, first: int = 1) -> dict[str, pd.DataFrame]:
    """Four waves from the `first` and their weights, under ICPSR's numbers."""
    x, people = {name: values[0] for name, values in cohort.members.items()}, len(cohort.psu)
    ids = [f"P{number:09d}" for number in np.sort(rng.choice(10**9, people, replace=False))]
    reluctance, income = rng.random(people), rng.integers(1, 6, people)

    def coded(flags: Integers, yes: list[int], no: list[int]) -> Integers:
        return np.where(flags, rng.choice(yes, people), rng.choice(no, people))

    tables = {}
    for k, wave in enumerate(range(first, first + 4), 1):
        smoker, daily, dependence = x[f"smoker{k}"], x[f"daily{k}"], x[f"dependence{k}"]
        product = "ECIG" if wave < 3 else "EPRODS"
        ages = np.digitize(x[f"age{k}"], [0, 25, 35, 45, 55, 65, *[75] * (wave < 4)])
        derived = {
            "CUR_ESTD_CIGS": 2 - smoker,
            "P30D_CIGS": 2 - smoker,
            f"P30D_{product}": 2 - x[f"ecig{k}"],
            f"EDY_{product}": 2 - x[f"daily_ecig{k}"],
            "MINFIRST_CIGS": np.where(smoker, np.array([240, 90, 45, 20, 5])[dependence], -99911),
            "PERDAY_EDY_CIGS": np.where(daily, rng.poisson(8 + 4 * dependence), -99911),
            "AGECAT7" if wave < 4 else "AGECAT6": ages,
            "AM0018" if wave < 4 else "AM0018_V2": coded(x[f"college{k}"], [4, 5], [1, 2, 3]),
            "AM0030": income,
            "SEX": 2 - x["male"],
            "HISP": 1 + x["nonhispanic"],
            "RACECAT3": coded(x["white"], [1], [2, 3]),
        }
        tried = 2 - x.get(f"tried{k}", 0)
        clear_year = x[f"abstinent_year{k}"] * (wave > 1)
        asked = {
            "AC1003": np.where(smoker, 2 - daily, np.where(clear_year, -1, 3)),
            _VAPES_NOW.get(wave, "AV1003"): np.where(
                x[f"ecig{k}"], 2 - x[f"daily_ecig{k}"], rng.choice([3, -1], people)
            ),
            "AN0235": np.where(smoker, 2 - x[f"plan{k}"], -1),
            "AN0105_01" if wave < 3 else "AN0105": np.where(smoker, tried, -1),
            "AR1045": coded(x[f"smokefree{k}"], [1], [2, 3]),
        }
        if wave > 1:
            asked["AC1002_12M"] = np.where(smoker, -1, 1 + clear_year)
        columns: dict[str, object] = {"PERSONID": ids}
        for prefix, answers, refused in (("R_A_", derived, -99977), ("_", asked, -7)):
            for name, codes in answers.items():
                own = np.where(rng.random(people) < _REFUSING, refused, codes)
                blanked = wave >= 6 and answers is derived  # As PATH does, whatever the reason.
                columns[f"R0{wave}{prefix}{name}"] = (
                    np.where(own < 0, np.nan, own) if blanked else own
                )
        tables[f"{wave}001"] = pd.DataFrame(columns)[reluctance < _RESPONDING[k - 1]]
    return with_weights(tables, ids, cohort.weights[0], cohort.psu, first)
