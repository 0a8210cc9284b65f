"""Test whether the blips omit something that modifies the effect of treatment.

Hypothesis. On the scale of log odds, given the blips' own terms, the effect at no stage differs
with the modifier. A test in risk differences would not do: groups with one odds ratio and different
risks have different risk differences, and the blips are then right.

Test. The modifier's columns are added to the blips and the treatment-free parts. The orthogonal
model is fitted in the sample and its replicates, with later stages shifted to no treatment. Simes's
rule combines the adjusted Wald test of all added blip coefficients with that of each column's mean
over stages and members. Sparse coefficients get the model-based lower bound on their variance.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from pathdtr.analysis.inference.analysis import Analysis, ImputationFit, PenaltyStep
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.values.policy_values import variance_design
from pathdtr.basics.arrays import Floats
from pathdtr.basics.multiplicity import simes
from pathdtr.basics.notes import Note
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.methods.rules import untreated
from pathdtr.estimation.policies.blip_evaluator import Counterfactual, counterfactual
from pathdtr.estimation.policies.effect_modifiers import (
    added_blip_terms,
    with_earlier_treatments,
    with_groups_of,
)
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.sparse_data import variance_bound
from pathdtr.estimation.regime.weighting import weigh
from pathdtr.survey.estimated import Estimated, rubin
from pathdtr.survey.replicates import Replicates

AddModifiers = Callable[[Problem], Problem]
# An added blip coefficient: its stage's number, its part of the blip, and its column's name.
Term = tuple[int, int, str]


def omitted_subgroup_notes(analysis: Analysis, penalty_step: PenaltyStep) -> list[Note]:
    """Warn of each subgroup variable that modifies the effect, and that no blip holds."""
    stem = analysis.members.stem
    stages = analysis.first.problem.stages
    in_blips = {stem(name) for stage in stages for name in stage.stage.tailoring}
    notes = []
    for variable in analysis.options.subgroups:
        if stem(variable) not in in_blips:
            p_value = _p_value(analysis, penalty_step, partial(with_groups_of, variable))
            if p_value < THRESHOLDS.omitted_modifier:
                notes.append(Note.of("modifier omitted", column=variable, p_value=p_value))
    return notes


def earlier_treatment_test(analysis: Analysis, penalty_step: PenaltyStep) -> float:
    """The p-value for the earlier treatments that later blips omit, or NaN if they omit none."""
    return _p_value(analysis, penalty_step, with_earlier_treatments)


def _p_value(analysis: Analysis, penalty_step: PenaltyStep, add_modifiers: AddModifiers) -> float:
    nothing_to_add = not any(map(added_blip_terms, add_modifiers(analysis.first.problem).stages))
    if nothing_to_add or not analysis.has_variances:
        return np.nan
    fit = partial(_added_coefficients, variance_design(analysis), penalty_step, add_modifiers)
    by_table = analysis.in_each("Testing effect modifiers", fit)

    # A rare level may be missing from some completed table, and so have no column there.
    common = [term for term in by_table[0][0] if all(term in terms for terms, _ in by_table)]
    added = rubin([table.take([*map(terms.index, common)]) for terms, table in by_table])
    usable = np.flatnonzero(added.se > 0)
    if not usable.size:
        return np.nan
    added = added.take(usable)
    names = np.array([common[position][2] for position in usable])
    same_column = np.unique(names)[:, None] == names
    means = added.times(same_column / same_column.sum(axis=1, keepdims=True))
    return simes([added.distinct().test()[1], means.distinct().test()[1]])


def _added_coefficients(
    design: Replicates,
    penalty_step: PenaltyStep,
    add_modifiers: AddModifiers,
    imputation: ImputationFit,
    runner: Runner,
) -> tuple[list[Term], Estimated]:
    problem = penalty_step(add_modifiers(imputation.problem))
    added = {stage.number: added_blip_terms(stage) for stage in problem.stages}
    with runner.full_sample():
        weighting = imputation.weighting_for(problem)
        full_fit = counterfactual(problem, weighting, untreated)
    # With m(x) in hand, no replicate needs the propensities.
    weighting = replace(weighting, propensities={})

    def blips(fitted: Counterfactual) -> dict[int, Floats]:
        return {j: fit.stage.tailoring.of(fit.coefficients) for j, fit in fitted.fits.items()}

    def in_block(weights: Floats, _: range) -> dict[int, Floats]:
        return blips(
            counterfactual(problem, weigh(problem, weights, weighting), untreated, full_fit)
        )

    rows = runner.replicate("Testing effect modifiers", in_block, design, blips(full_fit))
    terms, estimates, bounds, too_sparse = [], [], [], []
    for number, in_stage in added.items():
        positions = list(in_stage)
        covariance = design.variance.covariance(rows[number])
        bound = variance_bound(full_fit.fits[number], covariance, weighting.weights[0])
        terms += [(number, part, name) for part, name in in_stage.values()]
        estimates.append(rows[number][:, positions])
        bounds.append(bound.added[np.ix_(positions, positions)])
        too_sparse.append(bound.too_sparse[positions])
    estimated = Estimated.from_rows(np.hstack(estimates), design.variance)
    covariance = estimated.covariance + block_diag(*bounds)
    return terms, replace(estimated, covariance=covariance, blank=np.concatenate(too_sparse))
