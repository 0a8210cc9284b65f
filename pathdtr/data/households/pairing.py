"""Choose each household's two members, and make their utility."""

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.data.households.sample import Flow, Sample, ranks
from pathdtr.data.households.selection import Selection
from pathdtr.data.panel.conditions import evaluate
from pathdtr.data.panel.people import People

# Each takes the members' weights, (members, n).
PAIR_WEIGHTS = {
    "mean": (lambda own: own.mean(axis=0), "the mean of its members' weights"),
    "geometric_mean": (
        lambda own: np.sqrt(own.prod(axis=0)),
        "the geometric mean of its members' weights",
    ),
    "s": (lambda own: own[0], "member s's weight"),
    "r": (lambda own: own[1], "member r's weight"),
}


def choose_pairs(people: People, selection: Selection) -> Sample:
    wave, options = selection.catalogue.codebook.panel.waves[0], selection.options
    eligible, order_by, rule = selection.eligible, selection.order_by, selection.eligible_in_words
    housed = np.flatnonzero(people.households[wave] != "")
    if not len(housed):
        raise PathdtrError("No one has a household identifier. Check `household` in [panel].")
    household = ranks(people.households[wave][housed])
    count = int(household.max()) + 1
    qualifies, might = (f[housed] for f in evaluate(eligible, people.values, len(people.ids)))

    keys = [ranks(people.ids[housed])]
    unordered = np.zeros(len(housed), dtype=bool)
    if order_by is not None:
        values = people.values[order_by][housed]
        keys.append(pd.factorize(values, sort=True)[0])
        unordered = qualifies & (keys[-1] < 0)
    if options.descending:
        keys[-1] = -keys[-1]
    order = np.lexsort([*keys, ~qualifies, household])
    first = np.searchsorted(household[order], np.arange(count))
    who = housed[order[np.minimum([first, first + 1], len(order) - 1)]]

    members, doubtful, unranked = (
        np.bincount(household, flags, count) for flags in (qualifies, might, unordered)
    )
    flow = Flow(count, f"Households at wave {wave}", selection.members.unit)
    flow.step(
        f"With two eligible members ({rule})" if rule else "With two members",
        {
            "Fewer than two eligible members": members + doubtful < 2,
            "A member's eligibility is unknown": members < 2,
            "More than two eligible members": (members > 2) & (options.larger == "exclude"),
            f"{order_by} is unknown, so members can't be ordered": unranked > 0,
        },
    )
    asides = {
        f"People at wave {wave}": len(people.ids),
        "People with no household identifier": len(people.ids) - len(housed),
        "Households with more than two eligible members, of whom the first two were taken": int(
            (flow.kept & (members > 2)).sum()
        ),
    }
    outcomes = people.values[selection.outcome][who].astype(float)
    return Sample(
        who=who,
        flow=flow,
        asides={name: number for name, number in asides.items() if number},
        utility=utility(outcomes, options.utility_weights),
        levels=tuple(utility_levels(options.utility_weights).values()),
        someone="A member",
        rule=_pairing_rule(selection),
        derivation=_describe(selection, people),
    )


def utility(outcomes: Floats, weights: tuple[int, int]) -> Floats:
    """The rank, from 1, of the weighted sum of the members' outcomes, (2, n)."""
    score = np.array(weights) @ outcomes
    rank = np.searchsorted(list(utility_levels(weights)), score) + 1
    return np.where(np.isnan(score), np.nan, rank)


def utility_levels(weights: tuple[int, int]) -> dict[int, str]:
    """Each possible weighted sum of the two outcomes, in order, with its meaning."""
    s, r = weights
    if not s or not r:
        member = "s" if s else "r"
        return {0: f"Not {member}", s + r: f"Member {member}"}
    levels = {0: "Neither", s + r: "Both"} | ({s: "One"} if s == r else {s: "Only s", r: "Only r"})
    return dict(sorted(levels.items()))


def _describe(selection: Selection, people: People) -> list[str]:
    options = selection.options
    last = "identifier" if selection.catalogue.codebook.panel.names_people else "row number"
    key = f"{selection.order_by}, then the lower {last}" if selection.order_by else last
    larger = "the first two are taken" if options.larger == "first_two" else "it is left out"
    lines = [
        f"Pairs: member s has the {'higher' if options.descending else 'lower'} {key}. "
        f"If a household has more than two eligible members, {larger}.",
        "utility: the rank, from 1, of {} x {outcome}_s + {} x {outcome}_r".format(
            *options.utility_weights, outcome=selection.outcome
        ),
    ]
    if people.weights and people.weights.weights:
        rule = PAIR_WEIGHTS[options.pair_weight][1]
        lines.append(f"weight: a household's weight, and each replicate, is {rule}")
    return lines


def _pairing_rule(selection: Selection) -> str:
    options, panel = selection.options, selection.catalogue.codebook.panel
    last = "person identifier" if panel.names_people else "row number"
    key = f'"{selection.label(selection.order_by)}"' if selection.order_by else last
    larger = "the first two were taken" if options.larger == "first_two" else "it was left out"
    return (
        f"A pair was two people in one household at wave {panel.waves[0]}"
        + f", for each of whom {selection.eligible_in_words}" * bool(selection.eligible)
        + f", and still together at wave {listing(options.together)}" * bool(options.together)
        + f". Member s had the {'higher' if options.descending else 'lower'} {key}. If a "
        f"household had more than two such people, {larger}."
    )
