"""Bring the results that an earlier release stored up to the present format."""

from typing import Any

from pathdtr.results.records import FORMAT, Results


def migrated(stored: Results) -> Results:
    """What format 2 added has defaults, so a format 1 file validates. Its numbers never change."""
    changes: dict[str, Any] = {"format": FORMAT}
    if stored.format == 1:
        penalised = stored.estimates.options.penalty == "weak"
        changes["estimates"] = stored.estimates.model_copy(update={"penalised": penalised})
        changes["description"] = stored.description.model_copy(update={"optimistic": True})
    return stored.model_copy(update=changes)
