"""Time whole commands against importing the libraries, and dearer fits against the plain one.

Usage: python benchmarks/whole_run.py
"""

from measure import cpu_seconds, paired, pin_to_one_core

pin_to_one_core()

import compileall
import subprocess
import sys
import tempfile
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path

import pathdtr
from pathdtr.simulation.path_like import history_stages
from pathdtr.simulation.small_sample_studies import FAY, RECOMMENDED

ROOT, ROUNDS = Path(__file__).parents[1], 5
DELIVERY = ROOT / "tests" / "reference" / "path" / "delivery"
IMPORTS = "import pandas, pyreadstat, scipy.special, formulaic, matplotlib.figure, openpyxl"


def compare(title: str, work: Callable[[], object], base: Callable[[], object]) -> None:
    """The baseline runs on both sides of the work, so that a drift in speed cancels."""
    base()
    times = []
    for _ in range(ROUNDS):
        before, worked = cpu_seconds(base), cpu_seconds(work)
        times.append((worked, (before + cpu_seconds(base)) / 2))
    print(f"{title}: {paired(times, 1)}", flush=True)


def python(*arguments: object) -> Callable[[], object]:
    command = [sys.executable, *map(str, arguments)]
    return lambda: subprocess.run(command, check=True, capture_output=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", pathdtr.PathdtrWarning)
    # pip does this as it installs, and has done it for the libraries.
    compileall.compile_dir(Path(pathdtr.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        for plan in ("path_with_history", "path_recommended", "path_pairs"):
            run = python("-m", "pathdtr", "run", plan, "--data", DELIVERY, "--out", f"{folder}/out")
            compare(f"run {plan}, over the imports", run, python("-c", IMPORTS))

    panel = pathdtr.read_panel(DELIVERY)
    table, incomplete = panel.households(), panel.households(required=["quit"])
    paper = tomllib.loads((ROOT / "analyses" / "path_paper.toml").read_text(encoding="utf-8"))
    stages, history = [pathdtr.Stage(**stage) for stage in paper["stages"]], history_stages()
    compare(
        "The orthogonal fit, pooled rule and corrected value, over the adjusted fit",
        lambda: pathdtr.dwpom(table, stages, design=FAY, **RECOMMENDED).table("overall"),
        lambda: pathdtr.dwpom(table, stages, design=FAY),
    )
    for title, options in (("the defaults", {}), ("the recommended options", RECOMMENDED)):
        compare(
            f"Twenty imputations, over one fit, with {title}",
            lambda o=options: pathdtr.dwpom(incomplete, history, design=FAY, imputations=20, **o),
            lambda o=options: pathdtr.dwpom(table, history, design=FAY, **o),
        )
