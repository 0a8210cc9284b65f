"""Carry a plan's phrases to its table, and keep from a variant those that no longer fit it."""

import pandas as pd

from pathdtr.basics.phrases import Phrases
from pathdtr.basics.provenance import Origin


def attach_phrases(table: pd.DataFrame, phrases: Phrases) -> None:
    """They replace any of the plan that wrote the table, which may have asked something else."""
    origin = Origin.of(table)
    earlier, labels = origin.provenance, {k: label for k, label in phrases.labels.items() if label}
    outcomes = (labels[k] for k in labels if earlier.labels.get(k, k) == earlier.outcome)
    changes = {
        "phrases": phrases,
        "labels": earlier.labels | labels,
        "variable_labels": earlier.variable_labels | labels,
        "outcome": next(outcomes, earlier.outcome),
    }
    provenance = earlier.model_copy(update=changes)
    origin.model_copy(update={"provenance": provenance}).attach(table)


def varied_phrases(plan: Phrases, variant: Phrases, changed: set[str]) -> Phrases:
    """`changed` has the variant's keys of [people] or [households], and "variables" if any."""
    kept = dict(plan)
    if "eligible" in changed:
        del kept["population"]
    if changed & {"outcome", "waves", "variables"}:
        del kept["outcome"]
    if "variables" in changed:
        del kept["treatment"]
    kept |= variant.model_dump(exclude_defaults=True)
    kept["labels"] = plan.labels | variant.labels
    return Phrases(**kept)
