"""Each variant's own estimate, in a sentence. Variants are not votes, so none is tallied."""

from collections.abc import Iterator, Sequence

from pathdtr.basics.names import EVERYONE
from pathdtr.report.text.effects import member_size
from pathdtr.report.text.findings import leads_with_members
from pathdtr.report.text.labels import in_words
from pathdtr.report.text.numbers import percentage_points
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.results.conclusions import (
    direction,
    falls_back_on_best_outcome,
    is_informative,
    leading_differences,
    member_effects,
    repeats_main,
    variant_effects,
    variant_member_effects,
)
from pathdtr.results.stored import Interval, Results, Variant

SAME_FOR_EVERY_METHOD = (
    "The overall test and the value of treating everyone don't depend on the balancing method, so "
    "a variant that changes only that is no check of them."
)
_ORDER = ("sensitivity analysis", "negative control", "comparison")


def varies_member_effects(results: Results, variant: Variant) -> bool:
    """Are the direct and spillover effects the headline, and does this variant have its own?"""
    return bool(variant.members) and leads_with_members(results)


def variants_in_words(results: Results, variants: Sequence[Variant] | None = None) -> str:
    """All of them, by default."""
    variants = results.description.variants if variants is None else variants
    in_order = sorted(variants, key=lambda variant: _ORDER.index(variant.role))
    return " ".join(variant_sentence(results, variant) for variant in in_order)


def variant_sentence(results: Results, variant: Variant) -> str:
    if variant.failure:
        return f'The analysis "{variant.name}" could not be run.'
    if repeats_main(results, variant):
        return (
            f'The analysis "{variant.name}" changes nothing on which the main estimate rests, and '
            "so is no check of it."
        )
    opening = Wording(results).variant(variant)
    if variant.role == "negative control":
        opening = f'in the negative control "{variant.name}"'
    elif variant.role == "comparison":
        opening = f"for comparison only, {opening}"

    if varies_member_effects(results, variant):
        return f"{capitalised(opening)}, {_member_clause(results, variant)}."
    effects = variant_effects(results, variant)
    estimated = [e for e in effects if e.difference.estimate is not None]
    if not estimated:
        is_withheld = results.tables.get("contrasts") and any(e.withheld for e in effects)
        fate = "was not estimated, or is withheld" if is_withheld else "could not be estimated"
        return f"{capitalised(opening)}, the difference {fate}."
    subject = "the difference"
    if falls_back_on_best_outcome(results, variant):
        subject += " in the best outcome"
    sizes = [
        percentage_points(effect.difference, effect.ratio)
        + ("" if effect.policy == EVERYONE else f' for "{effect.policy}"')
        for effect in estimated
    ]
    reading = _reading(variant, [(effect.difference, effect.ratio) for effect in estimated])
    return f"{capitalised(opening)}, {subject} was {in_words(sizes)}{reading}."


def _member_clause(results: Results, variant: Variant) -> str:
    clauses, measures = [], []
    for level, effects in variant_member_effects(results, variant).items():
        direct, spillover = effects.direct, effects.spillover
        of = "" if level is None else f' of "{level}"'
        clauses.append(
            f"the direct effect{of} was {member_size(direct)} and the "
            f"spillover effect {member_size(spillover)}"
        )
        main = member_effects(results).get(level)
        is_new = (
            main and direction(spillover.difference) and not direction(main.spillover.difference)
        )
        if is_new and variant.role == "sensitivity analysis":
            clauses[-1] += ", whose interval, unlike the main analysis's, excluded zero"
        measures += [(each.difference, each.ratio) for each in (direct, spillover)]
    return "; ".join(clauses) + _reading(variant, measures)


def _headline_differences(
    results: Results, analysis: Variant, of_members: bool
) -> dict[str, Interval]:
    """For the better outcome, each under its name in a sentence."""
    if not of_members:
        by_policy, _ = leading_differences(results, analysis)
        is_alone = len(results.description.headline.for_everyone) == 1
        return {
            "the effect" + ("" if is_alone else f' of "{policy}"'): difference
            for policy, difference in by_policy.items()
            if policy in results.description.headline.for_everyone
        }
    differences = {}
    for level, effects in variant_member_effects(results, analysis, as_stored=True).items():
        of = "" if level is None else f' of "{level}"'
        differences[f"the direct effect{of}"] = effects.direct.difference
        differences[f"the spillover effect{of}"] = effects.spillover.difference
    return differences


def contrary_sentences(results: Results) -> Iterator[str]:
    """The variants that speak against the main result. One that is only less precise does not."""
    for variant in results.description.variants:
        if variant.failure or repeats_main(results, variant):
            continue
        differences, _ = leading_differences(results, variant)
        if varies_member_effects(results, variant):
            differences = _headline_differences(results, variant, of_members=True)
        if variant.role == "negative control" and any(map(direction, differences.values())):
            yield (
                f'The negative control "{variant.name}" showed an effect where none is expected, '
                "which suggests bias."
            )
        is_comparable = not falls_back_on_best_outcome(results, variant)
        if variant.role == "sensitivity analysis" and is_comparable and results.effect_shown:
            yield from _weakened_sentences(results, variant)


def _weakened_sentences(results: Results, variant: Variant) -> Iterator[str]:
    of_members = varies_member_effects(results, variant)
    main, varied = (
        _headline_differences(results, analysis, of_members)
        for analysis in (results.analyses[0], variant)
    )
    effects_by_finding: dict[str, list[str]] = {}
    for effect, difference in main.items():
        if finding := weakening(difference, varied.get(effect)):
            effects_by_finding.setdefault(finding, []).append(effect)
    for finding, effects in effects_by_finding.items():
        opening, verb = Wording(results).variant(variant), "were" if effects[1:] else "was"
        yield f"{capitalised(opening)}, {in_words(effects)} {verb} {finding}."


def weakening(main: Interval, varied: Interval | None) -> str:
    """Empty unless `varied` fails to show the `main` effect, and falls short of its interval."""
    shown = direction(main)
    if not shown or varied is None or direction(varied) == shown:
        return ""
    if direction(varied):
        return "reversed"
    if varied.estimate is None or main.lower is None or main.upper is None:
        return ""
    is_short = varied.estimate < main.lower if shown == "higher" else varied.estimate > main.upper
    if is_short and is_informative(varied):
        return "weaker or absent, with an interval that included zero"
    return ""


def _reading(variant: Variant, measures: list[tuple[Interval, Interval]]) -> str:
    """From each effect's risk difference and any risk ratio."""
    differences = [difference for difference, _ in measures]
    if any(difference.lower is None for difference in differences):
        return ""
    is_control = variant.role == "negative control"
    if is_control and any(map(direction, differences)):
        return ", where none is expected, which suggests bias in the main estimate"
    if not any(is_informative(*both) for both in measures):
        return ", which is too imprecise to be informative"
    return ", which is compatible with the null that is expected" if is_control else ""
