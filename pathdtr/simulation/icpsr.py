"""Write a synthetic survey as ICPSR would deliver it, with skips, refusals and dropouts."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

from pathdtr.basics.arrays import Integers
from pathdtr.simulation.generate import Generator
from pathdtr.simulation.longitudinal_weights import with_weights
from pathdtr.simulation.mechanism import Cohort

_ECIG = {1: "R01_AE1003", 2: "R02_AO1003C", 3: "R03_AV1003EC", 4: "R04_AV1003"}
# PATH's wave 1 cohort responded at these rates.
_RESPONDING = {1: 1.0, 2: 0.83, 3: 0.78, 4: 0.74}
_LABEL = "SYNTHETIC data made by pathdtr. No real people."


def raw_tables(rng: Generator, cohort: Cohort, unasked_code: float = -1) -> dict[str, pd.DataFrame]:
    """Each dataset's rows, under its ICPSR number.

    Smokers who were not asked about their plans at wave 1 get the `unasked_code`.
    """
    x = {name: values.ravel() for name, values in cohort.members.items()}
    households, people = len(cohort.psu), 2 * len(cohort.psu)
    # Sorting each pair's numbers gives member s the lower identifier.
    numbers = np.sort(rng.choice(10**9, (2, households), replace=False), axis=0).ravel()
    ids = [f"P{number:09d}" for number in numbers]

    def coded(flags: np.ndarray, yes: list[int], no: list[int], refused: int = -7) -> Integers:
        codes = np.where(flags, rng.choice(yes, people), rng.choice(no, people))
        return np.where(rng.random(people) < 0.002, refused, codes)

    def how_often(use: Integers, daily: Integers, never: list[int]) -> Integers:
        codes = coded(use, [2], never)
        return np.where((codes == 2) & (daily == 1), 1, codes)

    # In half of the households the members stay or leave together.
    tables, reluctance = {}, rng.random((2, households))
    reluctance = np.where(rng.random(households) < 0.5, reluctance[0], reluctance).ravel()
    for wave in (1, 2, 3, 4):
        prefix, smoker, present = f"R0{wave}", x[f"smoker{wave}"], reluctance < _RESPONDING[wave]
        smokes = how_often(smoker, x[f"daily{wave}"], [3] if wave == 1 else [3, -1])
        if wave > 1:  # The skip is for those with no cigarette in 12 months, and only them.
            stopped = np.where(x[f"abstinent_year{wave}"], -1, 3)
            smokes = np.where(np.isin(smokes, [3, -1]), stopped, smokes)
        columns: dict[str, object] = {
            "PERSONID": ids,
            f"{prefix}R_A_CUR_ESTD_CIGS": 2 - smoker,
            f"{prefix}R_A_AGE": x[f"age{wave}"],
            f"{prefix}_AC1003": smokes,
            f"{prefix}_AM0018": coded(x[f"college{wave}"], [5, 6, 7, 8], [1, 2, 3, 4], -8),
            f"{prefix}_AN0235": (plans := np.where(smoker, coded(x[f"plan{wave}"], [1], [2]), -1)),
            _ECIG[wave]: how_often(x[f"ecig{wave}"], x[f"daily_ecig{wave}"], [3, -1]),
        }
        if wave == 1:
            columns |= {
                "R01_AN0235": np.where(x["plan_unasked1"], unasked_code, plans),
                "R01_HHID": [f"H{number:07d}" for number in range(households)] * 2,
                "R01R_A_SEX": coded(x["male"], [1], [2], -99977),
                "R01R_A_HISP": coded(x["nonhispanic"], [2], [1], -99977),
                "R01R_A_RACECAT3": coded(x["white"], [1], [2, 3], -99988),
            }
        if wave in (2, 3):
            name = f"{prefix}_AN0105" + "_01" * (wave == 2)
            columns[name] = np.where(smoker, 2 - x[f"tried{wave}"], -1)
        if wave == 4:
            columns["R04_AN0105"] = np.where(smoker, coded(x["tried4"], [1], [2]), -1)
        tables[f"{wave}001"] = pd.DataFrame(columns)[present]
    tables = with_weights(tables, ids, cohort.weights.ravel(), np.tile(cohort.psu, 2))
    return {number: table.sort_values("PERSONID") for number, table in tables.items()}


def delivery_writers(
    tables: dict[str, pd.DataFrame], truth: str, study: int = 36231
) -> dict[str, Callable[[Path], object]]:
    """A writer for each file, under its path within the delivery. `truth` is told beside them."""

    def spss(table: pd.DataFrame) -> Callable[[Path], None]:
        questions = table.select_dtypes("integer").columns
        missing = {name: [{"lo": -99999, "hi": -1}] for name in questions}
        return lambda path: pyreadstat.write_sav(
            table, str(path), file_label=_LABEL, missing_ranges=missing, row_compress=True
        )

    return {f"DS{n}/{study}-{n}-Data.sav": spss(table) for n, table in tables.items()} | {
        "SYNTHETIC.txt": lambda path: path.write_text(f"{_LABEL}\n\n{truth}\n")
    }
