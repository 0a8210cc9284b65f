"""Choose the variance method, and give each stage's blips their intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pathdtr.arrays import Floats
from pathdtr.errors import PathdtrError
from pathdtr.regime.certainty import rank
from pathdtr.regime.options import Options
from pathdtr.regime.procedure import Coefficients, Procedure
from pathdtr.regime.replication import Runner
from pathdtr.regime.sample import StageData
from pathdtr.regime.sandwich import stage_influence
from pathdtr.regime.stage import Stage
from pathdtr.survey.replicates import Replicates, household_bootstrap, no_replicates
from pathdtr.survey.resolve import Inference
from pathdtr.survey.variance import Spread, linearise, t_table

# Chakraborty, Laber and Zhao's tuning constant: the smallest resample is n^(1 / (1 + alpha)).
ADAPTIVE_ALPHA = 0.1
_NOISE = 1e-7


@dataclass(frozen=True)
class Replicated:
    """Coefficients (1 + R, P) with their variance formula, and the weights behind them.

    A sandwich has stand-in replicates, no replicate weights, and each household's `influence`.
    """

    kind: Inference
    replicates: Replicates
    coefficients: Coefficients
    spread: Spread
    influence: Coefficients | None = None


@dataclass(frozen=True)
class BlipInference:
    table: dict[str, Floats]
    covariance: Floats
    resample_size: int | None = None


def choose(options: Options, stages: Sequence[Stage], design: Replicates) -> Inference:
    smooth = len(stages) == 1 and not (
        stages[0].learner is not None
        or options.margins == "exchangeable"
        or options.completeness
        or options.folds
    )
    kind = options.inference
    if kind == "auto":
        return "replicate" if len(design) else "sandwich" if smooth else "bootstrap"
    if kind == "replicate" and not len(design):
        raise PathdtrError(
            'inference = "replicate" needs a design with replicate weights, or with strata and '
            'PSUs. Give one, or use "auto".'
        )
    if kind == "sandwich" and not smooth:
        raise PathdtrError(
            "The sandwich covers one stage, without a learner, exchangeable margins, folds or "
            'completeness weights. Use inference = "bootstrap".'
        )
    if kind == "adaptive" and len(design):
        raise PathdtrError(
            "The adaptive bootstrap resamples independent households, so it can't allow for "
            'replicate weights, strata or PSUs. Use inference = "replicate".'
        )
    return kind


def replicate(
    kind: Inference, procedure: Procedure, design: Replicates, full: Coefficients, runner: Runner
) -> Replicated:
    options, base = procedure.options, design.base
    if kind == "sandwich":
        influence = stage_influence(procedure, base)
        rows, spread = linearise(
            np.hstack([full[key][0] for key in full]),
            np.hstack([influence[key] for key in full])[base > 0],
        )
        parts = np.split(rows, np.cumsum([part.shape[1] for part in full.values()])[:-1], axis=1)
        description = "a sandwich estimator that allows for the estimated balancing weights"
        coefficients = dict(zip(full, parts, strict=True))
        return Replicated(kind, no_replicates(base, description), coefficients, spread, influence)
    if kind == "none":
        design = no_replicates(base)
    elif kind != "replicate":
        design = household_bootstrap(base, options.resamples, options.seed)
    coefficients = runner.replicate(
        "Fitting replicates", lambda weights, _: procedure.coefficients(weights), design, full
    )
    _clear_rounding_noise(coefficients, procedure)
    return Replicated(kind, design, coefficients, design.spread)


def _clear_rounding_noise(coefficients: Coefficients, procedure: Procedure) -> None:
    """A blip that a later model forces to 0 would otherwise get a p-value made of noise."""
    for data in procedure.sample.stages[:-1]:
        scale = data.outcome.predictors.scale[data.source]
        for method in procedure.options.methods:
            rows = coefficients[method, data.number]
            slopes = rows[:, rows.shape[1] - len(scale) :]
            slopes[:, np.abs(slopes).max(axis=0) * scale < _NOISE] = 0


def blip_rows(replicated: Replicated, method: str, data: StageData) -> Floats:
    rows = replicated.coefficients[method, data.number]
    return rows[:, rows.shape[1] - data.tailoring.width :]


def blip_inference(replicated: Replicated, method: str, data: StageData) -> BlipInference:
    rows = blip_rows(replicated, method, data)
    covariance = replicated.spread.covariance(rows)
    se = np.where(rows.any(axis=0), np.sqrt(np.diag(covariance)), np.nan)
    table = t_table(rows[0], se, replicated.spread.df)
    return BlipInference(table, covariance)


def unclear_share(replicated: Replicated, method: str, data: StageData, weights: Floats) -> float:
    """The weighted share of households with no clear best configuration."""
    rows, spread = blip_rows(replicated, method, data), replicated.spread
    ranking = rank(data.tailoring, rows[0], spread.covariance(rows), spread.df)
    return float(np.average(ranking.rivals.any(axis=0), weights=weights))


def adaptive_inference(
    replicated: Replicated, procedure: Procedure, weights: Floats, runner: Runner
) -> dict[tuple[str, int], BlipInference]:
    """The m-out-of-n bootstrap. A stage's m falls as later stages have more near-ties."""
    options, base = procedure.options, replicated.replicates.base
    full = {key: rows[:1] for key, rows in replicated.coefficients.items()}
    households = int((base > 0).sum())
    runs, share = {households: replicated}, 0.0
    result: dict[tuple[str, int], BlipInference] = {}
    for data in reversed(procedure.sample.stages):
        exponent = (1 + ADAPTIVE_ALPHA * (1 - round(share, 2))) / (1 + ADAPTIVE_ALPHA)
        size = round(households**exponent)
        if size not in runs:
            resamples = household_bootstrap(base, options.resamples, options.seed, size)
            runs[size] = replicate("replicate", procedure, resamples, full, runner)
        for method in options.methods:
            plain = blip_inference(runs[size], method, data)
            table = plain.table | _pivot_intervals(blip_rows(runs[size], method, data))
            result[method, data.number] = replace(plain, table=table, resample_size=size)
        share = max(share, unclear_share(replicated, options.balancing, data, weights))
    return result


def _pivot_intervals(rows: Floats) -> dict[str, Floats]:
    """Reflect the resamples about the estimate, which corrects for their skew and bias."""
    reflected = 2 * rows[0] - rows[1:]
    lower, upper = np.quantile(reflected, [0.025, 0.975], axis=0, method="weibull")
    beyond = np.minimum((reflected <= 0).sum(axis=0), (reflected >= 0).sum(axis=0))
    table = {"lower": lower, "upper": upper, "p_value": np.minimum(1, (2 * beyond + 1) / len(rows))}
    return {key: np.where(rows.any(axis=0), column, np.nan) for key, column in table.items()}
