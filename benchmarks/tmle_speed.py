"""Time TMLE beside the R oracle's, in CPU seconds, and check that the answers agree.

Usage: python benchmarks/tmle_speed.py [REPLICATES_FOR_R]    (needs R with ordinal and survey)
The case is 7,000 people, three stages, three policies and 100 replicates. R repeats the same work
under each set of weights. So it may be given fewer replicates, and its time is then scaled up.
"""

from measure import pin_to_one_core

pin_to_one_core()

import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import smokers
from scipy.special import expit

import pathdtr
from pathdtr.analysis.inference.analysis import analyse
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.values.policy_values import value_policies
from pathdtr.api.variants import Question
from pathdtr.estimation.policies.policy import TREAT_EVERYONE, named_policies
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.regime.weighting import weigh

REPLICATES = 100
ORACLE = Path(__file__).parents[1] / "tests" / "reference" / "oracle" / "load.R"
# It prints its seconds before the loop over weights and in it, and then each risk and its SE.
SCRIPT = """
arguments <- commandArgs(TRUE)
source(arguments[1], chdir = TRUE)
table <- read.csv(arguments[2])
seconds <- function(work) sum(system.time(work)[1:2])
policies <- lapply(c("FALSE", "TRUE", "under35_# == 1"), treat_if)
everybody <- list(rep(TRUE, nrow(table)))
before <- seconds({
  design <- fay_design(table, 0.3)
  stages <- lapply(cases$cohort, prepare_stage, table)
})
loop <- seconds(
  values <- follower_values(tmle_risks, stages, policies, table$abstinent, everybody, design)
)
answer <- function(value) c(value$risks[1], sqrt(replicate_covariance(value$risks, design$tau)))
cat(format(c(before, loop, sapply(values, answer)), digits = 12))
"""


def ours(table: pd.DataFrame) -> tuple[float, list[float]]:
    """From the DataFrame to each risk and its SE. The blips' own fit is not TMLE's, nor timed."""
    stages = [pathdtr.Stage(**stage) for stage in smokers.STAGES]
    design = pathdtr.SurveyDesign(weight="weight", replicates=r"weight\d+", method="fay", rho=0.3)
    young = {"Under 35 only": [f"under35_{wave} == 1" for wave in (1, 2, 3)]}
    runner = Runner(jobs=1)

    started = time.process_time()
    setup = Question(table, stages, smokers.OUTCOME, design, Options(policies=young)).set_up(runner)
    # TMLE takes the full sample's propensities from the blips' fit, so they are charged to it here.
    weigh(setup.problem, setup.design.base[None])
    seconds = time.process_time() - started
    analysis = analyse(setup, runner, brief=True)

    started = time.process_time()
    policies = [TREAT_EVERYONE, *named_policies(setup.problem)]
    values = value_policies(analysis, lambda problem: problem, policies, ["tmle"])["tmle"][0]
    seconds += time.process_time() - started

    answers = []
    for value in values.values():
        contrast = value.against_practice
        risk = float(expit(contrast.log_odds[-1]))
        se = np.linalg.norm(contrast.deviations + contrast.reference_deviations)
        answers += [risk, float(risk * (1 - risk) * se)]
    return seconds, answers


def theirs(table: pd.DataFrame) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(source := f"{folder}/table.csv", index=False)
        (script := Path(folder) / "tmle.R").write_text(SCRIPT)
        command = ["Rscript", str(script), str(ORACLE), source]
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return [float(number) for number in output.split()]


if __name__ == "__main__":
    warnings.simplefilter("ignore", pathdtr.PathdtrWarning)
    for_r = int(sys.argv[1]) if sys.argv[1:] else REPLICATES
    whole = smokers.table(7000)
    fewer = whole.drop(columns=[f"weight{k}" for k in range(for_r + 1, REPLICATES + 1)])
    answers = np.array(ours(fewer)[1])

    # Ours runs on both sides of R's, so that a drift in the machine's speed cancels.
    times = [ours(whole)[0] for _ in range(2)]
    before, loop, *expected = theirs(fewer)
    times += [ours(whole)[0] for _ in range(2)]

    np.testing.assert_allclose(answers[::2], expected[::2], rtol=0, atol=1e-6)
    np.testing.assert_allclose(answers[1::2], expected[1::2], rtol=1e-4)
    in_r, in_pathdtr = before + loop * (1 + REPLICATES) / (1 + for_r), statistics.median(times)
    print(
        f"TMLE, R over pathdtr: {in_r:.3g} s over {in_pathdtr:.3g} s, "
        f"ratio {in_r / in_pathdtr:.0f} (R ran {for_r} replicates)"
    )
