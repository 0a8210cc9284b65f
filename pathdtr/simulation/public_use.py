"""Code synthetic single people as PATH's public-use files do, with skips, refusals and dropouts."""

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Integers
from pathdtr.simulation.generate import Generator
from pathdtr.simulation.longitudinal_weights import with_weights
from pathdtr.simulation.mechanism import Cohort, Variables

_VAPES_NOW = {1: "AE1003", 2: "AO1003C", 3: "AV1003EC"}
# The rates below are those of public extracts of the files. Of wave 1's 11,402 smokers, 9,282 were
# seen at wave 2, 8,218 at waves 2 and 3, and by inference 7,200 at all four.
_RESPONDING = (1.0, 0.814, 0.721, 0.631)
# The share with no answer, at each of the four waves. For other questions it is our guess.
_REFUSING = {
    "AM0030": (0.093, 0.066, 0.07, 0.054),
    "MINFIRST_CIGS": (0.01,) * 4,
    "AM0018": (0.005,) * 4,
    "AM0018_V2": (0.005,) * 4,
    "AR1045": (0.004,) * 4,
    "P30D_ECIG": (0.0005,) * 4,
    "P30D_EPRODS": (0.0005,) * 4,
}
_OTHERS_REFUSING = (0.002,) * 4
# Wave 2's vaping in the past 30 days is unknown for these shares, and has these codes' counts.
_UNKNOWN_OF_SMOKERS, _UNKNOWN_OF_OTHERS = 0.05, 0.017
_UNKNOWN_CODES = {-99999: 719, -99988: 50, -99966: 48, -99955: 38, -99911: 20, -99977: 16}


def public_tables(
    rng: Generator, cohort: Cohort, first: int = 1, unasked_code: float = -1
) -> dict[str, pd.DataFrame]:
    """Four waves from the `first` and their weights, under ICPSR's numbers.

    Smokers who were not asked about their plans at wave 1 get the `unasked_code`. Whether the real
    files have -1 or -8 there is not known.
    """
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
        if wave == 2:
            derived["P30D_ECIG"] = _after_the_skip_error(rng, x)
        tried = 2 - x[f"tried{k}"]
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
        if wave == 1:
            asked["AN0235"] = np.where(x["plan_unasked1"], unasked_code, asked["AN0235"])
        else:
            asked["AC1002_12M"] = np.where(smoker, -1, 1 + clear_year)
        columns: dict[str, object] = {"PERSONID": ids}
        for prefix, answers, refused in (("R_A_", derived, -99977), ("_", asked, -7)):
            for name, codes in answers.items():
                refuses = rng.random(people) < _REFUSING.get(name, _OTHERS_REFUSING)[k - 1]
                own = np.where(refuses & (codes >= 0), refused, codes)
                blanked = wave >= 6 and answers is derived  # As PATH does, whatever the reason.
                columns[f"R0{wave}{prefix}{name}"] = (
                    np.where(own < 0, np.nan, own) if blanked else own
                )
        tables[f"{wave}001"] = pd.DataFrame(columns)[reluctance < _RESPONDING[k - 1]]
    return with_weights(tables, ids, cohort.weights[0], cohort.psu, first)


def _after_the_skip_error(rng: Generator, x: Variables) -> Integers:
    """Wave 2's codes for vaping in 30 days. Only those who have vaped were liable to the error."""
    have_vaped, smokers = (x["ecig1"] | x["ecig2"]) == 1, x["smoker2"] == 1
    counts = np.array(list(_UNKNOWN_CODES.values()))
    codes = 2 - x["ecig2"]
    for group, share in ((smokers, _UNKNOWN_OF_SMOKERS), (~smokers, _UNKNOWN_OF_OTHERS)):
        unknown = rng.permutation(np.flatnonzero(group & have_vaped))[: round(share * group.sum())]
        codes[unknown] = rng.choice(list(_UNKNOWN_CODES), len(unknown), p=counts / counts.sum())
    return codes
