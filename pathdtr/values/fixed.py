"""The gains of fixed regimes. No data chose them, so they need no correction."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.inference.analysis import Adapt, Analysis
from pathdtr.inference.rule_learning import sampling
from pathdtr.inference.runner import Runner
from pathdtr.methods.rules import always, as_received
from pathdtr.regime.value import Valued, value
from pathdtr.regime.weighting import Weighting, weigh
from pathdtr.survey.estimated import between_deviations
from pathdtr.survey.perturbations import perturbations
from pathdtr.survey.replicates import Replicates, no_replicates
from pathdtr.survey.variance import Spread
from pathdtr.values.evaluator import Evaluator, Gain, Score, gain_df


def fixed_gains(analysis: Analysis, adapt: Adapt) -> list[Gain]:
    """What giving every household one configuration at every stage would gain, for each."""
    design = perturbations(sampling(analysis.setup), analysis.problem.options.seed)
    if analysis.replicated.kind == "none":
        design = no_replicates(design.base)
    tables = [Evaluator.of(analysis, part, adapt, as_received) for part in analysis.parts]
    title = "Valuing fixed regimes in each imputation"
    by_table = analysis.runner.each(title, partial(_scores, design), tables)
    gains = []
    for k, scores in enumerate(zip(*by_table, strict=True)):
        choices = [np.full(len(stage.received), k) for stage in tables[0].problem.stages]
        gains.append(tables[0].guarded(_pooled(scores, design.spread), choices, analysis.setup))
    return gains


def _pooled(scores: Sequence[Score], spread: Spread) -> Gain:
    """Rubin's rules, from each table's scores in the full sample and the replicates."""

    def errors(tables: list[Floats]) -> Floats:
        within = np.vstack([spread.deviations(rows) for rows in tables]) / np.sqrt(len(tables))
        return np.vstack([within, between_deviations(np.array([rows[0] for rows in tables]))])

    estimate = np.mean([score.gain[0] for score in scores], axis=0)
    own = errors([score.gain for score in scores])
    df = gain_df(own, own[-len(scores) :], len(scores), spread.df)
    return Gain(estimate, own, errors([score.observed for score in scores]), df)


def _scores(design: Replicates, table: Evaluator, runner: Runner) -> list[Score]:
    """Each regime's score in one table: in the full sample, and then in each replicate."""
    problem, full, practice = table.problem, table.full, table.anchor
    rules = [always(k) for k in problem.members.each]
    with runner.full_sample():
        anchors = [value(problem, full, rule, practice, practice) for rule in rules]

    def scored(weighting: Weighting, found: list[Valued]) -> dict[int | str, Floats]:
        scores = [Score.of(problem, weighting, own) for own in found]
        return {"observed": scores[0].observed} | {k: own.gain for k, own in enumerate(scores)}

    def task(weights: Floats, _: range) -> dict[int | str, Floats]:
        weighting, found = weigh(problem, weights, full), list[Valued]()
        for rule, anchor in zip(rules, anchors, strict=True):
            found.append(value(problem, weighting, rule, anchor, found[0] if found else None))
        return scored(weighting, found)

    rows = runner.replicate("Valuing fixed regimes", task, design, scored(full, anchors))
    return [Score(rows["observed"], rows[k]) for k in range(len(rules))]
