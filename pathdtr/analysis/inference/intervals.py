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


def rank(tailoring: Tailoring, rule: Floats, estimated: Estimated) -> Ranking:
    """The `rule` chooses. Its choice is clear if the `estimated` blips put it above the others.

    Each comparison is a 95% interval of its own, with no allowance for having chosen the best.
    """
    configurations = np.array(tailoring.members.each)
    df = float(estimated.df.min(initial=estimated.design_df))
    rule_blips = tailoring.blips(rule[None])[:, 0]
    best, runner_up = np.argsort(-rule_blips, axis=0, kind="stable")[:2]

    estimated_blips = tailoring.blips(estimated.estimate[None])[:, 0]
    lead = np.take_along_axis(estimated_blips, best[None], axis=0) - estimated_blips
    best_columns, variances = tailoring.design(best), []
    for other in configurations:
        contrast = best_columns - tailoring.design(np.full_like(best, other))
        variances.append(((contrast @ estimated.covariance) * contrast).sum(axis=1))
    se = np.sqrt(np.abs(variances))

    is_alternative = (configurations[:, None] != best) & tailoring.possible
    is_beaten = lead > critical_value(df) * se
    return Ranking(
        blips=rule_blips,
        best=best,
        runner_up=runner_up,
        lead=lead,
        se=se,
        rivals=is_alternative & ~is_beaten,
        df=df,
    )


@dataclass(frozen=True)
class BlipInference:
    """One method's blips at one stage."""

    table: dict[str, Floats]
    estimated: Estimated
    # What the lower bound for sparse data added to the `estimated` covariance, (B, B).
    added: Floats
    # The blips whose effective sample size is too small for any interval.
    too_sparse: Flags
    # The adaptive bootstrap's.
    resample_size: int | None = None

    @property
    def is_bounded(self) -> Flags:
        """The blips whose variance the lower bound raised."""
        return np.diag(self.added) > 0


def infer_blips(
    problem: Problem, full: Solved, replicated: Replicated, runner: Runner
) -> dict[Model, BlipInference]:
    """The intervals of every method's blips at every stage."""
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
    """t intervals from the replicate variance, raised to the model's where the data are sparse.

    Before the last stage they suppose that few households are near a tie at a later one, since the
    maximum over configurations is not smooth there.
    """
    rows = replicated.blips(method, data)
    design_based = Estimated.from_rows(rows, replicated.variance)
    fit = full.fits[method][data.number]
    added, too_sparse = variance_bound(fit, design_based.covariance, full.weighting.weights[0])
    forced_to_zero = ~rows.any(axis=0)
    estimated = replace(
        design_based, covariance=design_based.covariance + added, blank=too_sparse | forced_to_zero
    )
    return BlipInference(
        table=estimated.table(), estimated=estimated, added=added, too_sparse=too_sparse
    )


def rubin_blips(imputations: list[BlipInference]) -> BlipInference:
    """Combine the same blips from each completed table, by Rubin's rules."""
    estimated = rubin([blips.estimated for blips in imputations])
    return BlipInference(
        table=estimated.table(),
        estimated=estimated,
        added=np.mean([blips.added for blips in imputations], axis=0),
        too_sparse=np.any([blips.too_sparse for blips in imputations], axis=0),
    )


def _adaptive(
    problem: Problem, full: Solved, replicated: Replicated, runner: Runner
) -> dict[Model, BlipInference]:
    """Chakraborty, Laber and Zhao's m-out-of-n bootstrap, for independent households.

    A stage's resamples have n^((1 + alpha (1 - q)) / (1 + alpha)) clusters, where q is the largest
    share of households at any later stage whose best configuration is unclear.
    """
    options, design = problem.options, replicated.replicates
    weights = full.weighting.weights[0]
    households = design.clusters.count(design.base > 0)
    runs_by_size = {households: replicated}
    unclear_share = 0.0
    blips: dict[Model, BlipInference] = {}
    for data in reversed(problem.stages):
        exponent = (1 + ADAPTIVE_ALPHA * (1 - round(unclear_share, 2))) / (1 + ADAPTIVE_ALPHA)
        size = round(households**exponent)
        if size not in runs_by_size:
            resamples = household_bootstrap(design, options.resamples, options.seed, size)
            runs_by_size[size] = replicate("replicate", problem, full, resamples, runner)
        run = runs_by_size[size]
        for method in options.methods:
            inference = blip_inference(problem, full, run, method, data)
            table = _with_percentiles(inference, run.blips(method, data))
            blips[Model(method, data.number)] = replace(inference, table=table, resample_size=size)
        main = blip_inference(problem, full, replicated, options.balancing, data).estimated
        ranking = rank(data.tailoring, main.estimate, main)
        unclear_share = max(unclear_share, ranking.unclear_share(data.weigh(weights)))
    return blips


def _with_percentiles(inference: BlipInference, rows: Floats) -> dict[str, Floats]:
    """The table with basic bootstrap intervals, from the estimates and resamples (1 + R, B).

    A blip whose resamples vary too little for its variance would have too narrow percentiles as
    well, so it keeps its t interval.
    """
    keeps_t = inference.too_sparse | inference.is_bounded
    table = dict(inference.table)
    for name, column in _basic_intervals(rows).items():
        table[name] = np.where(keeps_t, table[name], column)
    return table


def _basic_intervals(rows: Floats) -> dict[str, Floats]:
    """Reflect the resamples about the estimate, which corrects for their skew and bias."""
    reflected = 2 * rows[0] - rows[1:]
    lower, upper = np.quantile(reflected, [0.025, 0.975], axis=0, method="weibull")
    beyond_zero = np.minimum((reflected <= 0).sum(axis=0), (reflected >= 0).sum(axis=0))
    p_value = np.minimum(1, (2 * beyond_zero + 1) / len(rows))
    table = {"lower": lower, "upper": upper, "p_value": p_value}
    return {name: np.where(rows.any(axis=0), column, np.nan) for name, column in table.items()}
