"""Which effects differed between stacked trials, and how."""

from collections.abc import Iterator

from pathdtr.report.text.labels import in_words, who_of
from pathdtr.report.text.numbers import p_equals, p_number, ratio_with_interval, ratio_with_limits
from pathdtr.report.text.phrases import capitalised
from pathdtr.report.text.treated import occasions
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
        name += f' of "{comparison.level}"'
    if len(results.estimates.stages) > 1:
        name += f" at {occasions(results, [comparison.stage])}"
    return name


def differing_effects(results: Results) -> str:
    """As in "the spillover effect". Empty if none was shown to differ between the trials."""
    names = [_effect(results, each) for each in trial_comparisons(results) if each.differs]
    return in_words(names) if names else ""


def trials_sentences(results: Results) -> Iterator[str]:
    comparisons = trial_comparisons(results)
    alike = [
        f"{_effect(results, each)} ({p_equals(each.p_value)})"
        for each in comparisons
        if not each.differs
    ]
    if alike:
        yield (
            f"The trials were not shown to differ in {in_words(alike)}, though such tests have "
            "low power."
        )
    for comparison in comparisons:
        if comparison.differs:
            yield _difference_sentence(results, comparison, tests=len(comparisons))


def _difference_sentence(results: Results, comparison: TrialComparison, tests: int) -> str:
    test = p_equals(comparison.p_value)
    if p_number(comparison.adjusted_p_value) != p_number(comparison.p_value):
        test += f"; {p_equals(comparison.adjusted_p_value)} allowing for {tests} tests"
    sizes: list[str] = []
    for start, odds_ratio in comparison.odds_ratios.items():
        if odds_ratio.estimate is not None and sizes:
            sizes.append(f"{ratio_with_limits(odds_ratio)} from wave {start}")
        elif odds_ratio.estimate is not None:
            sizes.append(f"{ratio_with_interval(odds_ratio)} in the trial from wave {start}")
    text = f"{capitalised(_effect(results, comparison))} appeared to differ between the trials"
    return f"{text} ({test}): its odds ratio of a better outcome was {in_words(sizes)}."
