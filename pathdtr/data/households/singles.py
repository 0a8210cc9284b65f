"""Choose the people of a table that has a row for each."""

import numpy as np

from pathdtr.basics.errors import listing
from pathdtr.data.households.sample import Flow, Sample, ranks
from pathdtr.data.households.selection import Selection
from pathdtr.data.panel.conditions import evaluate
from pathdtr.data.panel.people import People


def choose_singles(people: People, selection: Selection) -> Sample:
    codebook, rule = selection.catalogue.codebook, selection.eligible_in_words
    first, *later = codebook.panel.waves
    # In order of identifier, so that no result depends on how a file was sorted.
    order = np.argsort(ranks(people.ids))
    flow = Flow(len(order), f"People at wave {first}", selection.members.unit)
    if rule:
        qualifies, might = (
            f[order] for f in evaluate(selection.eligible, people.values, len(order))
        )
        flow.step(
            f"Eligible ({rule})", {"Eligibility is unknown": might, "Not eligible": ~qualifies}
        )
    values = sorted(selection.catalogue.columns[selection.outcome].variable.possible or ())
    derivation = [f"utility: the same as {selection.outcome}"]
    if people.weights and people.weights.weights and codebook.weights:
        derivation.append(f"weight: each person's own is {codebook.weights.weight}")
    return Sample(
        who=order[None],
        flow=flow,
        asides={},
        utility=people.values[selection.outcome][order].astype(float),
        levels=("No", "Yes") if values == [0, 1] else tuple(f"{value:g}" for value in values),
        someone="The person",
        rule=f"The sample was the people at wave {first}"
        + f" for whom {rule}" * bool(rule)
        + f", followed at wave{'s' * (len(later) > 1)} {listing(later)}" * bool(later)
        + ".",
        derivation=derivation,
    )
