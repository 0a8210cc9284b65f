"""A synthetic cohort's longitudinal weights, in the files and under the names that PATH uses."""

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.simulation.path_like import fay_factors

# By a cohort's first wave, the file and the name of its weights at each of the next three.
_WEIGHTS = {
    1: (("2001", "R02_A_PWGT"), ("3101", "R03_A_AWGT"), ("4111", "R04_A_A01WGT")),
    4: (("5221", "R05_A_S04WGT"), ("6121", "R06_A_A04WGT"), ("7121", "R07_A_A04WGT")),
}


def with_weights(
    waves: dict[str, pd.DataFrame], ids: list[str], base: Floats, psu: Integers, first: int = 1
) -> dict[str, pd.DataFrame]:
    """Add the weights to four `waves`' tables, whose indexes are positions among the `ids`.

    Each wave's go to all who took part up to then, whether or not they come again, and are scaled
    up for those who have left. Wave 2's are in that wave's own file.
    """
    tables, factors = dict(waves), fay_factors(psu)
    followed: Flags = np.ones(len(ids), dtype=bool)
    for wave, (number, name) in zip(list(waves.values())[1:], _WEIGHTS[first], strict=True):
        followed &= np.isin(np.arange(len(ids)), wave.index)
        weight = base * base.sum() / base[followed].sum()
        columns = {"VARSTRAT": 1 + psu // 2, "VARPSU": 1 + psu % 2, name: weight}
        columns |= {f"{name}{k}": weight * row for k, row in enumerate(factors, 1)}
        people = tables.get(number, pd.DataFrame({"PERSONID": ids})[followed])
        tables[number] = people.join(pd.DataFrame(columns))
    return tables
