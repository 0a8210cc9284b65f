"""Write the small synthetic download's text files. Then run make.R, for its R files."""

from pathlib import Path

import numpy as np

from pathdtr.simulation.mechanism import UNASKED_IN_PATH, Mechanism, simulate_cohort
from pathdtr.simulation.public_use import public_tables

if __name__ == "__main__":
    rng = np.random.default_rng(1)
    cohort = simulate_cohort(rng, 120, Mechanism(smoking=0.9, unasked=UNASKED_IN_PATH), 1)
    tables = public_tables(rng, cohort)
    tables["2001"] = tables["2001"].filter(regex="^(?!VAR|R02_A_PWGT)")  # Only wave 4's weights.
    for number in ("1001", "2001", "3001", "4001", "4111"):
        path = Path(__file__).parent / "tsv" / f"DS{number}" / f"36498-{number}-Data.tsv.gz"
        tables[number].round(1).to_csv(path, sep="\t", index=False)
