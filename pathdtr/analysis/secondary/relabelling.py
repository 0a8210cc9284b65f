"""How much do the results depend on which member is called s?

Every household is entered twice, once each way round. A relabelling is then a row of weights
that picks one copy of each, so all of them are fitted as replicates are.
"""

from dataclasses import dataclass

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis, PenaltyStep
from pathdtr.basics.arrays import Floats
from pathdtr.basics.seeds import generator
from pathdtr.estimation.problem.problem import penalised, prepare
from pathdtr.estimation.regime.solve import Model, estimate, solve
from pathdtr.survey.replicates import Replicates
from pathdtr.survey.variance import ReplicateVariance


@dataclass(frozen=True)
class Relabellings:
    """One stage's blips in each relabelling, by component and term, and the share of households
    whose recommendation changes."""

    blips: dict[tuple[str, str], Floats]
    changed: float


def relabel(analysis: Analysis, penalty_step: PenaltyStep) -> list[Relabellings]:
    setup, base, original = (
        analysis.setup,
        analysis.setup.design.base,
        penalty_step(analysis.first.problem),
    )
    if not (count := original.options.relabellings):
        return []
    options = original.main_method_only(pseudo=original.options.without_draws, folds=None).options
    doubled, both = setup.columns.stack(setup.columns.swapped()), np.tile(base, 2)
    clusters = setup.design.clusters
    doubled = doubled.in_clusters(clusters.twice())
    stages = [data.stage for data in original.stages]
    problem = prepare(
        doubled,
        stages,
        setup.outcome,
        both,
        options,
        original.size,
        dropout=original.dropout.twice(),
    )
    problem = penalised(problem) if original.penalised else problem

    def weights(k: int) -> Floats:
        swap = generator(options.seed, "relabelling", k).random(clusters.total) < 0.5
        swap = swap[clusters.numbers]
        return np.concatenate([base * ~swap, base * swap])

    labellings = Replicates(
        both,
        ReplicateVariance(np.ones(count), count),
        "",
        weights,
        lambda k: f"relabelling {k + 1}",
        doubled.clusters,
    )
    with analysis.runner.full_sample():
        full = solve(problem, both[None])
    refits = analysis.runner.replicate(
        "Relabelling members",
        lambda block, _: estimate(problem, block, full),
        labellings,
        full.coefficients,
    )
    other_way_round = problem.members.configuration_of(problem.members.configurations[:, ::-1])
    by_stage = []
    for stage, as_labelled in zip(problem.stages, original.stages, strict=True):
        model = Model(options.balancing, stage.number)
        best = as_labelled.tailoring.best(analysis.first.replicated.coefficients[model][0])
        best_in_both_copies = np.concatenate([best, other_way_round[best]])
        relabelled = refits[model][1:]
        changed = [
            np.average(
                stage.tailoring.best(coefficients) != best_in_both_copies,
                weights=stage.weigh(weights(k)[problem.complete]),
            )
            for k, coefficients in enumerate(relabelled)
        ]
        blips = zip(stage.model.blip_terms, stage.tailoring.of(relabelled).T, strict=True)
        by_stage.append(Relabellings(blips=dict(blips), changed=float(np.mean(changed))))
    return by_stage
