"""Which effects are shown to differ between stacked trials."""

from itertools import groupby
from typing import NamedTuple

from pathdtr.results.stored import Results


class TrialComparison(NamedTuple):
    """The test of whether one effect differs between the trials."""

    stage: int
    effect: str
    level: str | None
    p_value: float
    # Allowing for the other effects' tests.
    adjusted_p_value: float
    differs: bool


def trial_comparisons(results: Results) -> list[TrialComparison]:
    """Those that could be tested.

    The adjustment is Benjamini and Hochberg's. Its least p-value is Simes's, so an effect differs
    just when the report warns that the trials do.
    """
    table = results.tables.get("trials", ())
    tested = []
    for which, group in groupby(table, lambda row: (row["stage"], row["effect"], row.get("level"))):
        if p_values := {row["p_trials_differ"] for row in group} - {None}:
            tested.append((which, p_values.pop()))
    ranked = list(enumerate(sorted(p_value for *_, p_value in tested), 1))
    is_warned_of = any(note.kind == "trials differ" for note in results.notes)
    comparisons = []
    for (stage, effect, level), p_value in tested:
        adjusted = min(len(ranked) * p / rank for rank, p in ranked if p >= p_value)
        differs = is_warned_of and adjusted < results.thresholds.significance
        comparisons.append(TrialComparison(stage, effect, level, p_value, adjusted, differs))
    return comparisons


def direct_effect_differs(results: Results) -> bool:
    """Or is it only the effect on the partner that does, if any?"""
    return any(each.differs and each.effect != "partner" for each in trial_comparisons(results))
