"""Where a household table came from. It rides in `DataFrame.attrs` from panel to report."""

from collections.abc import Sequence

import pandas as pd

from pathdtr.basics.phrases import DatedPhrases, Phrases
from pathdtr.basics.validation import Record

ORIGIN_KEY = "pathdtr"


class InputFile(Record):
    """A file that was read. The name holds no folder, since a path can identify a project."""

    role: str
    name: str
    sha256: str | None = None


class FlowStep(Record):
    """One step of the sample flow: the households that it loses, by reason."""

    kept: str
    lost: dict[str, int]


class TrialFlow(Record):
    """The sample flow of one of several stacked trials, which leaves this many `rows`."""

    start: int
    rows: int
    steps: tuple[FlowStep, ...]
    asides: dict[str, int] = {}


class Provenance(Record):
    """What the report needs to know about a table besides its values."""

    synthetic: bool = False
    title: str = ""
    citation: str = ""
    inputs: tuple[InputFile, ...] = ()
    labels: dict[str, str] = {}
    # The same without their waves.
    variable_labels: dict[str, str] = {}
    outcome: str = ""
    outcome_labels: tuple[str, ...] = ()
    derivation: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    pairing: str = ""
    weights_allow_for_attrition: bool = False
    # The names of each ordered variable's codes 0, 1, 2 and so on.
    levels: dict[str, tuple[str, ...]] = {}
    # The plan's phrases; then the codebook's for each column and for "utility", with its wave.
    phrases: Phrases = Phrases()
    variable_phrases: dict[str, str] = {}
    outcome_wave: int | None = None
    # The wave of each column whose variable is measured at several.
    waves: dict[str, int] = {}
    # The first and last months of each wave, as in "2013-09".
    fieldwork: dict[int, tuple[str, str]] = {}
    # In stacked trials, the wave of each one's outcome, under that of its start.
    trial_ends: dict[int, int] = {}

    def phrases_for(self, treatments: Sequence[str], outcome: str) -> DatedPhrases:
        """The plan's, with the codebook's for the `treatments` and `outcome` where it has none."""
        phrases = dict(self.phrases)
        by_stage = {self.variable_phrases.get(name, "") for name in treatments}
        if not self.phrases.treatment and len(by_stage) == 1:
            phrases["treatment"] = by_stage.pop()
        if not self.phrases.outcome and outcome == "utility":
            phrases["outcome"] = self.variable_phrases.get(outcome, "")
            phrases["outcome_wave"] = self.outcome_wave
        return DatedPhrases(**phrases)


class Origin(Record):
    """Provenance, with the parts that must not be published as they are."""

    provenance: Provenance = Provenance()
    households: int | None = None
    flow: tuple[FlowStep, ...] = ()
    asides: dict[str, int] = {}
    # With `starts`, each trial has its own flow. The `stand_ins` are columns of the wave before the
    # start, which the first trial has no such wave for.
    trials: tuple[TrialFlow, ...] = ()
    stand_ins: tuple[str, ...] = ()
    sampling_units: tuple[tuple[str, str], ...] = ()
    utility_levels: int | None = None
    members_count_equally: bool = True
    member_outcome: str = ""
    # The variables from the outcome's own wave, and those that are blank where a skip occurred.
    concurrent: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    # Each column's variable in the codebook, and its wave.
    variables: dict[str, tuple[str, int]] = {}
    # Each text variable's levels in the order of their codes, for display. No model uses it.
    level_order: dict[str, tuple[str, ...]] = {}
    # The columns that hold the members' outcome at earlier waves.
    earlier_outcomes: tuple[str, ...] = ()
    # Under a column, the absorbing events after which no one could decide on it.
    events: dict[str, tuple[str, ...]] = {}
    # Under a column, the eligible rows that the flow dropped, in each of losses.py's `GROUPS`.
    dropped: dict[str, tuple[int, ...]] = {}
    # The same in each of its `arms`, then in the treated who are in no arm, and last in the unknown
    # group: all who were dropped, and those who only lacked an answer.
    dropped_by_arm: dict[str, tuple[tuple[int, int], ...]] = {}

    def attach(self, table: pd.DataFrame) -> pd.DataFrame:
        # Text survives what pandas does to attrs: deep copies, comparisons and Parquet.
        table.attrs[ORIGIN_KEY] = self.model_dump_json()
        return table

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Origin":
        return cls.model_validate_json(table.attrs.get(ORIGIN_KEY, "{}"))
