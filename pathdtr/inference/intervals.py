"""The blips' intervals, and whether they tell a household's best configuration from the rest."""

from dataclasses import dataclass, replace

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.inference.replication import Replicated, replicate
from pathdtr.inference.runner import Runner
from pathdtr.regime.outcome_model import Tailoring
from pathdtr.regime.problem import Problem
from pathdtr.regime.solve import Model, Solved
from pathdtr.regime.stage_data import StageData
from pathdtr.survey.replicates import household_bootstrap
from pathdtr.survey.variance import critical_value, t_table


@dataclass(frozen=True)
class Ranking:
    """For n households: the blips (4, n), and the best's lead over each, with its SE (4, n).

    `rivals` (4, n) marks the configurations that the best can't be told from.
    """

    blips: Floats
    best: Integers
    runner_up: Integers
    lead: Floats
    se: Floats
    rivals: Flags


def rank(tailoring: Tailoring, coefficients: Floats, covariance: Floats, df: float) -> Ranking:
    """A best configuration is clear if its 95% interval against each other one excludes 0."""
    blips = tailoring.blips(coefficients[None])[:, 0]
    best, runner_up = np.argsort(-blips, axis=0, kind="stable")[:2]
    chosen = tailoring.design(best)
    gaps = (chosen - tailoring.design(np.full_like(best, other)) for other in range(4))
    se = np.sqrt(np.abs([((gap @ covariance) * gap).sum(axis=1) for gap in gaps]))
    lead = blips.max(axis=0) - blips
    beaten = (lead > critical_value(df) * se) | (np.arange(4)[:, None] == best)
    return Ranking(blips, best, runner_up, lead, se, ~beaten)


# Chakraborty, Laber and Zhao's tuning constant: the smallest resample is n^(1 / (1 + alpha)).
ADAPTIVE_ALPHA = 0.1


@dataclass(frozen=True)
class BlipInference:
    table: dict[str, Floats]
    covariance: Floats
    resample_size: int | None = None


def infer_blips(
    problem: Problem, full: Solved, replicated: Replicated, runner: Runner
) -> dict[Model, BlipInference]:
    if replicated.kind == "adaptive":
        return _adaptive(problem, full, replicated, runner)
    return {
        Model(method, data.number): _plain(replicated, method, data)
        for method in problem.options.methods
        for data in problem.stages
    }


def _plain(replicated: Replicated, method: str, data: StageData) -> BlipInference:
    rows = replicated.blips(method, data)
    covariance = replicated.spread.covariance(rows)
    se = np.where(rows.any(axis=0), np.sqrt(np.diag(covariance)), np.nan)
    table = t_table(rows[0], se, replicated.spread.df)
    return BlipInference(table, covariance)


def unclear_share(replicated: Replicated, method: str, data: StageData, weights: Floats) -> float:
    """The weighted share of households with no clear best configuration."""
    rows, spread = replicated.blips(method, data), replicated.spread
    ranking = rank(data.tailoring, rows[0], spread.covariance(rows), spread.df)
    return float(np.average(ranking.rivals.any(axis=0), weights=weights))


def _adaptive(
    problem: Problem, full: Solved, replicated: Replicated, runner: Runner
) -> dict[Model, BlipInference]:
    """The m-out-of-n bootstrap. A stage's m falls as later stages have more near-ties."""
    options, base = problem.options, replicated.replicates.base
    weights = full.weighting.weights[0]
    households = int((base > 0).sum())
    runs, share = {households: replicated}, 0.0
    result: dict[Model, BlipInference] = {}
    for data in reversed(problem.stages):
        exponent = (1 + ADAPTIVE_ALPHA * (1 - round(share, 2))) / (1 + ADAPTIVE_ALPHA)
        size = round(households**exponent)
        if size not in runs:
            resamples = household_bootstrap(base, options.resamples, options.seed, size)
            runs[size] = replicate("replicate", problem, full, resamples, runner)
        for method in options.methods:
            plain = _plain(runs[size], method, data)
            table = plain.table | _pivot_intervals(runs[size].blips(method, data))
            result[Model(method, data.number)] = replace(plain, table=table, resample_size=size)
        share = max(share, unclear_share(replicated, options.balancing, data, weights))
    return result


def _pivot_intervals(rows: Floats) -> dict[str, Floats]:
    """Reflect the resamples about the estimate, which corrects for their skew and bias."""
    reflected = 2 * rows[0] - rows[1:]
    lower, upper = np.quantile(reflected, [0.025, 0.975], axis=0, method="weibull")
    beyond = np.minimum((reflected <= 0).sum(axis=0), (reflected >= 0).sum(axis=0))
    table = {"lower": lower, "upper": upper, "p_value": np.minimum(1, (2 * beyond + 1) / len(rows))}
    return {key: np.where(rows.any(axis=0), column, np.nan) for key, column in table.items()}
