"""Time and memory of the recommended analysis and its tables, at 10,000 and 100,000 households.

Usage: python benchmarks/scale.py
"""

from measure import in_new_process, peak_gigabytes, pin_to_one_core, seconds

pin_to_one_core()

import json
import sys
import warnings

import numpy as np

import pathdtr
from pathdtr.simulation.path_like import history_stages, simulate_survey
from pathdtr.simulation.small_sample_studies import FAY, RECOMMENDED


def measure(households: int, continuous: bool) -> dict[str, float]:
    rng = np.random.default_rng(1)
    table = simulate_survey(rng, households).table()
    if continuous:  # No two households are then alike, so none can be merged.
        table[["white_s", "white_r"]] = table[["white_s", "white_r"]] + rng.normal(
            size=(households, 2)
        )
        table["white_h"] = table["white_s"] + table["white_r"]
    options = {"design": FAY, "jobs": 1, **RECOMMENDED}
    elapsed = seconds(lambda: pathdtr.dwpom(table, history_stages(), **options).summary())
    return {"seconds": elapsed, "gigabytes": peak_gigabytes()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", pathdtr.PathdtrWarning)
    if len(sys.argv) > 1:
        measure(500, False)  # Or the imports would pad the smaller time, and flatter the ratio.
        print(json.dumps(measure(int(sys.argv[1]), sys.argv[2] == "continuous")))
        sys.exit()
    for kind in ("categorical", "continuous"):
        small, large = (in_new_process(__file__, size, kind) for size in (10_000, 100_000))
        print(
            f"{kind} covariates: {small['seconds']:.1f} s, then {large['seconds']:.1f} s, ratio "
            f"{large['seconds'] / small['seconds']:.1f}; peak {large['gigabytes']:.2f} GB",
            flush=True,
        )
