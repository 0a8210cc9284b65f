"""Time and memory of reading a full-size delivery: four waves of 32,000 x 2,000, and weights.

Usage: python benchmarks/reading.py FOLDER    (about 1 GB of synthetic files are written there once)
"""

import json
import statistics
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
from measure import in_new_process, peak_gigabytes, seconds

import pathdtr
from pathdtr.simulation.icpsr import raw_tables
from pathdtr.simulation.mechanism import Mechanism, simulate_cohort

ROWS, COLUMNS, ROUNDS = 32_000, 2_000, 3


def write_delivery(folder: Path, rows: int) -> None:
    rng = np.random.default_rng(1)
    needed = {}
    cohort = simulate_cohort(rng, rows // 2, Mechanism(smoking=0.92))
    for number, table in raw_tables(rng, cohort).items():
        if number == "3101":  # Only wave 4's weights are read.
            continue
        table = table.drop(columns=table.filter(regex="^R02_A_PWGT").columns)
        needed[number] = [name for name in table if number == "4111" or name[:3] != "VAR"]
        if number != "4111":
            codes = rng.choice([-1, -1, -1, 1, 2, 3, -8], (len(table), COLUMNS - table.shape[1]))
            table = table.join(pd.DataFrame(codes, index=table.index).add_prefix("FILLER"))
        for ending in ("sav", "tsv"):
            path = folder / ending / f"DS{number}" / f"36231-{number}-Data.{ending}"
            path.parent.mkdir(parents=True, exist_ok=True)
            if ending == "sav":
                pyreadstat.write_sav(table, path, file_label="SYNTHETIC", row_compress=True)
            else:
                table.to_csv(path, sep="\t", index=False)
    (folder / "needed.json").write_text(json.dumps(needed))


def measure(folder: Path, way: str) -> dict[str, float]:
    needed, read_panel = json.loads((folder / "needed.json").read_text()), pathdtr.read_panel

    def bare() -> None:
        for number, columns in needed.items():
            path = folder / "sav" / f"DS{number}" / f"36231-{number}-Data.sav"
            pyreadstat.read_sav(path, usecols=columns, user_missing=True)

    elapsed = seconds(bare if way == "bare" else lambda: read_panel(folder / way).households())
    return {"seconds": elapsed, "gigabytes": peak_gigabytes()}


def report(root: Path) -> None:
    full, tenth = root / "full", root / "tenth"
    for folder, rows in ((full, ROWS), (tenth, ROWS // 10)):
        if not (folder / "needed.json").exists():
            write_delivery(folder, rows)
    cases = [(full, "bare"), (full, "sav"), (tenth, "sav"), (full, "tsv"), (tenth, "tsv")]
    rounds = [{case: in_new_process(__file__, *case) for case in cases} for _ in range(ROUNDS)]

    def ratio(first: tuple[Path, str], second: tuple[Path, str]) -> float:
        return statistics.median(run[first]["seconds"] / run[second]["seconds"] for run in rounds)

    for way in ("sav", "tsv"):
        runs = [run[full, way] for run in rounds]
        print(
            f".{way}: {statistics.median(run['seconds'] for run in runs):.1f} s, peak "
            f"{max(run['gigabytes'] for run in runs):.2f} GB, "
            f"{ratio((full, way), (tenth, way)):.1f} times a tenth of the rows"
        )
    print(f".tsv over .sav: {ratio((full, 'tsv'), (full, 'sav')):.2f}")
    print(
        f".sav to household table, over bare pyreadstat: {ratio((full, 'sav'), (full, 'bare')):.2f}"
    )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(json.dumps(measure(Path(sys.argv[1]), sys.argv[2])))
    else:
        report(Path(sys.argv[1]))
