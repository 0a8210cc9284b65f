"""Time and memory of the recommended analysis and its tables, at one size and at ten times that.

Usage: python benchmarks/scale.py [categorical] [continuous] [people]
"""

from measure import cpu_seconds, in_new_process, peak_gigabytes, pin_to_one_core

pin_to_one_core()

import json
import sys
import warnings

import numpy as np
import smokers

import pathdtr
from pathdtr.simulation.path_like import history_stages, simulate_survey
from pathdtr.simulation.small_sample_studies import FAY, RECOMMENDED

# The smaller size. The first two are households, with covariates of that kind.
SIZES = {"categorical": 10_000, "continuous": 10_000, "people": 7000}


def measure(rows: int, kind: str) -> dict[str, float]:
    rng = np.random.default_rng(1)
    if kind == "people":
        table, outcome = smokers.table(rows), smokers.OUTCOME
        stages = [pathdtr.Stage(**stage) for stage in smokers.STAGES]
    else:
        table, outcome, stages = simulate_survey(rng, rows).table(), "utility", history_stages()
    if kind == "continuous":  # No two households are then alike, so none can be merged.
        table[["white_s", "white_r"]] = table[["white_s", "white_r"]] + rng.normal(size=(rows, 2))
        table["white_h"] = table["white_s"] + table["white_r"]
    options = {"design": FAY, "jobs": 1, **RECOMMENDED}
    seconds = cpu_seconds(lambda: pathdtr.dwpom(table, stages, outcome, **options).summary())
    return {"seconds": seconds, "gigabytes": peak_gigabytes()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", pathdtr.PathdtrWarning)
    if sys.argv[1:] and sys.argv[1].isdigit():
        # Or the imports would pad the smaller time, and flatter the ratio.
        measure(500, "categorical")
        print(json.dumps(measure(int(sys.argv[1]), sys.argv[2])))
        sys.exit()
    for kind in sys.argv[1:] or SIZES:
        small, large = (in_new_process(__file__, times * SIZES[kind], kind) for times in (1, 10))
        print(
            f"{kind}: {small['seconds']:.1f} s, then {large['seconds']:.1f} s, ratio "
            f"{large['seconds'] / small['seconds']:.1f}; peak {large['gigabytes']:.2f} GB",
            flush=True,
        )
