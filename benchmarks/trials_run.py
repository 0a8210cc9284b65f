"""CPU time of the stacked trials' plans over that of the imports, and of ten times the rows.

Usage: python benchmarks/trials_run.py FOLDER [ROUNDS] [pairs] [people] [scale]
Synthetic files are written there once. The people's four full-size waves take 0.3 GB.
"""

import os
import statistics
import subprocess
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

from people_run import write_download
from whole_run import IMPORTS  # It also keeps us to one core.

SMALLER_PAIRS = 1100


def cost(*arguments: object) -> tuple[float, float]:
    """A new Python process's CPU seconds and peak gigabytes."""
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: python {' '.join(map(str, arguments))}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9


def over_the_imports(plan: str, data: Path, rounds: int) -> None:
    ratios, before = [], cost("-c", IMPORTS)[0]
    for _ in range(rounds):
        seconds, peak = cost("-m", "pathdtr", "run", plan, "--data", data, "--out", f"{data}-out")
        after = cost("-c", IMPORTS)[0]
        ratios.append(2 * seconds / (before + after))
        before = after
    print(
        f"run {plan}: {seconds:.1f} s, {statistics.median(ratios):.1f} times the imports "
        f"({min(ratios):.1f} to {max(ratios):.1f} in {rounds} rounds); peak {peak:.2f} GB",
        flush=True,
    )


def write_files(kind: str, folder: Path) -> None:
    from pathdtr.data.files.output import write_all
    from pathdtr.simulation.demo import PAIRS

    if kind == "people":
        write_download(folder, "dta")
    else:
        write_all(folder, replace(PAIRS, homes=1530).delivery())


def ten_times_the_rows() -> None:
    import numpy as np

    import pathdtr
    from pathdtr.simulation.mechanism import Mechanism, simulate_cohort
    from pathdtr.simulation.path_like import shipped_stages
    from pathdtr.simulation.small_sample_studies import FAY, RECOMMENDED
    from pathdtr.simulation.trial_studies import stacked_trials

    def seconds(pairs: int) -> float:
        cohort = simulate_cohort(np.random.default_rng(1), pairs, Mechanism(0.5, dropout=0.027))
        table, stages = stacked_trials(cohort), shipped_stages("path_pairs_trials")
        started = time.process_time()
        pathdtr.dwpom(table, stages, design=FAY, cluster="pair", jobs=1, **RECOMMENDED).summary()
        return time.process_time() - started

    warnings.simplefilter("ignore", pathdtr.PathdtrWarning)
    seconds(300)  # Or the imports would pad the smaller time, and flatter the ratio.
    small, large = seconds(SMALLER_PAIRS), seconds(10 * SMALLER_PAIRS)
    print(f"Ten times the rows: {small:.1f} s, then {large:.1f} s, ratio {large / small:.1f}")


if __name__ == "__main__":
    root, *asked = sys.argv[1:]
    if root == "--write":
        write_files(asked[0], Path(asked[1]))
        sys.exit()
    rounds = int(asked.pop(0)) if asked and asked[0].isdigit() else 3
    for kind in asked or ("pairs", "people", "scale"):
        if kind == "scale":
            ten_times_the_rows()
            continue
        folder = Path(root, kind)
        # In a process of its own, since a child inherits its parent's peak of memory.
        if not (folder / "SYNTHETIC.txt").exists():
            cost(__file__, "--write", kind, folder)
        over_the_imports(f"path_{kind}_trials", folder, rounds)
