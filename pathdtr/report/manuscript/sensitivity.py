"""The sensitivity analyses, each with the headline's own estimand, and the E-values."""

from collections.abc import Callable, Iterator

from pathdtr.basics.names import NO_ONE
from pathdtr.report.manuscript import cells
from pathdtr.report.manuscript.blocks import Block, Heading, Table, paragraph, ref
from pathdtr.report.manuscript.effects import e_value_sentences
from pathdtr.report.tables.layout import SUPPRESSED
from pathdtr.report.text.effects import risk_in_words
from pathdtr.report.text.findings import leads_with_members
from pathdtr.report.text.labels import in_words, with_level
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.strategies import counted_units
from pathdtr.report.text.treated import strategy
from pathdtr.report.text.variants import name_in_paper, variants_in_words, varies_member_effects
from pathdtr.results.conclusions import (
    PolicyEffect,
    falls_back_on_best_outcome,
    reported_variants,
    variant_effects,
    variant_member_effects,
)
from pathdtr.results.stored import MAIN, Results, Variant

_ROLES = {
    "sensitivity analysis": "Sensitivity analyses",
    "negative control": "Negative controls (no effect is expected)",
    "comparison": "Comparisons (not tests of the main result)",
}
_OF_BEST_OUTCOME, _NO_RATIO = "†", "NR"
_OUTCOME_SETTINGS = ("outcome", "better", "horizon", "utility")
# An analysis's rows, each of which is a title, a difference and a ratio.
Estimates = Callable[[Results, Variant], Iterator[list[str]]]


def varies_members(results: Results) -> bool:
    """If so, the table of treating everyone is in the Supplement."""
    return any(varies_member_effects(results, each) for each in reported_variants(results))


def sensitivity(results: Results) -> Iterator[Block]:
    variants, e_values = reported_variants(results), list(e_value_sentences(results))
    if variants or e_values:
        yield Heading("Sensitivity analyses", 2)
    if variants:
        pointer = f"{ref('sensitivity')} gives every estimate."
        if varies_members(results):
            pointer = (
                f"{ref('varied_members')} gives these estimates, and {ref('sensitivity')} those of "
                "treating both members."
            )
        yield paragraph(
            _what_is_varied(results), variants_in_words(results, in_paper=True), pointer
        )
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
    return ""


def everyone_table(results: Results) -> Table:
    treating = in_words(
        [strategy(results, each) for each in results.description.headline.for_everyone]
    )
    caption = (
        f"The main analysis's estimate for {treating}, against {strategy(results, NO_ONE)}, and "
        "its counterpart in each analysis that the Methods describe."
    )
    return _table(results, "sensitivity", caption, _of_everyone)


def _members_table(results: Results) -> Table:
    caption = "The direct and spillover effects of treating one member alone, in each analysis."
    return _table(results, "varied_members", caption, _of_one_member)


def _of_everyone(results: Results, variant: Variant) -> Iterator[list[str]]:
    mark = _OF_BEST_OUTCOME if falls_back_on_best_outcome(results, variant) else ""
    for effect in variant_effects(results, variant):
        measures = ["", ""]  # The first two releases stored neither.
        if results.tables.get("contrasts"):
            measures = [cells.percentage(effect.difference), _ratio_cell(variant, effect)]
            measures = [SUPPRESSED, SUPPRESSED] if effect.withheld else measures
        yield [with_level(name_in_paper(results, variant), effect.policy) + mark, *measures]


def _ratio_cell(variant: Variant, effect: PolicyEffect) -> str:
    """Before release 1.3 a variant had no ratio."""
    if effect.ratio.estimate is None and effect.difference.estimate is not None:
        return SUPPRESSED if variant.ratios or variant.name == MAIN else ""
    return cells.a_ratio(effect.ratio)


def _of_one_member(results: Results, variant: Variant) -> Iterator[list[str]]:
    if not (by_level := variant_member_effects(results, variant)):
        yield [name_in_paper(results, variant), cells.NOT_ESTIMABLE, cells.NOT_ESTIMABLE]
    for level, effects in by_level.items():
        title = name_in_paper(results, variant) + ("" if level is None else f": {level}")
        for name, effect in (("direct", effects.direct), ("spillover", effects.spillover)):
            ratio = cells.a_ratio(effect.ratio)
            if effect.ratio.estimate is None and effect.difference.estimate is not None:
                ratio = _NO_RATIO
            yield [f"{title}: {name} effect", cells.percentage(effect.difference), ratio]


def _rows(results: Results, variant: Variant, estimates: Estimates) -> Iterator[list[str]]:
    if variant.failure:
        yield [name_in_paper(results, variant), "", "Could not be run", ""]
        return
    size = f"{variant.households:,}" if variant.households else f"about {variant.about:,}"
    for title, *measures in estimates(results, variant):
        yield [title, size, *measures]
        size = ""


def _outcome(results: Results) -> str:
    """The main analysis's, if every variant's phrase and settings show it to be theirs too."""
    ours = Wording(results).given
    if ours.outcome and all(
        (each.phrases.outcome, each.phrases.outcome_wave) == (ours.outcome, ours.outcome_wave)
        and not any(setting in each.changes for setting in _OUTCOME_SETTINGS)
        for each in reported_variants(results)
    ):
        return risk_in_words(results)
    whose = "a member's" if results.counts_members else "the"
    return f"{whose} probability of that analysis's own outcome"


def _table(results: Results, name: str, caption: str, estimates: Estimates) -> Table:
    measures = ["Difference, percentage points (95% CI)", "Risk ratio (95% CI)"]
    rows = [["Analysis", capitalised(counted_units(results)), *measures]]
    rows += _rows(results, results.analyses[0], estimates)
    for role, heading in _ROLES.items():
        if of_role := [variant for variant in reported_variants(results) if variant.role == role]:
            rows.append([heading])
            rows += [row for variant in of_role for row in _rows(results, variant, estimates)]
    notes = [f"Each estimate is for {_outcome(results)}."]
    if any(_OF_BEST_OUTCOME in row[0] for row in rows):
        notes.append(f"{_OF_BEST_OUTCOME} For the probability of the best outcome.")
    if any(row[-1] == _NO_RATIO for row in rows):
        notes.append(
            f"{_NO_RATIO}, not reported: withheld to protect a small count, or not estimable."
        )
    if any(cell.startswith("about ") for row in rows for cell in row[1:2]):
        notes.append("A size is rounded where it could reveal a small count.")
    sizes = (each.households or each.about or 0 for each in reported_variants(results))
    if max(sizes, default=0) > results.estimates.households:
        notes.append(
            "Each analysis has its own exclusions, and so can be larger than the main one."
        )
    notes += [*cells.near_zero_notes(rows), *cells.key_to_marks(results, rows)]
    return Table(name, caption, rows, (2.9, 0.9, 1.55, 1.45), notes)
