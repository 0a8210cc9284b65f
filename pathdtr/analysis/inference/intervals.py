"""The blips' intervals, and whether they tell a household's best configuration from the rest."""

from dataclasses import dataclass, replace

import numpy as np

from pathdtr.analysis.inference.replication import Replicated, replicate
from pathdtr.analysis.inference.runner import Runner
from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.basics.thresholds import ADAPTIVE_ALPHA
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.solve import Model, Solved
from pathdtr.estimation.regime.sparse_data import variance_bound
from pathdtr.estimation.stages.outcome_model import Tailoring
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.survey.estimated import Estimated, rubin
from pathdtr.survey.replicates import household_bootstrap
from pathdtr.survey.variance import critical_value


@dataclass(frozen=True)
class Ranking:
    """Which configuration is best for each of n households, and how sure that is.

    `blips`, the best's `lead` over each configuration and its `se` are (K, n). So is `rivals`,
    which marks those that the best can't be told from.
    """

    blips: Floats
    best: Integers
    runner_up: Integers
    lead: Floats
    se: Floats
    rivals: Flags
    df: float

    def unclear_share(self, weights: Floats) -> float:
        return float(np.average(self.rivals.any(axis=0), weights=weights))


def rank(tailoring: Tailoring, rule: Floats, found: Estimated) -> Ranking:
    """The `rule` chooses. Its choice is clear if the blips as estimated put it above the others."""
    df = float(found.df.min(initial=found.design_df))
    blips = tailoring.blips(rule[None])[:, 0]
    best, runner_up = np.argsort(-blips, axis=0, kind="stable")[:2]
    chosen, each = tailoring.design(best), tailoring.members.each
    gaps = (chosen - tailoring.design(np.full_like(best, other)) for other in each)
    se = np.sqrt(np.abs([((gap @ found.covariance) * gap).sum(axis=1) for gap in gaps]))
    estimated = tailoring.blips(found.estimate[None])[:, 0]
    lead = np.take_along_axis(estimated, best[None], axis=0) - estimated
    beaten = (
        (lead > critical_value(df) * se) | (np.array(each)[:, None] == best) | ~tailoring.possible
    )
    return Ranking(blips, best, runner_up, lead, se, ~beaten, df)


@dataclass(frozen=True)
class BlipInference:
    """One method's blips at one stage. `found` includes the variance that thin data `added`."""

    table: dict[str, Floats]
    estimated: Estimated
    added: Floats
    unsupported: Flags
    resample_size: int | None = None


def infer_blips(
    problem: Problem, full: Solved, replicated: Replicated, runner: Runner
) -> dict[Model, BlipInference]:
    if replicated.kind == "adaptive":
        return _adaptive(problem, full, replicated, runner)
    return {
        Model(method, data.number): blip_inference(problem, full, replicated, method, data)
        for method in problem.options.methods
        for data in problem.stages
    }


def blip_inference(
    problem: Problem, full: Solved, replicated: Replicated, method: str, data: StageData
) -> BlipInference:
    rows, weights = replicated.blips(method, data), full.weighting.weights[0]
    plain = Estimated.from_rows(rows, replicated.variance)
    fit = full.fits[method][data.number]
    added, unsupported = variance_bound(fit, plain.covariance, weights)
    blank = unsupported | ~rows.any(axis=0)
    found = replace(plain, covariance=plain.covariance + added, blank=blank)
    return BlipInference(found.table(), found, added, unsupported)


def rubin_blips(parts: list[BlipInference]) -> BlipInference:
    found, added = rubin([p.estimated for p in parts]), np.mean([p.added for p in parts], axis=0)
    return BlipInference(
        found.table(), found, added, np.any([p.unsupported for p in parts], axis=0)
    )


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
            plain = blip_inference(problem, full, runs[size], method, data)
            # Where the resamples' spread needed a floor, their percentiles would too.
            thin = plain.unsupported | (np.diag(plain.added) > 0)
            pivots = _pivot_intervals(runs[size].blips(method, data))
            table = plain.table | {k: np.where(thin, plain.table[k], pivots[k]) for k in pivots}
            result[Model(method, data.number)] = replace(plain, table=table, resample_size=size)
        main = blip_inference(problem, full, replicated, options.balancing, data)
        ranking = rank(data.tailoring, main.estimated.estimate, main.estimated)
        share = max(share, ranking.unclear_share(data.weigh(weights)))
    return result


def _pivot_intervals(rows: Floats) -> dict[str, Floats]:
    """Reflect the resamples about the estimate, which corrects for their skew and bias."""
    reflected = 2 * rows[0] - rows[1:]
    lower, upper = np.quantile(reflected, [0.025, 0.975], axis=0, method="weibull")
    beyond = np.minimum((reflected <= 0).sum(axis=0), (reflected >= 0).sum(axis=0))
    table = {"lower": lower, "upper": upper, "p_value": np.minimum(1, (2 * beyond + 1) / len(rows))}
    return {key: np.where(rows.any(axis=0), column, np.nan) for key, column in table.items()}
