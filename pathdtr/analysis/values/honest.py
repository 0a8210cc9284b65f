"""The estimated rule's gain, corrected for its having been chosen by the noise that scores it.

Write G(d, w) for the gain of rule d, as estimation/regime/value.py estimates it under weights w.
The full sample's weights w give the rule in hand, d. Perturbation k = 1..R has weights w_k, which
move every estimate by tau times a fresh sampling error, and gives a rule d_k of its own. Fay's
replicates are such weights, with tau = 1 - rho; survey/perturbations.py makes others. Then

    move_k   = G(d_k, w_k) - G(d_k, w)      how far the noise that chose d_k also flatters it
    optimism = mean(move_k) / tau^2
    gain     = mean(G(d_k, w)) - optimism

Why tau^2: stepping from w away from w_k, 1 / tau^2 times as far, gives estimates that are
uncorrelated with those under w_k. So they score d_k as a second sample would.

With m imputations, perturbation k is made in one completed table, and also steps from the next
table toward that one. It then moves the pooled estimates by tau times their whole error.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pathdtr.analysis.inference.analysis import Adapt, Analysis, Part, penalised_if_needed
from pathdtr.analysis.inference.replication import Replicated
from pathdtr.analysis.inference.rule_learning import perturbed, rules_from, stacked_blips
from pathdtr.analysis.inference.runner import Runner, joined
from pathdtr.analysis.setup.setup import Setup
from pathdtr.analysis.values.evaluator import Evaluator, Gain, gain_df, observed_log_odds
from pathdtr.basics.arrays import Floats
from pathdtr.estimation.methods.rules import following
from pathdtr.estimation.regime.solve import solve
from pathdtr.survey.perturbations import step_size
from pathdtr.survey.replicates import Replicates


def honest_gain(analysis: Analysis, adapt: Adapt) -> Gain:
    """All gains here are in the log odds of being above each cut-point of the outcome."""
    in_hand = following(analysis.problem.by_stage(analysis.rule[None]))
    tables = [Evaluator.of(analysis, part, adapt, in_hand) for part in analysis.parts]
    design, scores = _score_perturbed_rules(analysis, tables)
    tau, count = step_size(design), len(design)

    move = scores.move_by_weights + scores.move_by_tables
    optimism = move.mean(axis=0) / tau**2
    gain = scores.gain.mean(axis=0) - optimism

    def sampling_error(moves: Floats) -> Floats:
        return np.asarray((moves - moves.mean(axis=0)) / (tau * np.sqrt(count)))

    # The gain's variance is the sum of the squares of three kinds of error.
    errors = np.vstack(
        [
            # The sampling error of a given rule's gain.
            sampling_error(move),
            # How far the perturbations' rules are from the rule in hand.
            scores.drift / np.sqrt(count),
            # The error of the correction itself, which is at least this by Stein's identity. The
            # divisor is the number of the rule's coefficients.
            optimism * np.sqrt((1 - tau**2) / max(len(analysis.rule), 1)),
        ]
    )
    # The observed log odds share only the first.
    observed_errors = np.zeros_like(errors)
    observed_errors[:count] = sampling_error(scores.move_of_observed)

    # An unbiased log odds gives a probability that is biased toward a half, by this much.
    chance = expit(scores.observed.mean(axis=0) + gain)
    curvature = (0.5 - chance) * (errors**2).sum(axis=0)

    between = scores.move_by_tables / (tau * np.sqrt(count))
    df = gain_df(errors, between, len(tables), design.variance.df)
    choices = [stage.tailoring.best(analysis.rule_at(stage)) for stage in analysis.problem.stages]
    found = Gain(gain - curvature, errors, observed_log_odds(analysis), observed_errors, df)
    return tables[0].guarded(found, analysis.setup, choices)


class Scores(NamedTuple):
    """What each perturbation found. Each is (R, C - 1)."""

    gain: Floats  # G(d_k, w)
    drift: Floats  # G(d_k, w) - G(d, w)
    move_by_weights: Floats  # G(d_k, w_k) - G(d_k, w)
    move_by_tables: Floats  # What the step between tables adds to that. 0 with no imputation.
    observed: Floats  # The observed log odds, to which a gain is added.
    move_of_observed: Floats  # How far both steps move those.


def _score_perturbed_rules(
    analysis: Analysis, tables: list[Evaluator]
) -> tuple[Replicates, Scores]:
    """Learn each perturbation's rule d_k, and score it. The perturbations come back too."""
    problem, m = analysis.problem, len(tables)
    refits, _ = penalised_if_needed(
        problem, lambda own: analysis.in_each("Perturbing", partial(_refit, analysis.setup, own))
    )
    design = refits[0].replicates
    tau = step_size(design)
    step = tau * np.sqrt((1 + 1 / m) / 2)  # Rubin's (1 + 1/m) B, from a gap between two tables.
    # A perturbed estimate has its own error and the perturbation's, which a pooled rule allows for.
    covariance = (1 + tau**2) * analysis.every_blip.covariance

    blips = [stacked_blips(problem, refit) for refit in refits]
    unmoved = np.array([rows[0] for rows in blips])
    trials = []
    for j in range(min(m, len(design))):
        chosen, after = range(j, len(design), m), (j + 1) % m
        by_weights = blips[j][1:][chosen] - unmoved[j]
        by_tables = step * (unmoved[j] - unmoved[after])
        moved = unmoved.mean(axis=0) + by_weights + by_tables
        rules = rules_from(problem, analysis.weights, moved, covariance)
        trials.append(_Trial(tables[j], tables[after], rules, design.only(chosen), step))
    found = analysis.runner.each("Valuing the rule in each imputation", _Trial.run, trials)
    return design, Scores(**joined(found))


@dataclass(frozen=True)
class _Trial:
    """One table's share of the perturbations, with their `rules`' coefficients (R, K)."""

    table: Evaluator
    next_table: Evaluator
    rules: Floats
    design: Replicates
    step: float

    def run(self, runner: Runner) -> dict[str, Floats]:
        return runner.replicate("Valuing the rule", self._score, self.design)

    def _score(self, weights: Floats, span: range) -> dict[str, Floats]:
        rule = following(self.table.problem.by_stage(self.rules[span]))
        here, moved = self.table.score(rule), self.table.score_under(rule, weights)
        there = here if self.next_table is self.table else self.next_table.score(rule)
        gain = (here.gain + there.gain) / 2
        in_hand = (self.table.score().gain + self.next_table.score().gain) / 2
        observed_gap = here.observed - there.observed
        return Scores(
            gain=gain,
            drift=gain - in_hand,
            move_by_weights=moved.gain - here.gain,
            move_by_tables=self.step * (here.gain - there.gain),
            observed=(here.observed + there.observed) / 2,
            move_of_observed=moved.observed - here.observed + self.step * observed_gap,
        )._asdict()


def _refit(setup: Setup, adapt: Adapt, part: Part, runner: Runner) -> Replicated:
    """The main method's blips in each perturbation."""
    problem = adapt(part.problem)
    unchanged, problem = problem is part.problem, problem.main_method_only()
    with runner.full_sample():
        full = part.full if unchanged else solve(problem, setup.design.base[None])
    full = replace(full, fits={problem.options.balancing: full.fits[problem.options.balancing]})
    return perturbed(setup, problem, full, part.replicated if unchanged else None, runner)
