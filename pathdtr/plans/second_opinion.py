"""Recompute parts of an analysis with other people's libraries, on the user's own data."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pathdtr.analysis.setup.setup import Setup
from pathdtr.basics.arrays import Floats, indicators
from pathdtr.basics.errors import PathdtrError
from pathdtr.estimation.policies.evaluator import mean_outcome
from pathdtr.estimation.stages.terms import RowFailure, Terms
from pathdtr.survey.design import SurveyDesign
from pathdtr.survey.variance import linearise

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Opinion:
    """`difference` is the largest, in probabilities or in log odds per SD of a column."""

    what: str
    library: str
    difference: float

    @property
    def agrees(self) -> bool:
        return bool(self.difference <= TOLERANCE)


def second_opinions(setup: Setup, design: SurveyDesign | None) -> Iterator[Opinion]:
    """On the complete households, or the first completed table, with the survey weights alone."""
    problem = setup.problem
    for stage in problem.stages:
        what = f"Stage {stage.number}'s propensity margins"
        treated, _ = stage.propensity_responses
        yield _logistic(
            what, stage.propensity, treated, stage.propensity.predictors.weights, stage.size
        )
    last, size = problem.stages[-1].unshrunk(), problem.stages[-1].size
    for cut, level in enumerate(problem.levels[:-1]):
        what = f"The last stage's unbalanced logistic fit, above level {level}"
        yield _logistic(what, last, 1 * (problem.categories > cut), last.predictors.weights, size)
    yield from _shares(setup, design)


def _logistic(
    what: str, terms: Terms, success: np.ndarray, weights: Floats, size: float
) -> Opinion:
    import statsmodels.api as sm
    from scipy.optimize import minimize

    counts = indicators(success, 2)[:, None] * weights
    try:
        ours = terms.fit(counts).estimates[0]
    except RowFailure:
        terms = terms.penalised(size)
        ours = terms.fit(counts).estimates[0]
    # Both are put on standardised columns, so that one tolerance serves any units.
    x, rows = terms.predictors.x, weights > 0
    mean, sd = x.mean(axis=0), np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1)
    ours = np.append(mean @ ours[1:] - ours[0], ours[1:] * sd)
    z = np.column_stack([np.ones(len(x)), (x - mean) / sd])[rows]
    share = weights[rows] / weights.sum()
    model = sm.GLM(success[rows], z, sm.families.Binomial(), var_weights=share * len(z))
    if terms.ridge is None:
        theirs = model.fit(tol=1e-12, maxiter=200).params
    else:
        # statsmodels' own ridge fit stops too early to be compared, so its likelihood is used.
        what, ridge = f"{what}, with the weak penalty", np.append(0, terms.ridge / sd**2) * len(z)
        theirs = minimize(
            lambda b: ridge @ b**2 / 2 - model.loglike(b, scale=1),
            np.zeros(len(ours)),
            jac=lambda b: ridge * b - model.score(b, scale=1),
            hess=lambda b: np.diag(ridge) - model.hessian(b, scale=1),
            method="trust-exact",
            tol=1e-9,
        ).x
    return Opinion(what, "statsmodels", float(np.abs(ours - theirs).max()))


def _shares(setup: Setup, design: SurveyDesign | None) -> Iterator[Opinion]:
    problem, replicates = setup.problem, setup.design
    weights = np.array([replicates.base, *map(replicates.weights, range(len(replicates)))])
    weights = weights[:, problem.complete]
    rows, spread = mean_outcome(problem.observed, weights), replicates.variance
    if not len(replicates):
        deviations = (problem.observed[:, 0].T - rows[0]) * (weights.T / weights.sum())
        rows, spread = linearise(rows[0], deviations[weights[0] > 0])
    ours = np.array([rows[0], spread.standard_errors(rows)])
    theirs = np.transpose([_samplics(y, weights, setup, design) for y in problem.observed[:, 0]])
    gaps = np.abs(ours - theirs).max(axis=1)
    yield Opinion("The outcome's shares", "samplics", float(gaps[0]))
    yield Opinion("Their standard errors", "samplics", float(gaps[1]))


def _samplics(
    y: Floats, weights: Floats, setup: Setup, design: SurveyDesign | None
) -> tuple[float, float]:
    """Under Fay's method samplics works out its own multiplier. Otherwise it is given ours."""
    with warnings.catch_warnings(action="ignore"):  # It announces that it is archived.
        try:
            from samplics.estimation import ReplicateEstimator, TaylorEstimator
            from samplics.utils.types import PopParam, RepMethod
        except ImportError:
            raise PathdtrError(
                "The outcome's shares were not verified, since samplics is not installed. Install "
                "pathdtr's `verify` extra."
            ) from None
        if len(weights) == 1:
            found = TaylorEstimator(PopParam.mean)
            found.estimate(y[weights[0] > 0], weights[0, weights[0] > 0])
            return found.point_est, found.stderror
        spread = setup.design.variance
        fay = design and design.method in ("fay", "brr") and not (design.scale or design.rscales)
        found = ReplicateEstimator(
            RepMethod.brr, PopParam.mean, fay_coef=(design and design.rho) or 0
        )
        if not fay:
            found = ReplicateEstimator(RepMethod.bootstrap, PopParam.mean)
        found.estimate(
            y,
            weights[0],
            weights[1:][spread.factors > 0].T,
            rep_coefs=None if fay else spread.factors[spread.factors > 0],
            conservative=spread.centre == "full",
        )
    return found.point_est, found.stderror
