"""Each variant's own estimate, in a sentence. Variants are not votes, so none is tallied."""

from pathdtr.basics.names import EVERYONE
from pathdtr.report.text.labels import in_words
from pathdtr.report.text.numbers import percentage_points
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.results.conclusions import direction, is_informative, leading_differences, repeats_main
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


def _reading(variant: Variant, differences: list[Interval]) -> str:
    if any(difference.lower is None for difference in differences):
        return ""
    is_control = variant.role == "negative control"
    if is_control and any(map(direction, differences)):
        return ", where none is expected, which suggests bias in the main estimate"
    if not any(map(is_informative, differences)):
        return ", which is too imprecise to be informative"
    return ", which is compatible with the null that is expected" if is_control else ""
