"""Write a synthetic survey as ICPSR would deliver it, with skips, refusals and dropouts."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

from pathdtr.basics.arrays import Integers
from pathdtr.simulation.generate import Generator
from pathdtr.simulation.path_like import Survey, World, fay_factors

_ECIG = {2: "R02_AO1003C", 3: "R03_AV1003EC", 4: "R04_AV1003"}
# PATH's wave 1 cohort responded at these rates. A sixth of its smokers who vape do so daily.
_RESPONDING, _VAPES = {2: 0.83, 3: 0.78, 4: 0.74}, [1, 2, 2, 2, 2, 2]
_LABEL = "SYNTHETIC data made by pathdtr. No real people."


def raw_tables(rng: Generator, survey: Survey) -> dict[str, pd.DataFrame]:
    """Each dataset's rows, under its ICPSR number."""
    x = {name: values.ravel() for name, values in survey.members.items()}
    households, people = len(survey.psu), 2 * len(survey.psu)
    # Sorting each pair's numbers gives member s the lower identifier.
    numbers = np.sort(rng.choice(10**9, (2, households), replace=False), axis=0).ravel()
    ids = [f"P{number:09d}" for number in numbers]

    def coded(flags: np.ndarray, yes: list[int], no: list[int], refused: int = -7) -> Integers:
        codes = np.where(flags, rng.choice(yes, people), rng.choice(no, people))
        return np.where(rng.random(people) < 0.002, refused, codes)

    # In half of the households the members stay or leave together.
    tables, present, reluctance = {}, np.ones(people, dtype=bool), rng.random((2, households))
    reluctance = np.where(rng.random(households) < 0.5, reluctance[0], reluctance).ravel()
    for wave in (1, 2, 3, 4):
        prefix = f"R0{wave}"
        columns: dict[str, object] = {"PERSONID": ids}
        if wave < 4:
            plans = x[f"plan{wave}"] == 1
            stopped = (
                rng.random(people) < 0.08 if wave == 1 else plans & (rng.random(people) < 0.15)
            )
            columns |= {
                f"{prefix}R_A_CUR_ESTD_CIGS": 1 + stopped,
                f"{prefix}R_A_AGE": survey.ages.ravel() + wave - 1,
                f"{prefix}_AC1003": coded(stopped, [3], [1, 1, 1, 2]),
                f"{prefix}_AM0018": coded(x[f"college{wave}"], [5, 6, 7, 8], [1, 2, 3, 4], -8),
                f"{prefix}_AN0235": np.where(stopped, -1, coded(plans, [1], [2])),
            }
        if wave == 1:
            columns |= {
                "R01_HHID": [f"H{number:07d}" for number in range(households)] * 2,
                "R01R_A_SEX": coded(x["male"], [1], [2], -99977),
                "R01R_A_HISP": coded(x["nonhispanic"], [2], [1], -99977),
                "R01R_A_RACECAT3": coded(x["white"], [1], [2, 3], -99988),
            }
        else:
            present = reluctance < _RESPONDING[wave]
            columns[_ECIG[wave]] = coded(x[f"ecig{wave}"], _VAPES, [3, -1])
        if wave == 4:
            stopped = (x["quit"] == 1) & (rng.random(people) < 0.35)
            columns["R04_AC1003"] = coded(stopped, [3, -1], [1, 2])
            columns["R04_AN0105"] = np.where(stopped, -1, coded(x["quit"], [1], [2]))
        tables[f"{wave}001"] = pd.DataFrame(columns)[present]
    psu, weight = np.tile(survey.psu, 2), survey.weights.ravel()
    weights = {
        "PERSONID": ids,
        "VARSTRAT": 1 + psu // 2,
        "VARPSU": 1 + psu % 2,
        "R04_A_A01WGT": weight,
    }
    weights |= {f"R04_A_A01WGT{k}": weight * row for k, row in enumerate(fay_factors(psu), 1)}
    tables["4111"] = pd.DataFrame(weights)[present]
    return {number: table.sort_values("PERSONID") for number, table in tables.items()}


def delivery_writers(
    tables: dict[str, pd.DataFrame], world: World
) -> dict[str, Callable[[Path], object]]:
    """A writer for each file, under its path within the delivery."""

    def spss(table: pd.DataFrame) -> Callable[[Path], None]:
        questions = table.select_dtypes("integer").columns
        missing = {name: [{"lo": -99999, "hi": -1}] for name in questions}
        return lambda path: pyreadstat.write_sav(
            table, str(path), file_label=_LABEL, missing_ranges=missing, row_compress=True
        )

    lines = [
        _LABEL,
        "",
        "The effects that made them, in the order of the report's Blips sheet:",
        *(
            f"  stage {j}: {', '.join(f'{e:g}' for e in row)}"
            for j, row in enumerate(world.effects, 1)
        ),
        "",
        "An odds ratio shrinks when averaged over what a model leaves out, so even a huge sample",
        "gives estimates a little nearer zero than these.",
    ]
    return {f"DS{n}/36231-{n}-Data.sav": spss(table) for n, table in tables.items()} | {
        "SYNTHETIC.txt": lambda path: path.write_text("\n".join(lines) + "\n")
    }
