"""Absorbing events, such as death: once 1 it stays 1, and its person needs no later row."""

from collections.abc import Mapping, Sequence

import numpy as np

from pathdtr.basics.arrays import Flags
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.data.panel.codebook import Catalogue, Derived
from pathdtr.data.panel.schema import Codebook


def carried_forward(
    column: Derived, values: np.ndarray, earlier: np.ndarray | None, present: Flags
) -> np.ndarray:
    """An absorbing column's `values`, given those at its `earlier` wave, if it has one."""
    # A last rule would otherwise give a value to those who were not there.
    values = values.copy()
    values[~present] = None
    if earlier is None:
        return values
    if reversals := int(((earlier == 1) & (values == 0)).sum()):
        raise PathdtrError(
            f"[variables.{column.variable_name}] is absorbing, but turns back from 1 to 0 at wave "
            f"{column.wave} for {reversals:,} of the people. Correct those rows or the `codes`. If "
            "it can really be undone, as quitting can, take out `absorbing`."
        )
    return np.where(earlier == 1, 1.0, values)


def had_event(
    catalogue: Catalogue, values: Mapping[str, np.ndarray], count: int, by_wave: int
) -> Flags:
    """Which of the `count` people had any absorbing event at that wave or an earlier one."""
    events = [values[name] == 1 for name in catalogue.events_by(by_wave) if name in values]
    return np.asarray(np.any([np.zeros(count, bool), *events], axis=0))


def refuse_skipped_waves(codebook: Codebook, waves: Sequence[int]) -> None:
    """Someone whose rows stop at a wave that is not read would seem to be lost."""
    for name, variable in codebook.variables.items():
        skipped = [w for w in variable.waves if waves[0] < w < waves[-1] and w not in waves]
        if variable.absorbing and skipped:
            raise PathdtrError(
                f"`waves` leaves out wave {listing(skipped)}, at which the event {name} may have "
                "been recorded. Add it."
            )
