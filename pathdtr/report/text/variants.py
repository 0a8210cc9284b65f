"""Each variant's own estimate, in a sentence. Variants are not votes, so none is tallied."""

from collections.abc import Iterator

from pathdtr.basics.names import EVERYONE
from pathdtr.report.text.labels import in_words
from pathdtr.report.text.numbers import percentage_points
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.results.conclusions import (
    direction,
    headline_effects,
    is_informative,
    leading_differences,
    repeats_main,
)
from pathdtr.results.stored import Interval, Results, Variant

SAME_FOR_EVERY_METHOD = (
    "The overall test and the value of treating everyone don't depend on the balancing method, so "
    "a variant that changes only that is no check of them."
)
_ORDER = ("sensitivity analysis", "negative control", "comparison")


def variants_in_words(results: Results) -> str:
    variants = sorted(results.description.variants, key=lambda variant: _ORDER.index(variant.role))
    return " ".join(variant_sentence(results, variant) for variant in variants)


def variant_sentence(results: Results, variant: Variant) -> str:
    if variant.failure:
        return f'The analysis "{variant.name}" could not be run.'
    if repeats_main(results, variant):
        return (
            f'The analysis "{variant.name}" changes nothing on which the main estimate rests, and '
            "so is no check of it."
        )
    differences, are_of_members = leading_differences(results, variant)
    opening = Wording(results).variant(variant)
    if variant.role == "negative control":
        opening = f'in the negative control "{variant.name}"'
    elif variant.role == "comparison":
        opening = f"for comparison only, {opening}"

    estimated = {name: each for name, each in differences.items() if each.estimate is not None}
    if not estimated:
        return f"{capitalised(opening)}, the difference was not estimated, or is withheld."
    subject = "the difference"
    if results.counts_members and not are_of_members:
        subject += " in the best outcome"
    sizes = [
        percentage_points(difference) + ("" if policy == EVERYONE else f' for "{policy}"')
        for policy, difference in estimated.items()
    ]
    reading = _reading(variant, list(estimated.values()))
    return f"{capitalised(opening)}, {subject} was {in_words(sizes)}{reading}."


def contrary_sentences(results: Results) -> Iterator[str]:
    """The variants that speak against the main result. One that is only less precise does not."""
    for variant in results.description.variants:
        if variant.failure or repeats_main(results, variant):
            continue
        differences, are_of_members = leading_differences(results, variant)
        if variant.role == "negative control" and any(map(direction, differences.values())):
            yield (
                f'The negative control "{variant.name}" showed an effect where none is expected, '
                "which suggests bias."
            )
        is_comparable = are_of_members == results.counts_members
        if variant.role == "sensitivity analysis" and is_comparable and results.effect_shown:
            yield from _weakened_sentences(results, variant, differences)


def _weakened_sentences(
    results: Results, variant: Variant, differences: dict[str, Interval]
) -> Iterator[str]:
    effects = headline_effects(results)
    policies_by_finding: dict[str, list[str]] = {}
    for effect in effects:
        if finding := weakening(effect.difference, differences.get(effect.policy)):
            policies_by_finding.setdefault(finding, []).append(f'"{effect.policy}"')
    for finding, policies in policies_by_finding.items():
        of = f" of {in_words(policies)}" if len(policies) < len(effects) else ""
        yield f"{capitalised(Wording(results).variant(variant))}, the effect{of} was {finding}."


def weakening(main: Interval, varied: Interval | None) -> str:
    """Empty unless `varied` fails to show the `main` effect, and falls short of its interval."""
    shown = direction(main)
    if not shown or varied is None or direction(varied) == shown:
        return ""
    if direction(varied):
        return "reversed"
    if varied.estimate is None or main.lower is None or main.upper is None:
        return ""
    is_short = varied.estimate < main.lower if shown == "benefit" else varied.estimate > main.upper
    if is_short and is_informative(varied):
        return "weaker or absent, with an interval that included no difference"
    return ""


def _reading(variant: Variant, differences: list[Interval]) -> str:
    if any(difference.lower is None for difference in differences):
        return ""
    is_control = variant.role == "negative control"
    if is_control and any(map(direction, differences)):
        return ", where none is expected, which suggests bias in the main estimate"
    if not any(map(is_informative, differences)):
        return ", which is too imprecise to be informative"
    return ", which is compatible with the null that is expected" if is_control else ""
