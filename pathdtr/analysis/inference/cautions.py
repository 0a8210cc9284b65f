"""Checks that don't stop a fit, and the notes that they give."""

from collections.abc import Iterator

import numpy as np

from pathdtr.analysis.inference.intervals import BlipInference
from pathdtr.basics.arrays import Floats, effective_size
from pathdtr.basics.errors import listing
from pathdtr.basics.notes import Note
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.kernels.brant import brant_test
from pathdtr.estimation.kernels.newton import NoSolution
from pathdtr.estimation.methods.pseudo_utilities import drawn
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.backward import StageFit
from pathdtr.estimation.regime.solve import Model, Solved
from pathdtr.estimation.regime.weighting import Weighting
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results.stored import BrantResult


def check(
    problem: Problem, full: Solved, blips: dict[Model, BlipInference]
) -> tuple[list[BrantResult], list[Note]]:
    """Each stage's Brant test, and the notes about its fit."""
    tests, notes = [], list[Note]()
    for data in problem.stages:
        fit = full.fits[problem.options.balancing][data.number]
        tests.append(_brant_result(problem, data, fit, full.weighting.weights[0]))
        notes += _overlap_notes(data, full.weighting, fit)
        notes += _thin_notes(problem, data, blips)
        notes += _member_notes(problem, data, full.weighting)
    return tests, notes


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
        earlier = problem.stages[: later.number - 1]
        held = [data for data in earlier if _mentions(later, data, problem.options.symmetric)]
        omitted = [data.stage.treatment for data in earlier if not any(data is h for h in held)]
        if problem.options.pseudo == "shift":
            # The outcome itself is passed back, so the earlier effects survive in it.
            if omitted:
                yield Note.of("history confounds", later.number, terms=omitted)
            continue
        omitted += [
            f"stage {d.number}'s {listing(lost)}" for d in held if (lost := _terms_lost(d, later))
        ]
        if omitted:
            yield Note.of("history omitted", later.number, terms=omitted)


def _mentions(later: StageData, earlier: StageData, symmetric: bool) -> bool:
    used = {*later.stage.variables("treatment_free"), *later.stage.tailoring}
    members, treatment = later.members, earlier.stage.treatment
    own = [column in used for column in members.columns(treatment)]
    return treatment + members.total in used or (any(own) if symmetric else all(own))


def _terms_lost(earlier: StageData, later: StageData) -> list[str]:
    """The earlier blip's columns that no combination of the later model's can reproduce."""
    own, held = earlier.outcome.predictors, later.outcome.predictors
    start = earlier.free.shape[1]
    blip = ((own.x[:, start:] - own.mean[start:]) / own.scale[start:])[later.deciding]
    basis = np.column_stack([np.ones(len(blip)), (held.x[later.deciding] - held.mean) / held.scale])
    residual = blip - basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ blip, rcond=1e-12)[0]
    lost = (residual**2).mean(axis=0) > 1e-6
    return [name for name, gone in zip(earlier.outcome.names[start:], lost, strict=True) if gone]


def _overlap_notes(data: StageData, weighting: Weighting, fit: StageFit) -> Iterator[Note]:
    weights, fewest = weighting.weights[0], THRESHOLDS.fewest_effective
    final = weights * fit.fits[-1].balance
    if thin := [k for k in data.occurring if effective_size(final[data.received == k]) < fewest]:
        names = [*map(data.members.label, thin)]
        yield Note.of("few effective", data.number, configurations=names, fewest=fewest)
    if (cells := weighting.joint_propensity(data)) is not None:
        chance, share = THRESHOLDS.rare_propensity, THRESHOLDS.poor_overlap
        rare = (cells[:, 0] < chance) & data.tailoring.possible
        if np.average(rare[data.occurring].any(axis=0), weights=data.weigh(weights)) > share:
            yield Note.of("poor overlap", data.number, chance=chance, share=share)


def _thin_notes(
    problem: Problem, data: StageData, blips: dict[Model, BlipInference]
) -> Iterator[Note]:
    found = [blips[Model(method, data.number)] for method in problem.options.methods]
    names = np.array(data.model.slope_names[data.free.shape[1] :])
    if empty := [data.members.label(k) for k in data.members.each if k not in data.occurring]:
        yield Note.of("empty configuration", data.number, configurations=empty)
    if (blank := np.any([method.unsupported for method in found], axis=0)).any():
        yield Note.of("unsupported blip", data.number, terms=names[blank].tolist())
    if any((np.diag(method.added) > 0).any() for method in found):
        yield Note.of("floored blip", data.number)


def _member_notes(problem: Problem, data: StageData, weighting: Weighting) -> Iterator[Note]:
    """One model for both members can't fit two who are treated at different rates."""
    cells, weights = weighting.joint_propensity(data), weighting.weights[0]
    if cells is None or data.stage.learner is not None or problem.options.symmetric:
        return
    treated = data.members.configurations
    residuals = treated[data.received].T - treated.T @ cells[:, 0]
    excess = residuals[0] - residuals[-1]
    gap = np.average(excess, weights=weights)
    se = np.linalg.norm(weights * (excess - gap)) / weights.sum()
    if abs(gap) > max(THRESHOLDS.member_gap, 3 * se):
        more, less = data.members.names[:: 1 if gap > 0 else -1]
        yield Note.of("members differ", data.number, more=more, less=less)
