"""What would be gained? Each regime's outcome probabilities, in the sample and its perturbations.

A fixed regime is simply valued. The estimated one was chosen by the same noise that would score
it, so it is valued honestly. A perturbation moves the estimates by tau times a fresh sampling
error. Stepping 1 / tau^2 as far the other way gives estimates that are uncorrelated with the
perturbation's, and so can score the rule learned from it as a second sample would.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from pathdtr.basics.arrays import Floats, Integers
from pathdtr.inference.analysis import Analysis, penalised_if_needed
from pathdtr.inference.learning import perturbed, rules_from, sampling, stacked_blips
from pathdtr.inference.replication import Replicated
from pathdtr.inference.support import blip_errors, support
from pathdtr.models.configurations import EACH, configuration_name
from pathdtr.regime.problem import Problem
from pathdtr.regime.rules import always, as_received, following
from pathdtr.regime.solve import solve
from pathdtr.regime.value import Valued, mean_outcome, value
from pathdtr.regime.weighting import Weighting, weigh
from pathdtr.survey.perturbations import perturbations, step_size
from pathdtr.survey.replicates import no_replicates

ESTIMATED = "Estimated regime"


@dataclass(frozen=True)
class Gain:
    """What a regime adds to the observed log odds of being above each cut-point, (C - 1,).

    The sums of squares of `errors` (K, C - 1) are its variances. `observed_errors` are those of the
    observed log odds. `support` is the number of households that it rests on.
    """

    estimate: Floats
    errors: Floats
    observed_errors: Floats
    df: float
    support: float


def log_odds_above(shares: Floats) -> Floats:
    """From probabilities (..., C) to the log odds (..., C - 1) of being above each cut-point."""
    return np.asarray(-logit(np.clip(np.cumsum(shares, axis=-1)[..., :-1], 1e-12, 1 - 1e-12)))


def honest_gain(analysis: Analysis, problem: Problem) -> Gain:
    refits, _ = penalised_if_needed(analysis.problem, lambda own: _refit(analysis, own))
    design, learned, tau = refits.replicates, analysis.learned, step_size(refits.replicates)
    blips, noisier = stacked_blips(problem, refits)[1:], (1 + tau**2) * learned.covariance
    rules, own = (
        rules_from(problem, analysis.weights, blips, noisier),
        problem.by_stage(learned.rule[None]),
    )
    with analysis.runner.full_sample():
        full = full_weighting(analysis, problem)
        anchor = value(problem, full, following(own))
    full = replace(full, propensities={})  # The workers don't need them.

    def values(weights: Floats, span: range) -> dict[str, Floats]:
        weighting, rule = (
            weigh(problem, weights, False, full),
            following(problem.by_stage(rules[span])),
        )
        return {
            "observed": mean_outcome(problem.observed, weighting.weights),
            "moved": value(problem, weighting, rule, anchor).shares,
            "still": value(problem, full, rule, anchor, anchor).shares,
        }

    observed = mean_outcome(problem.observed, full.weights)
    first = {"observed": observed, "moved": anchor.shares, "still": anchor.shares}
    rows = analysis.runner.replicate("Valuing the rule", values, design, first)
    # On the scale of probabilities, a step that long would overshoot.
    seen, moved, still = (log_odds_above(rows[key]) for key in ("observed", "moved", "still"))
    gains, moves = still - seen[0], (moved - seen - (still - seen[0]))[1:]
    optimism = moves.mean(axis=0) / tau**2
    errors = [
        # The sampling error of a given rule's gain.
        (moves - moves.mean(axis=0)) / (tau * np.sqrt(len(design))),
        # How far the perturbations' rules are from the rule in hand.
        (gains[1:] - gains[0]) / np.sqrt(len(design)),
        # The error of the correction itself, which is at least this by Stein's identity.
        optimism * np.sqrt((1 - tau**2) / max(len(learned.rule), 1)),
    ]
    observed_errors = design.spread.deviations(seen)
    choices = [s.tailoring.blips(own[s.number])[:, 0].argmax(axis=0) for s in problem.stages]
    return Gain(
        gains[1:].mean(axis=0) - optimism,
        np.vstack(errors),
        np.pad(observed_errors, ((0, len(design) + 1), (0, 0))),
        design.spread.df,
        _support(problem, full, anchor, choices),
    )


def fixed_gains(analysis: Analysis, problem: Problem) -> dict[str, Gain]:
    """Those of giving every household one configuration at every stage."""
    design = perturbations(sampling(analysis.setup), problem.options.seed)
    if analysis.replicated.kind == "none":
        design = no_replicates(design.base)
    with analysis.runner.full_sample():
        full = full_weighting(analysis, problem)
        practice = value(problem, full, as_received)
        anchors = [value(problem, full, always(k), practice, practice) for k in EACH]
    full = replace(full, propensities={})

    def values(weights: Floats, _: range) -> dict[str, Floats]:
        weighting, found = weigh(problem, weights, False, full), list[Valued]()
        for k in EACH:
            found.append(value(problem, weighting, always(k), anchors[k], found[0] if k else None))
        return _beside_observed(problem, weighting, found)

    first = _beside_observed(problem, full, anchors)
    rows = analysis.runner.replicate("Valuing fixed regimes", values, design, first)
    rows = {name: log_odds_above(shares) for name, shares in rows.items()}
    observed, deviations = rows.pop(""), design.spread.deviations
    return {
        name: Gain(
            odds[0] - observed[0],
            deviations(odds - observed),
            deviations(observed),
            design.spread.df,
            _support(
                problem, full, practice, [np.full(full.weights.shape[1], k)] * len(problem.stages)
            ),
        )
        for k, (name, odds) in enumerate(rows.items())
    }


def _beside_observed(
    problem: Problem, weighting: Weighting, found: list[Valued]
) -> dict[str, Floats]:
    shares = {f"Always {configuration_name(k)}": found[k].shares for k in EACH}
    return shares | {"": mean_outcome(problem.observed, weighting.weights)}


def _refit(analysis: Analysis, problem: Problem) -> Replicated:
    """The main method's blips in each perturbation."""
    own, runner = problem is analysis.problem, analysis.runner
    problem = replace(problem, options=replace(problem.options, compare=()))
    with runner.full_sample():
        full = analysis.full if own else solve(problem, analysis.setup.design.base[None])
    full = replace(full, fits={problem.options.balancing: full.fits[problem.options.balancing]})
    return perturbed(analysis.setup, problem, full, analysis.replicated if own else None, runner)


def full_weighting(analysis: Analysis, problem: Problem) -> Weighting:
    """With propensities, which the main method may not have needed."""
    if problem is analysis.problem and analysis.full.weighting.propensities:
        return analysis.full.weighting
    return weigh(problem, analysis.setup.design.base[None], with_propensities=True)


def _support(problem: Problem, full: Weighting, valued: Valued, choices: list[Integers]) -> float:
    """A regime's gain is, roughly, the mean over households of the blips that it changes."""
    weights, errors = full.weights[0], []
    for stage, chosen in zip(problem.stages, choices, strict=True):
        change = stage.tailoring.design(chosen) - stage.tailoring.design(stage.received)
        by_term = blip_errors(valued.fits[stage.number], weights, problem.size)
        errors.append(by_term @ (weights @ change / weights.sum()))
    # A regime that changes nothing has no error at all.
    return float(np.nan_to_num(support(np.concatenate(errors)), nan=np.inf))
