"""Keep SAS's .A to .Z and Stata's .a to .z in a numeric column.

The letter rides in the spare bits of a NaN, as in R's haven. Arithmetic treats the value as
missing, and the letter stays with its row through sorting and subsetting.
"""

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Floats

_MARK = 0x7FF8_0000_00A7_0000
_LETTER = 0xFF


def tagged(letter: str) -> float:
    return float(np.array(_MARK | ord(letter.upper()), dtype=np.uint64).view(np.float64))


def distinct_values(numbers: Floats) -> tuple[list[float | str], np.ndarray]:
    """The distinct values, with ".A" for a tagged NaN, and each row's position among them."""
    positions, bits = pd.factorize(np.ascontiguousarray(numbers).view(np.uint64), sort=True)
    values = [
        f".{chr(pattern & _LETTER)}" if pattern & ~_LETTER == _MARK else value
        for pattern, value in zip(bits.tolist(), bits.view(np.float64).tolist(), strict=True)
    ]
    return values, positions
