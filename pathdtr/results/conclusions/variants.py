"""A variant's headline, on the scale that leads the report."""

import re

import numpy as np

from pathdtr.results.conclusions.members import (
    MemberEffects,
    averaged_member_rows,
    member_effects_in,
)
from pathdtr.results.conclusions.policies import PolicyEffect, effect_in, headline_effects
from pathdtr.results.conclusions.scale import of_event, of_members
from pathdtr.results.stored import EVENT, MAIN, NO_INTERVAL, Interval, Results, Variant


def leading_differences(results: Results, variant: Variant) -> tuple[dict[str, Interval], bool]:
    """An analysis's differences in the better outcome, by policy, and whether they are members'.

    They are members' only if the main analysis's are too.
    """
    headline, best = variant.headline, variant.headline.for_everyone
    for_members = [level.members for level in headline.levels] or [headline.everyone_members]
    are_of_members = results.counts_members and any(for_members)
    differences = for_members if are_of_members else best.values()
    by_policy = {name: each or NO_INTERVAL for name, each in zip(best, differences, strict=True)}
    return by_policy, are_of_members


def variant_effects(results: Results, variant: Variant) -> list[PolicyEffect]:
    """Those differences with their ratios, but for the adverse event if its outcome is one."""
    if variant.name == MAIN and (effects := headline_effects(results)):
        return effects
    differences, are_of_members = leading_differences(results, variant)
    effects = []
    for policy, difference in differences.items():
        ratios = variant.ratios.get(policy, {})
        row = (of_members(ratios) if are_of_members else ratios) | dict(difference)
        is_withheld = variant.headline.for_everyone[policy] is None
        effects.append(effect_in(of_event({**row, "policy": policy}), is_withheld))
    return effects


def variant_member_effects(
    results: Results, variant: Variant, as_stored: bool = False
) -> dict[str | None, MemberEffects]:
    """Its direct and spillover effects, under each level or else under None, if it has any.

    `as_stored`, they are for the good outcome, so that any two analyses' signs can be compared.
    """
    if variant.name == MAIN:
        risks = results.tables.get("member_risks", ())
        for_event = results.leads_with_event and not as_stored
        return member_effects_in(results, averaged_member_rows(results), risks, for_event)
    main_is_of_avoiding = (
        results.estimates.options.better == "lower" and not results.leads_with_event
    )
    for_event = variant.better == "lower" and not main_is_of_avoiding and not as_stored
    return member_effects_in(results, variant.members, variant.member_ratios, for_event)


def falls_back_on_best_outcome(results: Results, variant: Variant) -> bool:
    """Does its outcome lack the share of members, or the adverse event, that leads the report?"""
    if results.counts_members:
        return not leading_differences(results, variant)[1]
    has_event = any(EVENT + "ratio" in cells for cells in variant.ratios.values())
    return results.leads_with_event and variant.better == "lower" and not has_event


def repeats_main(results: Results, variant: Variant) -> bool:
    """Are a variant's headline differences the main analysis's, to within the fits' convergence?

    If so it is no check of them. One that changes only the balancing method is such a variant.
    """
    ours, theirs = results.description.headline.for_everyone, variant.headline.for_everyone
    if ours.keys() != theirs.keys():
        return False
    main_numbers, variant_numbers = (
        np.array(
            [(each.estimate, each.se) if each else (None, None) for each in analysis.values()],
            float,
        )
        for analysis in (ours, theirs)
    )
    is_estimated = bool(np.isfinite(main_numbers).any())
    return is_estimated and np.allclose(
        main_numbers, variant_numbers, rtol=1e-6, atol=0, equal_nan=True
    )


def reported_variants(results: Results) -> list[Variant]:
    """Those that belong in a paper: not one that repeats the main estimate or the second."""
    return [
        variant
        for variant in results.description.variants
        if not repeats_main(results, variant) and not _changes_only_evaluator(variant)
    ]


def _changes_only_evaluator(variant: Variant) -> bool:
    return bool(re.fullmatch(r"evaluator = \W\w+\W", variant.changes))
