"""Each variant's own estimate, in a sentence. Variants are not votes, so none is tallied."""

from collections.abc import Iterator

from pathdtr.basics.names import EVERYONE
from pathdtr.report.text.effects import of_level
from pathdtr.report.text.findings import leads_with_members
from pathdtr.report.text.labels import in_words
from pathdtr.report.text.numbers import percentage_points
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.treated import at_level
from pathdtr.results.conclusions import (
    MemberEffect,
    MemberEffects,
    PolicyEffect,
    direction,
    falls_back_on_best_outcome,
    is_informative,
    leading_differences,
    member_effects,
    repeats_main,
    reported_variants,
    variant_effects,
    variant_member_effects,
)
from pathdtr.results.stored import NO_INTERVAL, Interval, Results, Variant

SAME_FOR_EVERY_METHOD = (
    "The overall test and the value of treating everyone don't depend on the balancing method, so "
    "a variant that changes only that is no check of them."
)
_ORDER = ("sensitivity analysis", "negative control", "comparison")


def varies_member_effects(results: Results, variant: Variant) -> bool:
    """Are the direct and spillover effects the headline, and does this variant have its own?"""
    return bool(variant.members) and leads_with_members(results)


def variants_in_words(results: Results, in_paper: bool = False) -> str:
    variants = reported_variants(results) if in_paper else results.description.variants
    in_order = sorted(variants, key=lambda variant: _ORDER.index(variant.role))
    return " ".join(variant_sentence(results, variant, in_paper) for variant in in_order)


def name_in_paper(results: Results, variant: Variant) -> str:
    return "Comparison analysis" if _is_the_comparison(results, variant) else variant.name


def _is_the_comparison(results: Results, variant: Variant) -> bool:
    """The only one, if the Methods describe it, needs no name."""
    comparisons = [each for each in reported_variants(results) if each.role == "comparison"]
    return comparisons == [variant] and bool(variant.description)


def variant_sentence(
    results: Results, variant: Variant, in_paper: bool = False, with_ratios: bool = True
) -> str:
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
    elif in_paper and _is_the_comparison(results, variant):
        opening = "in the comparison analysis, which is not a test of the main result"
    elif variant.role == "comparison":
        opening = f"for comparison only, {opening}"

    if varies_member_effects(results, variant):
        return f"{capitalised(opening)}, {_member_clause(results, variant, with_ratios)}."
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
        _size(effect, with_ratios) + _for_level(results, variant, effect.policy)
        for effect in estimated
    ]
    reading = _reading(variant, [(effect.difference, effect.ratio) for effect in estimated])
    return f"{capitalised(opening)}, {subject} was {in_words(sizes)}{reading}."


def _size(effect: PolicyEffect | MemberEffect, with_ratio: bool) -> str:
    return percentage_points(effect.difference, effect.ratio if with_ratio else NO_INTERVAL)


def _for_level(results: Results, variant: Variant, policy: str) -> str:
    """The plan's phrases describe only the main treatment's levels."""
    if policy == EVERYONE:
        return ""
    is_main_treatment = variant.phrases.treatment in ("", Wording(results).given.treatment)
    if is_main_treatment and policy in results.description.headline.for_everyone:
        return f" for {at_level(results, policy)}"
    return f' for the level "{policy}"'


def _shows_new_spillover(results: Results, level: str | None, varied: MemberEffects) -> bool:
    main = member_effects(results).get(level)
    is_shown = bool(direction(varied.spillover.difference))
    return is_shown and main is not None and not direction(main.spillover.difference)


def _member_clause(results: Results, variant: Variant, with_ratios: bool) -> str:
    clauses, measures = [], []
    for level, effects in variant_member_effects(results, variant).items():
        direct, spillover = effects.direct, effects.spillover
        clauses.append(
            f"the direct effect{of_level(results, level)} was {_size(direct, with_ratios)} and the "
            f"spillover effect {_size(spillover, with_ratios)}"
        )
        if variant.role == "sensitivity analysis" and _shows_new_spillover(results, level, effects):
            clauses[-1] += ", whose interval, unlike the main analysis's, excluded zero"
        measures += [(each.difference, each.ratio) for each in (direct, spillover)]
    return "; ".join(clauses) + _reading(variant, measures)


def _headline_differences(
    results: Results, analysis: Variant, of_members: bool
) -> dict[tuple[str | None, str], Interval]:
    """For the better outcome, each under its policy or level, and the kind of effect."""
    if not of_members:
        by_policy, _ = leading_differences(results, analysis)
        return {(policy, "total"): difference for policy, difference in by_policy.items()}
    differences = {}
    for level, effects in variant_member_effects(results, analysis, as_stored=True).items():
        differences[level, "direct"] = effects.direct.difference
        differences[level, "spillover"] = effects.spillover.difference
    return differences


def contrary_sentences(results: Results) -> Iterator[str]:
    """The variants that the main result's reader must know of, each with the reason."""
    for variant in results.description.variants:
        if variant.failure or repeats_main(results, variant):
            continue
        differences = _headline_differences(
            results, variant, varies_member_effects(results, variant)
        )
        if variant.role == "negative control" and any(map(direction, differences.values())):
            yield (
                f'The negative control "{variant.name}" showed an effect where none is expected, '
                "which suggests bias."
            )
        is_comparable = results.effect_shown and not falls_back_on_best_outcome(results, variant)
        if variant.role == "sensitivity analysis" and is_comparable:
            yield from _changed_conclusion(results, variant)


def _changed_conclusion(results: Results, variant: Variant) -> Iterator[str]:
    """The variant's estimates and why they matter, if it weakens an effect or adds a spillover."""
    of_members = varies_member_effects(results, variant)
    by_level = variant_member_effects(results, variant) if of_members else {}
    main, varied = (
        _headline_differences(results, analysis, of_members)
        for analysis in (results.analyses[0], variant)
    )
    weakened = [
        f"the {kind} effect{of_level(results, level)}"
        if of_members
        else f"the main result{_for_level(results, variant, str(level))}"
        for (level, kind), difference in main.items()
        if weakens(difference, varied.get((level, kind)))
    ]
    estimates = variant_sentence(results, variant, with_ratios=False)
    if weakened:
        yield f"A sensitivity analysis did not confirm {in_words(weakened)}. {estimates}"
    elif any(_shows_new_spillover(results, *each) for each in by_level.items()):
        yield estimates


def weakens(main: Interval, varied: Interval | None) -> bool:
    """Does `varied` reverse the `main` effect, or miss it and fall short of its interval?"""
    shown = direction(main)
    if not shown or varied is None or direction(varied) == shown:
        return False
    if direction(varied):
        return True
    if varied.estimate is None or main.lower is None or main.upper is None:
        return False
    is_short = varied.estimate < main.lower if shown == "higher" else varied.estimate > main.upper
    return is_short and is_informative(varied)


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
