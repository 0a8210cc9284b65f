"""What the user told `init` about the columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from pathdtr.data.files.common import Header


@dataclass(frozen=True)
class Roles:
    """The columns that the user named. Treatments are in order, earliest first."""

    treatments: Sequence[str] = ()
    outcome: str = ""
    covariates: Sequence[str] = ()
    person: Sequence[str] = ()
    wave: str = ""
    single_people: bool = False

    def measured_in(self, header: Header) -> list[str]:
        """The file's spelling of the treatments, the outcome and the covariates."""
        return _columns([*self.treatments, self.outcome, *self.covariates], header)

    def treatments_and_outcome_in(self, header: Header) -> list[str]:
        return _columns([*self.treatments, self.outcome], header)

    def lateness(self, rows: pd.DataFrame, header: Header) -> int:
        """To sort waves of unknown order: one with the outcome and no treatment is likely last."""

        def has_any(written: Sequence[str]) -> bool:
            names = _columns(written, header)
            return any(name not in rows or rows[name].notna().any() for name in names)

        return has_any([self.outcome]) - has_any(self.treatments)


def _columns(written: Sequence[str], header: Header) -> list[str]:
    """A name may end in its wave, as in smokes:3."""
    names = [name for text in written for name in (text, text.rpartition(":")[0]) if name]
    return [column for name in names for column in header.matches(name)]
