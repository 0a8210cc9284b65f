"""The estimated regime's gain, corrected for its having been chosen by the noise that scores it.

A perturbation moves the estimates by tau times a fresh sampling error. Stepping 1 / tau^2 as far
the other way gives estimates that are uncorrelated with the perturbation's, and so can score the
rule learned from it as a second sample would.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit

from pathdtr.basics.arrays import Floats
from pathdtr.inference.analysis import Adapt, Analysis, Part, penalised_if_needed
from pathdtr.inference.evaluator import Evaluator, Gain, gain_df
from pathdtr.inference.learning import perturbed, rules_from, stacked_blips
from pathdtr.inference.replication import Replicated
from pathdtr.inference.runner import Runner
from pathdtr.inference.setup import Setup
from pathdtr.regime.rules import following
from pathdtr.regime.solve import solve
from pathdtr.survey.perturbations import step_size
from pathdtr.survey.replicates import Replicates


def honest_gain(analysis: Analysis, adapt: Adapt) -> Gain:
    """With imputations, each perturbation is made in one table, and also steps from the next table
    toward that one. It then moves the pooled estimates by tau times their whole error."""
    problem, count, every = analysis.problem, len(analysis.parts), analysis.every_blip
    refits, _ = penalised_if_needed(
        problem, lambda own: analysis.in_each("Perturbing", partial(_refit, analysis.setup, own))
    )
    design, blips = refits[0].replicates, [stacked_blips(problem, own) for own in refits]
    tau, in_hand = step_size(design), problem.by_stage(analysis.rule[None])
    step, noisier = tau * np.sqrt((1 + 1 / count) / 2), (1 + tau**2) * every.covariance
    tables = [Evaluator.of(analysis, part, adapt, following(in_hand)) for part in analysis.parts]
    centre, trials = np.mean([rows[0] for rows in blips], axis=0), []
    for j in range(min(count, len(design))):
        chosen, after = range(j, len(design), count), (j + 1) % count
        moved = blips[j][1:][chosen] + centre - blips[j][0] + step * (blips[j][0] - blips[after][0])
        rules = rules_from(problem, analysis.weights, moved, noisier)
        trials.append(_Trial(tables[j], tables[after], rules, design.only(chosen), step))
    results = analysis.runner.each("Valuing the rule in each imputation", _Trial.run, trials)
    gains, drifts, within, between = np.concatenate(results, axis=2)
    moves = within + between
    optimism, root = moves[1].mean(axis=0) / tau**2, np.sqrt(len(design))
    moves = (moves - moves.mean(axis=1, keepdims=True)) / (tau * root)
    errors = np.vstack(
        [
            # The sampling error of a given rule's gain.
            moves[1],
            # How far the perturbations' rules are from the rule in hand.
            drifts[1] / root,
            # The error of the correction itself, which is at least this by Stein's identity.
            optimism * np.sqrt((1 - tau**2) / max(len(analysis.rule), 1)),
        ]
    )
    choices = [s.tailoring.blips(in_hand[s.number])[:, 0].argmax(axis=0) for s in problem.stages]
    # An unbiased log odds gives a probability that is biased toward a half, by this much.
    observed, gain = gains.mean(axis=1) - np.outer([0, 1], optimism)
    curvature = (0.5 - expit(observed + gain)) * (errors**2).sum(axis=0)
    found = Gain(
        gain - curvature,
        errors,
        np.pad(moves[0], ((0, len(design) + 1), (0, 0))),
        gain_df(errors, between[1] / (tau * root), count, design.spread.df),
    )
    return tables[0].guarded(found, choices, analysis.setup)


@dataclass(frozen=True)
class _Trial:
    """Some perturbations of one table, with the `rules` (R, K) that they give."""

    table: Evaluator
    other: Evaluator
    rules: Floats
    design: Replicates
    step: float

    def run(self, runner: Runner) -> Floats:
        """(4, 2, R, C - 1): each rule's value; that less the value of the rule in hand; and how
        far it is moved by the weights, and by the step between tables."""
        table, other = self.table, self.other
        in_hand = (table.still() + other.still()) / 2

        def values(weights: Floats, span: range) -> dict[int, Floats]:
            rule = following(table.problem.by_stage(self.rules[span]))
            here = table.still(rule)
            there = here if other is table else other.still(rule)
            still, moved = (here + there) / 2, table.moved(rule, weights)
            found = [still, still - in_hand, moved - here, self.step * (here - there)]
            return {0: np.moveaxis(np.array(found), 2, 0)}

        none = {0: np.empty((0, 4, 2, in_hand.shape[2]))}
        return np.moveaxis(runner.replicate("Valuing the rule", values, self.design, none)[0], 0, 2)


def _refit(setup: Setup, adapt: Adapt, part: Part, runner: Runner) -> Replicated:
    """The main method's blips in each perturbation."""
    problem = adapt(part.problem)
    own, problem = problem is part.problem, problem.alone()
    with runner.full_sample():
        full = part.full if own else solve(problem, setup.design.base[None])
    full = replace(full, fits={problem.options.balancing: full.fits[problem.options.balancing]})
    return perturbed(setup, problem, full, part.replicated if own else None, runner)
