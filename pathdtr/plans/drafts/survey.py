"""How a survey is laid out: its waves, who is who, and what the data left in doubt."""

from dataclasses import dataclass, field
from typing import Literal

from pathdtr.data.panel.delivery import Table
from pathdtr.plans.drafts.wide import Numbering

# A raw column, at a wave.
Measure = tuple[str, int]
Doubt = Literal["layout", "person", "household", "wave_column", "order"]


@dataclass(frozen=True)
class Survey:
    """Where there is a question, the field holds the likeliest answer, and the draft follows it."""

    layout: Literal["waves", "long", "wide"]
    # Each wave's table. In a long or a wide file, it is the same one.
    tables: dict[int, Table]
    person: list[str]
    household: str | None = None
    wave_column: str | None = None
    # What `wave_column` holds at each wave, if that is not the wave's number.
    times: dict[int, str | float] = field(default_factory=dict)
    numbering: Numbering | None = None
    weight_files: list[Table] = field(default_factory=list)
    # The other columns that may identify someone. Nothing of theirs is drafted.
    identifying: list[str] = field(default_factory=list)
    questions: dict[Doubt, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def structural(self) -> list[str]:
        """The columns that say whose row it is, and when."""
        return [name for name in (*self.person, self.household, self.wave_column) if name]

    def table_at(self, wave: int) -> Table:
        """A wide file serves any wave that the user names."""
        return self.tables.get(wave, self.tables[min(self.tables)])
