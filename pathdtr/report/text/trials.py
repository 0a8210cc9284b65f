"""Which effects differed between stacked trials, and how.

A trial's own odds ratio is a geometric mean of conditional ones. Beside the pooled, marginal risk
ratio it would look comparable and not be, so only the workbook has it.
"""

from collections.abc import Iterator

from pathdtr.report.text.labels import in_words, who_of
from pathdtr.report.text.numbers import p_equals
from pathdtr.report.text.phrases import capitalised
from pathdtr.report.text.treated import at_level, occasions
from pathdtr.results.conclusions import TrialComparison, trial_comparisons
from pathdtr.results.stored import Results

_OF_A_PAIR = {
    "own": "the direct effect",
    "partner": "the spillover effect",
    "household": "the effect on the pair",
}


def _effect(results: Results, comparison: TrialComparison) -> str:
    name = _OF_A_PAIR[comparison.effect] if who_of(results).paired else "the effect"
    if comparison.level:
        name += f" of {at_level(results, comparison.level)}"
    if len(results.estimates.stages) > 1:
        name += f" at {occasions(results, [comparison.stage])}"
    return name


def differing_effects(results: Results) -> str:
    """As in "the spillover effect". Empty if none was shown to differ between the trials."""
    names = [_effect(results, each) for each in trial_comparisons(results) if each.differs]
    return in_words(names) if names else ""


def trials_sentences(results: Results) -> Iterator[str]:
    comparisons = trial_comparisons(results)
    adjusted = "adjusted " * (len(comparisons) > 1)

    def test(comparison: TrialComparison) -> str:
        return adjusted + p_equals(comparison.adjusted_p_value)

    if alike := [f"{_effect(results, c)} ({test(c)})" for c in comparisons if not c.differs]:
        yield (
            f"The trials were not shown to differ in {' or '.join(alike)}, though such tests have "
            "low power."
        )
    for comparison in comparisons:
        if comparison.differs:
            yield (
                f"{capitalised(_effect(results, comparison))} appeared to differ between the "
                f"trials ({test(comparison)})."
            )
