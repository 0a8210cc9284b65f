"""Choose each household's two members, and count by its reason every household that is lost."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Integers
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.identifiers import natural_order
from pathdtr.basics.provenance import FlowStep
from pathdtr.households.selection import Selection
from pathdtr.panel.codebook import Catalogue
from pathdtr.panel.conditions import describe, evaluate
from pathdtr.panel.people import People


class Flow:
    """`kept` marks the households still in the sample."""

    def __init__(self, households: int, title: str) -> None:
        self.kept: Flags = np.ones(households, dtype=bool)
        self.steps = [FlowStep(kept=title, lost={})]

    def step(self, title: str, reasons: Mapping[str, Flags]) -> None:
        """A household with several reasons counts under the first."""
        lost = {}
        for reason, flags in reasons.items():
            if count := int((self.kept & flags).sum()):
                lost[reason] = count
            self.kept &= ~flags
        self.steps.append(FlowStep(kept=title, lost=lost))
        if not self.kept.any():
            raise PathdtrError(
                f"No household is left at the step '{title}' "
                f"({listing(f'{reason}: {n}' for reason, n in lost.items())}). "
                "Run `pathdtr check` to see what each code becomes."
            )


@dataclass(frozen=True)
class Pairs:
    """The positions of members s and r in each household; meaningful only where `flow.kept`."""

    s: Integers
    r: Integers
    flow: Flow
    asides: dict[str, int]

    def either(self, flags: np.ndarray) -> np.ndarray:
        return np.asarray(flags[self.s] | flags[self.r])


def _ranks(identifiers: np.ndarray) -> Integers:
    positions, distinct = pd.factorize(identifiers)
    order = sorted(range(len(distinct)), key=lambda k: natural_order(distinct[k]))
    return np.asarray(np.argsort(order)[positions])


def choose_pairs(people: People, catalogue: Catalogue, selection: Selection) -> Pairs:
    wave, options = catalogue.codebook.panel.waves[0], selection.options
    eligible, order_by = selection.eligible, selection.order_by
    rule = {f'"{catalogue.columns[name].label}"': test for name, test in eligible.items()}
    housed = np.flatnonzero(people.households[wave] != "")
    if not len(housed):
        raise PathdtrError("No one has a household identifier. Check `household` in [panel].")
    household = _ranks(people.households[wave][housed])
    count = int(household.max()) + 1
    qualifies, might = (f[housed] for f in evaluate(eligible, people.values, len(people.ids)))

    keys = [_ranks(people.ids[housed])]
    unordered = np.zeros(len(housed), dtype=bool)
    if order_by is not None:
        values = people.values[order_by][housed]
        keys.append(pd.factorize(values, sort=True)[0])
        unordered = qualifies & (keys[-1] < 0)
    if options.descending:
        keys[-1] = -keys[-1]
    order = np.lexsort([*keys, ~qualifies, household])
    first = np.searchsorted(household[order], np.arange(count))
    s, r = (housed[order[np.minimum(first + k, len(order) - 1)]] for k in (0, 1))

    members, doubtful, unranked = (
        np.bincount(household, flags, count) for flags in (qualifies, might, unordered)
    )
    flow = Flow(count, f"Households at wave {wave}")
    flow.step(
        f"With two eligible members ({describe(rule)})" if rule else "With two members",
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
    return Pairs(s, r, flow, {name: number for name, number in asides.items() if number})
