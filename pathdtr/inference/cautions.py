"""Checks that don't stop a fit, and the warnings that they give. None quotes a small count."""

from collections.abc import Iterator

import numpy as np

from pathdtr.basics.arrays import Floats, effective_size
from pathdtr.basics.errors import listing
from pathdtr.basics.validation import Number, Record
from pathdtr.inference.intervals import BlipInference
from pathdtr.models.brant import brant_test
from pathdtr.models.configurations import CONFIGURATIONS, EACH, configuration_name
from pathdtr.models.newton import NoSolution
from pathdtr.regime.backward import StageFit
from pathdtr.regime.problem import Problem
from pathdtr.regime.pseudo_utilities import drawn
from pathdtr.regime.solve import Model, Solved
from pathdtr.regime.stage_data import StageData
from pathdtr.regime.weighting import Weighting

FEWEST_EFFECTIVE = 30
_RARE_PROPENSITY, _MEMBER_GAP = 0.01, 0.02


class BrantResult(Record):
    """On a pseudo-utility, `p_value` is the median over `draws`, of which `rejected` fail at 5%."""

    statistic: Number = None
    df: int | None = None
    p_value: Number = None
    draws: int = 0
    rejected: int = 0
    note: str = ""


def check(
    problem: Problem, full: Solved, blips: dict[Model, BlipInference]
) -> tuple[list[BrantResult], list[str]]:
    """Each stage's Brant test, and the warnings about its fit."""
    tests, warnings = [], list[str]()
    for data in problem.stages:
        fit = full.fits[problem.options.balancing][data.number]
        tests.append(check_proportional_odds(problem, data, fit, full.weighting.weights[0]))
        warnings += brant_warnings(data.number, tests[-1])
        warnings += support_warnings(data, full.weighting, fit)
        warnings += thin_warnings(problem, data, blips)
        warnings += member_warnings(problem, data, full.weighting)
    return tests, warnings


def check_proportional_odds(
    problem: Problem, data: StageData, fit: StageFit, weights: Floats
) -> BrantResult:
    if len(problem.levels) == 2:
        return BrantResult(note="Not needed: the outcome has two levels.")
    outcomes, draws = fit.outcome, 0
    if data.number < len(problem.stages):
        draws = problem.options.draws
        outcomes = np.concatenate(list(drawn(outcomes, data, problem.options)), axis=1)
    try:
        test = brant_test(data.unshrunk(weights).predictors, outcomes, weights)
    except (NoSolution, np.linalg.LinAlgError):
        return BrantResult(note="Could not be computed: one of its binary fits is separated.")
    return BrantResult(
        statistic=np.median(test.statistics),
        df=test.df,
        p_value=np.median(test.p_values),
        draws=draws,
        rejected=int((test.p_values < 0.05).sum()),
    )


def brant_warnings(number: int, result: BrantResult) -> Iterator[str]:
    if result.note.startswith("Could not"):
        yield (
            f"Stage {number}: the Brant test could not be computed, because some group is too "
            "small, so the proportional-odds assumption is unchecked."
        )
    elif result.p_value is not None and result.p_value < 0.05:
        p_value = "< 0.001" if result.p_value < 0.001 else f"= {result.p_value:.3f}"
        yield (
            f"Stage {number}: the Brant test rejects proportional odds "
            f"({'median ' * bool(result.draws)}p {p_value}). Some effects differ between the "
            "outcome's cut-points, or the treatment-free model lacks a term. Read each blip as an "
            "average over the cut-points. This test takes households as independent, so in a "
            "clustered survey rely on that of the Cuts table."
        )


def history_warnings(problem: Problem) -> Iterator[str]:
    stages, options = problem.stages, problem.options
    for later in stages[1:]:
        earlier = stages[: later.number - 1]
        used = {*later.stage.variables("treatment_free"), *later.stage.tailoring}
        omitted = [
            data for data in earlier if not _mentions(used, data.stage.treatment, options.symmetric)
        ]
        names = listing(data.stage.treatment for data in omitted)
        if options.pseudo == "shift":
            # The outcome itself is passed back, so the earlier effects survive in it.
            if omitted:
                yield (
                    f"Stage {later.number}'s outcome model omits treatment history ({names}), "
                    "which may confound it. Add the earlier treatments to its treatment-free "
                    "formula."
                )
            continue
        gaps = [names] if omitted else []
        gaps += [
            f"stage {data.number}'s {listing(terms)}"
            for data in earlier
            if all(data is not other for other in omitted) and (terms := _terms_lost(data, later))
        ]
        if gaps:
            yield (
                f"Stage {later.number}'s outcome model omits treatment history "
                f"({'; '.join(gaps)}). An earlier stage sees only what the later model holds, so "
                "those blips come out near zero, with small standard errors, whatever the truth. "
                "Add each earlier blip term, times its treatment, to this stage's treatment-free "
                "formula."
            )


def _mentions(used: set[str], treatment: str, symmetric: bool) -> bool:
    members = [f"{treatment}_{member}" in used for member in "sr"]
    return f"{treatment}_h" in used or (any(members) if symmetric else all(members))


def _terms_lost(earlier: StageData, later: StageData) -> list[str]:
    """The earlier blip's columns that no combination of the later model's can reproduce."""
    own, held = earlier.outcome.predictors, later.outcome.predictors
    start = earlier.free.shape[1]
    blip = (own.x[:, start:] - own.mean[start:]) / own.scale[start:]
    basis = np.column_stack([np.ones(len(blip)), (held.x - held.mean) / held.scale])
    residual = blip - basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ blip, rcond=1e-12)[0]
    lost = (residual**2).mean(axis=0) > 1e-6
    return [name for name, gone in zip(earlier.outcome.names[start:], lost, strict=True) if gone]


def support_warnings(data: StageData, weighting: Weighting, fit: StageFit) -> Iterator[str]:
    weights = weighting.weights[0]
    final = weights * fit.fits[-1].balance
    thin = [
        k for k in data.occurring if effective_size(final[data.received == k]) < FEWEST_EFFECTIVE
    ]
    if thin:
        yield (
            f"Stage {data.number}: after weighting, the effective sample size is under "
            f"{FEWEST_EFFECTIVE} for {listing(map(configuration_name, thin))}. Estimates that "
            "rest on those households are unstable."
        )
    if (cells := weighting.cells(data)) is not None:
        rare = cells[data.occurring, 0].min(axis=0) < _RARE_PROPENSITY
        if np.average(rare, weights=weights) > 0.1:
            yield (
                f"Stage {data.number}: over a tenth of households have less than a "
                f"{_RARE_PROPENSITY:.0%} chance of some configuration. Their recommendations rest "
                "on the model rather than on comparable households."
            )


def thin_warnings(
    problem: Problem, data: StageData, blips: dict[Model, BlipInference]
) -> Iterator[str]:
    found = [blips[Model(method, data.number)] for method in problem.options.methods]
    names = np.array(data.model.slope_names[data.free.shape[1] :])
    if empty := [configuration_name(k) for k in EACH if k not in data.occurring]:
        yield (
            f"Stage {data.number}: no household has {listing(empty)}. Whatever is said of that "
            "configuration rests on the blip model alone."
        )
    if (blank := np.any([method.unsupported for method in found], axis=0)).any():
        yield (
            f"Stage {data.number}: {listing(names[blank])} rests on so few households, in one "
            "method or more, that it gets no standard error, interval or p-value there."
        )
    if any((np.diag(method.added) > 0).any() for method in found):
        yield (
            f"Stage {data.number}: some blips rest on few households, whose own spread would "
            "understate the error. Their variance was raised to what the model implies."
        )


def member_warnings(problem: Problem, data: StageData, weighting: Weighting) -> Iterator[str]:
    """One model for both members can't fit two who are treated at different rates."""
    cells, weights = weighting.cells(data), weighting.weights[0]
    if cells is None or data.stage.learner is not None or problem.options.symmetric:
        return
    s, r = CONFIGURATIONS[data.received].T - CONFIGURATIONS.T @ cells[:, 0]
    gap = np.average(s - r, weights=weights)
    se = np.linalg.norm(weights * (s - r - gap)) / weights.sum()
    if abs(gap) > max(_MEMBER_GAP, 3 * se):
        more, less = "sr" if gap > 0 else "rs"
        yield (
            f"Stage {data.number}: member {more} is treated more often than member {less}, by more "
            "than the propensity model allows, so it fits neither. Add `member` to the stage's "
            "propensity formula."
        )
