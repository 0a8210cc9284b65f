"""The optimism-corrected value of the estimated rule.

Estimand. The log odds ratio of being above each cut-point of the outcome, had every row followed
the rule that this sample gave, against observed practice. The noise that chose the rule would also
flatter it, so the plain estimate is too high.

Estimator. Write G(d, w) for that log odds ratio under rule d and weights w, as
estimation/policies/blip_evaluator.py estimates it. The full sample's weights w give the rule in
hand, d. Perturbation k = 1..R has weights w_k, which move every estimate by tau times a fresh
sampling error, and gives a rule d_k of its own. Fay's replicates are such weights, with
tau = 1 - rho; survey/perturbations.py makes others. Then

    move_k    = G(d_k, w_k) - G(d_k, w)      how far the noise that chose d_k also flatters it
    optimism  = mean(move_k) / tau^2
    corrected = mean(G(d_k, w)) - optimism

Why tau^2: stepping from w away from w_k, 1 / tau^2 times as far, gives estimates that are
uncorrelated with those under w_k. So they score d_k as a second sample would.

With m imputations, perturbation k is made in one completed table, and also steps from the next
table toward that one. It then moves the pooled estimates by tau times their whole error.

Conditions. Those of the blip evaluator, and that the blips' estimates are roughly normal. The d_k
come from noisier data than d, so a real benefit is estimated a little low.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pathdtr.analysis.inference.analysis import (
    Analysis,
    ImputationFit,
    PenaltyStep,
    penalised_if_needed,
)
from pathdtr.analysis.inference.replication import Replicated
from pathdtr.analysis.inference.rule_learning import perturbed, rules_from, stacked_blips
from pathdtr.analysis.inference.runner import Runner, joined
from pathdtr.analysis.setup.setup import Setup
from pathdtr.analysis.values.contrast import Contrast, degrees_of_freedom, needs_unknown_blip
from pathdtr.basics.arrays import Floats
from pathdtr.estimation.methods.rules import Rule, following
from pathdtr.estimation.policies.blip_evaluator import BlipErrors, Counterfactual, counterfactual
from pathdtr.estimation.policies.evaluator import log_odds_above, mean_outcome
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.solve import solve
from pathdtr.estimation.regime.weighting import Weighting, weigh
from pathdtr.survey.perturbations import step_size
from pathdtr.survey.replicates import Replicates


def optimism_corrected_value(analysis: Analysis, penalty_step: PenaltyStep) -> Contrast:
    tables = [_Table.fit(analysis, imputation, penalty_step) for imputation in analysis.imputations]
    design, scores = _score_perturbed_rules(analysis, tables)
    tau, count = step_size(design), len(design)

    move = scores.move_by_weights + scores.move_by_tables
    optimism = move.mean(axis=0) / tau**2
    corrected = scores.value.mean(axis=0) - optimism

    def sampling_deviations(moves: Floats) -> Floats:
        return np.asarray((moves - moves.mean(axis=0)) / (tau * np.sqrt(count)))

    # The variance is the sum of the squares of three kinds of deviation.
    deviations = np.vstack(
        [
            # The sampling error of a given rule's value.
            sampling_deviations(move),
            # How far the perturbations' rules are from the rule in hand.
            scores.drift / np.sqrt(count),
            # The error of the correction itself, which is at least this by Stein's identity. The
            # divisor is the number of the rule's coefficients.
            optimism * np.sqrt((1 - tau**2) / max(len(analysis.rule), 1)),
        ]
    )
    # The observed log odds share only the first kind.
    observed_deviations = np.zeros_like(deviations)
    observed_deviations[:count] = sampling_deviations(scores.move_of_observed)

    # An unbiased log odds gives a risk that is biased toward a half, by this much in log odds.
    risk = expit(scores.observed.mean(axis=0) + corrected)
    curvature = (0.5 - risk) * (deviations**2).sum(axis=0)

    between = scores.move_by_tables / (tau * np.sqrt(count))
    observed_shares = [mean_outcome(t.problem.observed, t.weighting.weights)[0] for t in tables]
    contrast = Contrast(
        log_odds_ratio=corrected - curvature,
        deviations=deviations,
        reference_log_odds=log_odds_above(np.mean(observed_shares, axis=0)),
        reference_deviations=observed_deviations,
        df=degrees_of_freedom(deviations, between, len(tables), design.variance.df),
        learned=True,
    )

    first = tables[0]
    choices = [stage.tailoring.best(analysis.rule_at(stage)) for stage in first.problem.stages]
    if needs_unknown_blip(analysis.setup, first.problem, choices):
        return replace(contrast, effective_size=0.0)
    return contrast.with_lower_bound(BlipErrors(first.in_hand, analysis.weights).of(choices))


class _Score(NamedTuple):
    """The `observed` log odds above each cut-point, and a rule's `value` G. Each is (R, C - 1).

    On the scale of risks the correction's step would overshoot.
    """

    observed: Floats
    value: Floats


@dataclass(frozen=True)
class _Table:
    """One completed table, with its full-sample counterfactual under the rule in hand."""

    problem: Problem
    weighting: Weighting
    in_hand: Counterfactual

    @classmethod
    def fit(
        cls, analysis: Analysis, imputation: ImputationFit, penalty_step: PenaltyStep
    ) -> "_Table":
        problem = penalty_step(imputation.problem)
        rule = following(problem.by_stage(analysis.rule[None]))
        with analysis.runner.full_sample():
            weighting = imputation.weighting_for(problem)
            in_hand = counterfactual(problem, weighting, rule)
        # With m(x) in hand, no perturbation needs the propensities.
        return cls(problem, replace(weighting, propensities={}), in_hand)

    def score_in_hand(self) -> _Score:
        """G(d, w)."""
        return self._score(self.in_hand, self.weighting)

    def score(self, rules: Rule) -> _Score:
        """G(d_k, w)."""
        fitted = counterfactual(self.problem, self.weighting, rules, self.in_hand, self.in_hand)
        return self._score(fitted, self.weighting)

    def score_under(self, rules: Rule, weights: Floats) -> _Score:
        """G(d_k, w_k), for the perturbations' `weights` (R, n)."""
        weighting = weigh(self.problem, weights, self.weighting)
        return self._score(counterfactual(self.problem, weighting, rules, self.in_hand), weighting)

    def _score(self, fitted: Counterfactual, weighting: Weighting) -> _Score:
        observed = log_odds_above(mean_outcome(self.problem.observed, weighting.weights))
        under_rule = log_odds_above(mean_outcome(fitted.outcome, weighting.weights))
        return _Score(*np.broadcast_arrays(observed, under_rule - observed))


class _Scores(NamedTuple):
    """What each perturbation gave. Each is (R, C - 1)."""

    value: Floats  # G(d_k, w)
    drift: Floats  # G(d_k, w) - G(d, w)
    move_by_weights: Floats  # G(d_k, w_k) - G(d_k, w)
    move_by_tables: Floats  # What the step between tables adds to that. 0 with no imputation.
    observed: Floats  # The observed log odds, to which a value is added.
    move_of_observed: Floats  # How far both steps move those.


def _score_perturbed_rules(analysis: Analysis, tables: list[_Table]) -> tuple[Replicates, _Scores]:
    """Learn each perturbation's rule d_k, and score it. The perturbations come back too."""
    problem, imputations = analysis.first.problem, len(tables)

    def refit_all(penalty_step: PenaltyStep) -> list[Replicated]:
        return analysis.in_each("Perturbing", partial(_refit, analysis.setup, penalty_step))

    refits, _ = penalised_if_needed(problem, refit_all)
    design = refits[0].replicates
    tau = step_size(design)
    # This turns a gap between two tables into tau times the root of Rubin's (1 + 1/m) B.
    table_step = tau * np.sqrt((1 + 1 / imputations) / 2)
    # A perturbed estimate has its own error and the perturbation's, which shrinkage allows for.
    covariance = (1 + tau**2) * analysis.all_blips.covariance

    blips = [stacked_blips(problem, refit) for refit in refits]
    unperturbed = np.array([rows[0] for rows in blips])
    batches = []
    for table in range(min(imputations, len(design))):
        # The tables take the perturbations in turn.
        taken = range(table, len(design), imputations)
        next_table = (table + 1) % imputations
        by_weights = blips[table][1:][taken] - unperturbed[table]
        by_tables = table_step * (unperturbed[table] - unperturbed[next_table])
        perturbed_blips = unperturbed.mean(axis=0) + by_weights + by_tables
        batches.append(
            _Batch(
                table=tables[table],
                next_table=tables[next_table],
                rules=rules_from(problem, analysis.weights, perturbed_blips, covariance),
                design=design.only(taken),
                table_step=table_step,
            )
        )
    scores = analysis.runner.each("Valuing the rule in each imputation", _Batch.run, batches)
    return design, _Scores(**joined(scores))


@dataclass(frozen=True)
class _Batch:
    """One table's share of the perturbations, with their `rules`' coefficients (R, P)."""

    table: _Table
    next_table: _Table
    rules: Floats
    design: Replicates
    table_step: float

    def run(self, runner: Runner) -> dict[str, Floats]:
        return runner.replicate("Valuing the rule", self._score, self.design)

    def _score(self, weights: Floats, span: range) -> dict[str, Floats]:
        rules = following(self.table.problem.by_stage(self.rules[span]))
        here = self.table.score(rules)
        moved = self.table.score_under(rules, weights)
        there = here if self.next_table is self.table else self.next_table.score(rules)
        value = (here.value + there.value) / 2
        in_hand = (self.table.score_in_hand().value + self.next_table.score_in_hand().value) / 2
        observed_gap = here.observed - there.observed
        return _Scores(
            value=value,
            drift=value - in_hand,
            move_by_weights=moved.value - here.value,
            move_by_tables=self.table_step * (here.value - there.value),
            observed=(here.observed + there.observed) / 2,
            move_of_observed=moved.observed - here.observed + self.table_step * observed_gap,
        )._asdict()


def _refit(
    setup: Setup, penalty_step: PenaltyStep, imputation: ImputationFit, runner: Runner
) -> Replicated:
    """The main method's blips in each perturbation."""
    problem = penalty_step(imputation.problem)
    newly_penalised = problem is not imputation.problem
    problem = problem.main_method_only()
    if newly_penalised:
        with runner.full_sample():
            full_fit = solve(problem, setup.design.base[None])
        replicated = None
    else:
        full_fit, replicated = imputation.full_fit, imputation.replicated
    method = problem.options.balancing
    full_fit = replace(full_fit, fits={method: full_fit.fits[method]})
    return perturbed(setup, problem, full_fit, replicated, runner)
