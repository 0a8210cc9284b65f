"""The gains of fixed regimes. No data chose them, so they need no correction."""

from functools import partial

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.inference.analysis import Adapt, Analysis
from pathdtr.inference.evaluator import Evaluator, Gain, beside_observed, gain_df
from pathdtr.inference.learning import sampling
from pathdtr.inference.runner import Runner
from pathdtr.models.configurations import EACH, configuration_name
from pathdtr.regime.rules import always, as_received
from pathdtr.regime.value import Valued, value
from pathdtr.regime.weighting import Weighting, weigh
from pathdtr.survey.estimated import between_deviations
from pathdtr.survey.perturbations import perturbations
from pathdtr.survey.replicates import Replicates, no_replicates


def fixed_gains(analysis: Analysis, adapt: Adapt) -> dict[str, Gain]:
    """Those of giving every household one configuration at every stage."""
    design = perturbations(sampling(analysis.setup), analysis.problem.options.seed)
    if analysis.replicated.kind == "none":
        design = no_replicates(design.base)
    tables = [Evaluator.of(analysis, part, adapt, as_received) for part in analysis.parts]
    title = "Valuing fixed regimes in each imputation"
    # Table, configuration, observed or gain, replicate, cut-point.
    rows = np.array(analysis.runner.each(title, partial(_fixed_values, design), tables))
    found, stages = {}, tables[0].problem.stages
    for k in EACH:
        within, between = (
            [np.vstack([*map(design.spread.deviations, rows[:, k, side])]) for side in (0, 1)],
            [between_deviations(rows[:, k, side, 0]) for side in (0, 1)],
        )
        observed, errors = np.concatenate([within / np.sqrt(len(tables)), between], axis=1)
        gain = Gain(
            rows[:, k, 1, 0].mean(axis=0),
            errors,
            observed,
            gain_df(errors, between[1], len(tables), design.spread.df),
        )
        choices = [np.full(len(stage.received), k) for stage in stages]
        found[f"Always {configuration_name(k)}"] = tables[0].guarded(gain, choices, analysis.setup)
    return found


def _fixed_values(design: Replicates, table: Evaluator, runner: Runner) -> Floats:
    problem, full, practice = table.problem, table.full, table.anchor
    with runner.full_sample():
        anchors = [value(problem, full, always(k), practice, practice) for k in EACH]

    def stacked(weighting: Weighting, found: list[Valued]) -> dict[int, Floats]:
        return {
            0: np.moveaxis(np.array([beside_observed(problem, weighting, v) for v in found]), 2, 0)
        }

    def values(weights: Floats, _: range) -> dict[int, Floats]:
        weighting, found = weigh(problem, weights, False, full), list[Valued]()
        for k in EACH:
            found.append(value(problem, weighting, always(k), anchors[k], found[0] if k else None))
        return stacked(weighting, found)

    rows = runner.replicate("Valuing fixed regimes", values, design, stacked(full, anchors))
    return np.moveaxis(rows[0], 0, 2)
