"""Warn of a stage that lets everyone decide, and ignores who had already reached the outcome."""

import re
from collections.abc import Iterator, Sequence

from pathdtr.basics.members import Members
from pathdtr.data.panel.codebook import Catalogue, Derived
from pathdtr.estimation.stages.stage import Stage


def ignored_outcomes(
    stages: Sequence[Stage], catalogue: Catalogue, outcome: str, members: Members
) -> Iterator[str]:
    """Only for eligible = "1", the answer to a draft's question that needs a further edit."""
    for number, stage in enumerate(stages, 1):
        if (stage.eligible or "").strip() != "1" or stage.treatment not in catalogue.columns:
            continue
        wave = catalogue.columns[stage.treatment].wave
        status = _at_wave(catalogue.columns[outcome], wave, catalogue)
        used = {members.stem(name) for name in stage.variables("propensity")}
        if status and status not in used:
            yield (
                f"Everyone decides at stage {number}, and its propensity leaves out {status}, the "
                "outcome as it stood then. If those who had reached it are treated more or less "
                f"often, that shows an effect that is not there. Add {status} to `propensity` and "
                "`treatment_free`, or limit `eligible` by it."
            )


def _at_wave(outcome: Derived, wave: int, catalogue: Catalogue) -> str | None:
    """The outcome's question at an earlier wave: the same variable, or its namesake."""
    if wave >= outcome.wave:
        return None
    namesake = re.sub(rf"(?<![0-9])(0*){outcome.wave}(?![0-9])", rf"\g<1>{wave}", outcome.name)
    for name, column in catalogue.columns.items():
        is_same = column.variable_name == outcome.variable_name or name == namesake
        if is_same and column.wave == wave:
            return name
    return None
