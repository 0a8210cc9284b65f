"""The sensitivity analyses, each with the headline's own estimand, and the E-values."""

from collections.abc import Callable, Iterator

from pathdtr.report.manuscript import cells
from pathdtr.report.manuscript.blocks import Block, Heading, Table, paragraph, ref
from pathdtr.report.manuscript.effects import e_value_sentences
from pathdtr.report.tables.layout import SUPPRESSED
from pathdtr.report.text.findings import leads_with_members
from pathdtr.report.text.labels import with_level
from pathdtr.report.text.phrases import capitalised
from pathdtr.report.text.strategies import counted_units
from pathdtr.report.text.variants import variants_in_words, varies_member_effects
from pathdtr.results.conclusions import (
    PolicyEffect,
    falls_back_on_best_outcome,
    repeats_main,
    variant_effects,
    variant_member_effects,
)
from pathdtr.results.stored import MAIN, Results, Variant

_ROLES = {
    "sensitivity analysis": "Sensitivity analyses",
    "negative control": "Negative controls (no effect is expected)",
    "comparison": "Comparisons (not tests of the main result)",
}
_OF_BEST_OUTCOME, _NO_CHECK = "†", "‡"
# An analysis's rows, each of which is a title, a difference and a ratio.
Estimates = Callable[[Results, Variant], Iterator[list[str]]]


def varies_members(results: Results) -> bool:
    """If so, the table of treating everyone is in the Supplement."""
    return any(varies_member_effects(results, each) for each in results.description.variants)


def sensitivity(results: Results) -> Iterator[Block]:
    variants, e_values = results.description.variants, list(e_value_sentences(results))
    if variants or e_values:
        yield Heading("Sensitivity analyses", 2)
    if variants:
        pointer = f"{ref('sensitivity')} gives every estimate."
        if varies_members(results):
            pointer = (
                f"{ref('varied_members')} gives these estimates, and {ref('sensitivity')} those of "
                "treating both members."
            )
        yield paragraph(_what_is_varied(results), variants_in_words(results), pointer)
    if e_values:
        yield paragraph(*e_values)
    if variants:
        yield _members_table(results) if varies_members(results) else everyone_table(results)


def _what_is_varied(results: Results) -> str:
    if varies_members(results):
        return (
            "We estimated again the direct effect of treating one member alone, and its spillover "
            "effect on their partner."
        )
    if leads_with_members(results):
        return (
            "These analyses compare treating both members with treating neither, and so do not "
            "check the direct and spillover effects separately."
        )
    at_each_level = ", at each level," if results.estimates.members.is_ordered else ""
    return f"Each difference compares treating everyone{at_each_level} with treating no one."


def everyone_table(results: Results) -> Table:
    caption = "Treating everyone against treating no one, in each analysis."
    return _table(results, "sensitivity", caption, "Risk ratio", _of_everyone)


def _members_table(results: Results) -> Table:
    caption = "The direct and spillover effects of treating one member alone, in each analysis."
    return _table(results, "varied_members", caption, "Odds ratio", _of_one_member)


def _of_everyone(results: Results, variant: Variant) -> Iterator[list[str]]:
    mark = _OF_BEST_OUTCOME if falls_back_on_best_outcome(results, variant) else ""
    for effect in variant_effects(results, variant):
        measures = ["", ""]  # The first two releases stored neither.
        if results.tables.get("contrasts"):
            measures = [cells.percentage(effect.difference), _ratio_cell(variant, effect)]
            measures = [SUPPRESSED, SUPPRESSED] if effect.withheld else measures
        yield [with_level(variant.name, effect.policy) + mark, *measures]


def _ratio_cell(variant: Variant, effect: PolicyEffect) -> str:
    """Before release 1.3 a variant had no ratio."""
    if effect.ratio.estimate is None and effect.difference.estimate is not None:
        return SUPPRESSED if variant.ratios or variant.name == MAIN else ""
    return cells.a_ratio(effect.ratio)


def _of_one_member(results: Results, variant: Variant) -> Iterator[list[str]]:
    if not (by_level := variant_member_effects(results, variant)):
        yield [variant.name, cells.NOT_ESTIMABLE, cells.NOT_ESTIMABLE]
    for level, effects in by_level.items():
        title = variant.name if level is None else with_level(variant.name, level)
        for name, difference, odds_ratio in (
            ("direct", effects.direct_difference, effects.direct),
            ("spillover", effects.spillover_difference, effects.spillover_if_untreated),
        ):
            yield [f"{title}, {name}", cells.percentage(difference), cells.a_ratio(odds_ratio)]


def _rows(results: Results, variant: Variant, estimates: Estimates) -> Iterator[list[str]]:
    if variant.failure:
        yield [variant.name, "", "Could not be run", "", ""]
        return
    size = f"{variant.households:,}" if variant.households else f"about {variant.about:,}"
    overall = variant.headline.overall
    p_value = cells.p_value(overall.p_value if overall else None)
    mark = _NO_CHECK if variant.name != MAIN and repeats_main(results, variant) else ""
    for title, *measures in estimates(results, variant):
        yield [title + mark, size, *measures, p_value]
        size = p_value = ""


def _table(results: Results, name: str, caption: str, ratio: str, estimates: Estimates) -> Table:
    main, *variants = results.analyses
    measures = ["Difference, percentage points (95% CI)", f"{ratio} (95% CI)"]
    rows = [["Analysis", capitalised(counted_units(results)), *measures, "p, overall test"]]
    rows += _rows(results, main, estimates)
    for role, heading in _ROLES.items():
        if of_role := [variant for variant in variants if variant.role == role]:
            rows.append([heading])
            rows += [row for variant in of_role for row in _rows(results, variant, estimates)]
    whose = "a member's" if results.counts_members else "the"
    notes = [f"Each estimate is for {whose} probability of that analysis's own outcome."]
    if any(_OF_BEST_OUTCOME in row[0] for row in rows):
        notes.append(f"{_OF_BEST_OUTCOME} For the probability of the best outcome.")
    if any(_NO_CHECK in row[0] for row in rows):
        notes.append(f"{_NO_CHECK} It changes nothing on which this estimate rests.")
    notes += cells.key_to_marks(results, rows)
    return Table(name, caption, rows, (2.4, 0.9, 1.55, 1.45, 0.8), notes)
