"""Set pathdtr's CPU time beside that of tests/reference/oracle.R, and check that they agree.

Usage: python benchmarks/speed.py [pairs] [people]    (needs R with the ordinal and survey packages)
"""

from measure import median_seconds, paired, pin_to_one_core

pin_to_one_core()

import re
import subprocess
import sys
import tempfile
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import smokers
from statsmodels.miscmodels.ordinal_model import OrderedModel

import pathdtr

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
METHODS = ("none", "independent", "ipw", "overlap", "adjusted")
CLM = """
d <- read.csv(commandArgs(TRUE)[1])
fit <- function() ordinal::clm(ordered(utility) ~ x1_s + x1_r + x3_s + x3_r + a_s + a_r, data = d)
slopes <- fit()$beta
cat(sum(system.time(for (i in 1:50) summary(fit()))[1:2]) / 50, format(slopes, digits = 12))
"""


def rscript(*arguments: object) -> str:
    command = ["Rscript", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def compare_dwpom(
    title: str, methods: tuple[str, ...], draws: int, rounds: int, case: str = "path"
) -> None:
    plan = tomllib.loads((ROOT / "analyses" / "path_paper.toml").read_text())
    if case == "path":
        table, outcome = pd.read_csv(REFERENCE / "path" / "households.csv.gz"), "utility"
    else:
        table, outcome, plan["stages"] = smokers.table(7000), smokers.OUTCOME, smokers.STAGES
    options = {"pseudo": "draws", "draws": draws} if draws else {}

    def ours() -> pd.DataFrame:
        stages, design = (
            [pathdtr.Stage(**s) for s in plan["stages"]],
            pathdtr.SurveyDesign(**plan["design"]),
        )
        return pathdtr.dwpom(
            table, stages, outcome, design=design, compare=methods, jobs=1, **options
        ).comparison

    found, times = ours(), []
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(source := f"{folder}/table.csv", index=False)
        settings = (",".join(methods), draws, 100, "expected", outcome)
        for _ in range(rounds):
            # Ours runs on both sides of R's, so that a drift in the machine's speed cancels.
            before = median_seconds(ours, 7)
            output = rscript(REFERENCE / "oracle.R", case, source, f"{folder}/r.csv", *settings)
            theirs = float(re.findall(r"[\d.]+(?= seconds)", output)[0])
            times.append((theirs, (before + median_seconds(ours, 7)) / 2))
        expected = pd.read_csv(f"{folder}/r.csv")
    # The two programs draw different random numbers, so with draws only the last stage can agree.
    rows = expected["stage"] == 3 if draws else slice(None)
    np.testing.assert_allclose(
        found["estimate"][rows], expected["estimate"][rows], rtol=0, atol=1e-6
    )
    np.testing.assert_allclose(found["se"][rows], expected["se"][rows], rtol=1e-5)
    print(f"{title}, R over pathdtr: {paired(times, 0)}", flush=True)


def compare_one_fit() -> None:
    source, terms = (
        REFERENCE / "study1" / "households.csv.gz",
        ["x1_s", "x1_r", "x3_s", "x3_r", "a_s", "a_r"],
    )
    table = pd.read_csv(source)

    def ours() -> pd.Series:
        return pathdtr.ordinal_regression(f"utility ~ {' + '.join(terms)}", table).coefficients[
            "estimate"
        ][2:]

    def statsmodels() -> pd.Series:
        return (
            OrderedModel(table["utility"], table[terms], distr="logit")
            .fit(method="newton", disp=False)
            .params[:6]
        )

    clm, *slopes = map(
        float,
        rscript("-e", " ".join(f"{line};" for line in CLM.strip().splitlines()), source).split(),
    )
    np.testing.assert_allclose(ours(), slopes, atol=1e-6)
    np.testing.assert_allclose(ours(), statsmodels(), atol=1e-4)
    mine, theirs = median_seconds(ours, 50), median_seconds(statsmodels, 7)
    print(
        f"One ordinal fit, 3,000 rows: pathdtr {1000 * mine:.1f} ms, clm {1000 * clm:.0f} ms "
        f"(ratio {clm / mine:.1f}), OrderedModel {1000 * theirs:.0f} ms (ratio {theirs / mine:.0f})"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", pathdtr.PathdtrWarning)
    wanted = sys.argv[1:] or ["pairs", "people"]
    if "pairs" in wanted:
        compare_one_fit()
        compare_dwpom("adjusted", ("adjusted",), draws=0, rounds=3)
        compare_dwpom("All five methods", METHODS, draws=0, rounds=3)
        compare_dwpom("adjusted, 15 draws", ("adjusted",), draws=15, rounds=1)
    if "people" in wanted:
        compare_dwpom("7,000 people, adjusted", ("adjusted",), draws=0, rounds=1, case="cohort")
