"""How much do the results depend on which member is called s?

Every household is entered twice, once each way round. A relabelling is then a row of weights
that picks one copy of each, so all of them are fitted as replicates are.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pathdtr.arrays import Floats
from pathdtr.describe.disclosure import coarse_share
from pathdtr.describe.records import Relabelled
from pathdtr.regime.analysis import Analysis
from pathdtr.regime.procedure import Procedure
from pathdtr.regime.sample import build_sample
from pathdtr.seeds import generator
from pathdtr.survey.replicates import Replicates
from pathdtr.survey.variance import Spread

_OTHER_WAY_ROUND = np.array([0, 2, 1, 3])


def relabel(analysis: Analysis) -> Iterator[Relabelled]:
    setup, base = analysis.setup, analysis.setup.design.base
    if not (count := setup.options.relabellings):
        return
    # Draws would add their own noise to that of the labels.
    pseudo = "expected" if setup.options.pseudo == "draws" else setup.options.pseudo
    options = replace(setup.options, compare=(), pseudo=pseudo, folds=None)
    doubled, both = setup.columns.stack(setup.columns.swapped()), np.tile(base, 2)
    sample = build_sample(doubled, setup.stages, setup.outcome, setup.outcome_column, both, options)
    procedure = Procedure(sample, options, analysis.procedure.solver.size)

    def weights(k: int) -> Floats:
        swap = generator(options.seed, "relabelling", k).random(len(base)) < 0.5
        return np.concatenate([base * ~swap, base * swap])

    labellings = Replicates(
        both, Spread(np.ones(count), count), "", weights, lambda k: f"relabelling {k + 1}"
    )
    with analysis.runner.full_sample():
        full = procedure.coefficients(both[None])
    refits = analysis.runner.replicate(
        "Relabelling members", lambda block, _: procedure.coefficients(block), labellings, full
    )
    for data, original in zip(sample.stages, setup.sample.stages, strict=True):
        rows = refits[options.balancing, data.number][1:]
        reported = np.array(analysis.estimates.stages[data.number - 1].coefficients)
        best = original.tailoring.blips(reported[None])[:, 0].argmax(axis=0)
        best = np.concatenate([best, _OTHER_WAY_ROUND[best]])
        changed = np.mean(
            [
                np.average(
                    data.tailoring.blips(row[None])[:, 0].argmax(axis=0) != best,
                    weights=weights(k)[sample.complete],
                )
                for k, row in enumerate(rows)
            ]
        )
        for back, (component, term) in enumerate(
            original.model.blip_terms, -original.tailoring.width
        ):
            if (component, term) not in data.model.blip_terms:
                continue
            own = rows[:, data.model.blip_terms.index((component, term)) - data.tailoring.width]
            yield Relabelled(
                stage=data.number,
                component=component,
                term=term,
                estimate=reported[back],
                mean=own.mean(),
                sd=own.std(ddof=1),
                lower=np.quantile(own, 0.025),
                upper=np.quantile(own, 0.975),
                changed=coarse_share(
                    float(changed), analysis.estimates.households, options.min_count
                ),
            )
