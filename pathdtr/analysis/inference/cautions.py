"""Checks that don't stop a fit, and the notes that they give."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from pathdtr.analysis.inference.intervals import BlipInference
from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import listing
from pathdtr.basics.notes import Note
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.kernels.brant import brant_test
from pathdtr.estimation.kernels.newton import NoSolution
from pathdtr.estimation.kernels.predictors import Predictors
from pathdtr.estimation.methods.pseudo_utilities import drawn
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.backward import StageFit
from pathdtr.estimation.regime.solve import Model, Solved
from pathdtr.estimation.regime.weighting import Weighting
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results.stored import BrantResult


def fit_notes(problem: Problem, full: Solved, blips: dict[Model, BlipInference]) -> list[Note]:
    """The notes about each stage's fit."""
    notes = list[Note]()
    for data in problem.stages:
        fit = full.fits[problem.options.balancing][data.number]
        notes += _overlap_notes(data, full.weighting, fit)
        notes += _sparse_data_notes(problem, data, blips)
        notes += _member_notes(problem, data, full.weighting)
    return notes


def brant_tests(problem: Problem, full: Solved) -> list[BrantResult]:
    """One for each stage."""
    fits, weights = full.fits[problem.options.balancing], full.weighting.weights[0]
    return [_brant_result(problem, data, fits[data.number], weights) for data in problem.stages]


def _brant_result(problem: Problem, data: StageData, fit: StageFit, weights: Floats) -> BrantResult:
    if len(problem.levels) == 2:
        return BrantResult(absent="two levels")
    outcomes, draws = fit.outcome, 0
    if data.number < len(problem.stages):
        draws = problem.options.draws
        outcomes = np.concatenate(list(drawn(outcomes, data, draws, problem.options.seed)), axis=1)
    try:
        test = brant_test(data.unshrunk().predictors, outcomes, data.weigh(weights))
    except (NoSolution, np.linalg.LinAlgError):
        return BrantResult(absent="separated")
    return BrantResult(
        statistic=np.median(test.statistics),
        df=test.df,
        p_value=np.median(test.p_values),
        draws=draws,
        rejected=int((test.p_values < THRESHOLDS.significance).sum()),
    )


def history_notes(problem: Problem) -> Iterator[Note]:
    """A later stage's model must hold the earlier treatments, and their blips' terms."""
    for later in problem.stages[1:]:
        mentioned, omitted = [], []
        for earlier in problem.stages[: later.number - 1]:
            if _mentions(later, earlier, problem.options.symmetric):
                mentioned.append(earlier)
            else:
                omitted.append(earlier.stage.treatment)
        if problem.options.pseudo == "shift":
            # The outcome itself is passed back, so the earlier effects survive in it.
            if omitted:
                yield Note.of("history confounds", later.number, terms=omitted)
            continue
        for earlier in mentioned:
            if lost := _terms_lost(earlier, later):
                omitted.append(f"stage {earlier.number}'s {listing(lost)}")
        if omitted:
            yield Note.of("history omitted", later.number, terms=omitted)


def _mentions(later: StageData, earlier: StageData, symmetric: bool) -> bool:
    """Does the later outcome model hold every member's earlier treatment?"""
    used = {*later.stage.variables("treatment_free"), *later.stage.tailoring}
    members, treatment = later.members, earlier.stage.treatment
    if treatment + members.total in used:
        return True
    is_used = [column in used for column in members.columns(treatment)]
    return any(is_used) if symmetric else all(is_used)


def _terms_lost(earlier: StageData, later: StageData) -> list[str]:
    """The earlier blip's columns that no combination of the later model's can reproduce."""

    def standardised(predictors: Predictors) -> Floats:
        return np.asarray((predictors.x[later.deciding] - predictors.mean) / predictors.scale)

    first_blip = earlier.free.shape[1]
    blip = standardised(earlier.outcome.predictors)[:, first_blip:]
    x = np.column_stack([np.ones(len(blip)), standardised(later.outcome.predictors)])
    residuals = blip - x @ np.linalg.lstsq(x.T @ x, x.T @ blip, rcond=1e-12)[0]
    is_lost = (residuals**2).mean(axis=0) > 1e-6
    return list(compress(earlier.outcome.names[first_blip:], is_lost))


def _overlap_notes(data: StageData, weighting: Weighting, fit: StageFit) -> Iterator[Note]:
    """Positivity: small effective sample sizes after balancing, and propensity scores near 0."""
    weights, fewest = weighting.weights[0], THRESHOLDS.fewest_effective
    balanced = weights * fit.fits[-1].balance
    small = [
        data.members.label(configuration)
        for configuration in data.occurring
        if data.clusters.effective_size(balanced * (data.received == configuration)) < fewest
    ]
    if small:
        yield Note.of("few effective", data.number, configurations=small, fewest=fewest)
    propensity = weighting.joint_propensity(data)
    if propensity is None:
        return
    near_zero, share = THRESHOLDS.rare_propensity, THRESHOLDS.poor_overlap
    is_rare = (propensity[:, 0] < near_zero) & data.tailoring.possible
    if np.average(is_rare[data.occurring].any(axis=0), weights=data.weigh(weights)) > share:
        yield Note.of("poor overlap", data.number, chance=near_zero, share=share)


def _sparse_data_notes(
    problem: Problem, data: StageData, blips: dict[Model, BlipInference]
) -> Iterator[Note]:
    by_method = [blips[Model(method, data.number)] for method in problem.options.methods]
    names = np.array(data.model.slope_names[data.free.shape[1] :])
    if empty := [data.members.label(k) for k in data.members.each if k not in data.occurring]:
        yield Note.of("empty configuration", data.number, configurations=empty)
    too_sparse = np.any([inference.too_sparse for inference in by_method], axis=0)
    if too_sparse.any():
        yield Note.of("unsupported blip", data.number, terms=names[too_sparse].tolist())
    if any(inference.is_bounded.any() for inference in by_method):
        yield Note.of("floored blip", data.number)


def _member_notes(problem: Problem, data: StageData, weighting: Weighting) -> Iterator[Note]:
    """One model for both members can't fit two who are treated at different rates."""
    propensity, weights = weighting.joint_propensity(data), weighting.weights[0]
    if propensity is None or data.stage.learner is not None or problem.options.symmetric:
        return
    treatments = (data.members.configurations > 0).astype(float)
    # Each member's treatment less their marginal propensity score, (M, n).
    residuals = treatments[data.received].T - treatments.T @ propensity[:, 0]
    difference = residuals[0] - residuals[-1]
    gap = np.average(difference, weights=weights)
    se = np.linalg.norm(data.clusters.totals(weights * (difference - gap))) / weights.sum()
    if abs(gap) > max(THRESHOLDS.member_gap, 3 * se):
        s, r = data.members.names
        more, less = (s, r) if gap > 0 else (r, s)
        yield Note.of("members differ", data.number, more=more, less=less)
