"""Drop households, and count every one by its reason."""

from collections.abc import Mapping

import numpy as np

from pathdtr.basics.arrays import Flags
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.provenance import FlowStep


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
