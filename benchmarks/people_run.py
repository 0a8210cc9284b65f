"""Time `run path_people` on four full-size waves, against importing the libraries.

Usage: python benchmarks/people_run.py FOLDER [dta tsv sav rda]
Synthetic files are written there once, up to 0.6 GB a format. For .rda, R and the .tsv are needed.
"""

import resource
import subprocess
import sys
from pathlib import Path

from whole_run import IMPORTS, ROOT, compare, python  # It also keeps us to one core.

ROWS, COLUMNS, SMOKING = 32_320, 2_000, 11_402 / 32_320


def write_download(folder: Path, ending: str) -> None:
    import numpy as np
    import pandas as pd
    import pyreadstat

    from pathdtr.simulation.mechanism import Mechanism, simulate_cohort
    from pathdtr.simulation.public_use import public_tables

    rng = np.random.default_rng(1)
    cohort = simulate_cohort(rng, ROWS, Mechanism(young=0.5, smoking=SMOKING), members=1)
    tables = public_tables(rng, cohort)
    if ending == "rda":
        script = ROOT / "tests" / "data" / "panel" / "public_use" / "make.R"
        subprocess.run(["Rscript", script, folder.with_name("tsv"), folder], check=True)
        tables = {}
    for number, table in tables.items():
        if number.endswith("001"):
            codes = np.array([-1, -1, -1, 1, 2, 3, -8], np.int8)
            filler = rng.choice(codes, (len(table), COLUMNS - table.shape[1]))
            table = table.join(pd.DataFrame(filler, index=table.index).add_prefix("FILLER"))
        path = folder / f"DS{number}" / f"36498-{number}-Data.{ending}"
        path.parent.mkdir(parents=True, exist_ok=True)
        if ending == "sav":
            pyreadstat.write_sav(table, path, row_compress=True)
        elif ending == "dta":
            table.to_stata(path, write_index=False)
        else:
            table.to_csv(path, sep="\t", index=False)
    (folder / "SYNTHETIC.txt").write_text("SYNTHETIC data made by pathdtr. No real people.\n")


def measure(folder: Path) -> None:
    run = python("-m", "pathdtr", "run", "path_people", "--data", folder, "--out", f"{folder}-out")
    compare(f"run path_people on .{folder.name}, over the imports", run, python("-c", IMPORTS))
    print(f"  peak {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e9:.2f} GB")


if __name__ == "__main__":
    root, *asked = sys.argv[1:]
    if root in ("--write", "--measure"):
        folder = Path(asked[0])
        write_download(folder, folder.name) if root == "--write" else measure(folder)
        sys.exit()
    # Each step has a process of its own, since a child inherits its parent's peak of memory.
    for folder in (Path(root, ending) for ending in asked or ("dta", "tsv", "sav")):
        for step in ["--write"] * (not (folder / "SYNTHETIC.txt").exists()) + ["--measure"]:
            subprocess.run([sys.executable, __file__, step, folder], check=True)
