"""The further results: spillover, the learned rule, and the sensitivity analyses."""

from collections.abc import Iterator

from pathdtr.report.manuscript import cells
from pathdtr.report.manuscript.blocks import Block, Heading, Table, paragraph, ref
from pathdtr.report.manuscript.effects import e_value_sentences
from pathdtr.report.text.answers import gain_answer
from pathdtr.report.text.checks import has_spillover, spillover_in_words
from pathdtr.report.text.findings import leads_with_members
from pathdtr.report.text.labels import with_level
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.rules import NO_RULE, rule
from pathdtr.report.text.strategies import counted_units
from pathdtr.report.text.variants import variants_in_words
from pathdtr.results.conclusions import leading_differences, repeats_main
from pathdtr.results.stored import MAIN, Results, Variant, interval_in

_ROLES = {
    "sensitivity analysis": "Sensitivity analyses",
    "negative control": "Negative controls (no effect is expected)",
    "comparison": "Comparisons (not tests of the main result)",
}
_MEMBER_EFFECTS = {
    ("own", False): "Own treatment, partner untreated",
    ("own", True): "Own treatment, partner treated",
    ("partner", False): "Partner's treatment, member untreated",
    ("partner", True): "Partner's treatment, member treated",
}
_OF_BEST_OUTCOME, _NO_CHECK = "†", "‡"


def spillover(results: Results) -> Iterator[Block]:
    if has_spillover(results):
        yield Heading("Direct and spillover effects", 2)
        yield paragraph(spillover_in_words(results), f"{ref('spillover')} gives each effect.")
        yield _spillover_table(results)


def _spillover_table(results: Results) -> Table:
    several, levels = len(results.estimates.stages) > 1, results.estimates.members.levels
    rows = [["Effect of", "Odds ratio (95% CI)", "Difference, percentage points (95% CI)"]]
    stored = results.tables["members"]
    averaged = [
        r for r in stored if (r["stage"], r["member"]) == (None if several else 1, "either")
    ]
    for odds_ratio, difference in zip(averaged[::2], averaged[1::2], strict=True):
        title = _MEMBER_EFFECTS[odds_ratio["effect"], odds_ratio["other_treated"]]
        if len(levels) > 2:
            title = f"{odds_ratio['level']}: {title}"
        measures = (
            cells.odds_ratio(interval_in(odds_ratio)),
            cells.percentage(interval_in(difference)),
        )
        rows.append([title, *measures])
    caption = (
        "The direct and spillover effects of one decision on a member's probability of "
        f"{Wording(results).member_outcome}."
    )
    note = (
        f"Each is averaged over the two members{' and the stages' * several}, among pairs in which "
        "both had a decision. The odds ratios are conditional on the covariates and the "
        "differences are marginal, so one cannot be worked out from the other."
    )
    if not any(stage.model.blips["both"].names for stage in results.estimates.stages):
        note += " The model has no interaction, so the other's treatment changes no odds ratio."
    return Table(
        "spillover", caption, rows, (2, 1.4, 1.6), [note, *cells.key_to_marks(results, rows)]
    )


def learned_rule(results: Results) -> Iterator[Block]:
    about_rule = rule(results, in_prose=True)
    members = "The two members of a pair are called s and r."
    yield Heading("Who should be treated", 2)
    if not about_rule.text.startswith(NO_RULE):
        sentences = ["The data supported the following rule.", about_rule.text]
    elif results.description.values:
        sentences = [about_rule.text, "The rule that fitted best is therefore only exploratory."]
    else:
        sentences = [about_rule.text]
    yield paragraph(*sentences, members if about_rule.names_a_member else "", gain_answer(results))


def _what_is_varied(results: Results) -> str:
    """The contrast of the variants, which may not be the abstract's."""
    if leads_with_members(results):
        return (
            "These analyses compare treating both members with treating neither, and so do not "
            "check the direct and spillover effects separately."
        )
    at_each_level = ", at each level," if results.estimates.members.is_ordered else ""
    return f"Each difference compares treating everyone{at_each_level} with treating no one."


def sensitivity(results: Results) -> Iterator[Block]:
    variants, e_values = results.description.variants, list(e_value_sentences(results))
    if variants or e_values:
        yield Heading("Sensitivity analyses", 2)
    if variants:
        pointer = f"{ref('sensitivity')} gives every estimate."
        yield paragraph(_what_is_varied(results), variants_in_words(results), pointer)
    if e_values:
        yield paragraph(*e_values)
    if variants:
        yield _sensitivity_table(results)


def _variant_rows(results: Results, variant: Variant) -> Iterator[list[str]]:
    if variant.failure:
        yield [variant.name, "", "Could not be run", ""]
        return
    size = f"{variant.households:,}" if variant.households else f"about {variant.about:,}"
    overall = variant.headline.overall
    p_value = cells.p_value(overall.p_value if overall else None)
    differences, of_members = leading_differences(results, variant)
    mark = _OF_BEST_OUTCOME if results.counts_members and not of_members else ""
    if variant.name != MAIN and repeats_main(results, variant):
        mark += _NO_CHECK
    for policy, difference in differences.items():
        is_stored = variant.headline.for_everyone[policy] is not None
        estimate = (
            cells.percentage(difference if is_stored else None)
            if results.tables.get("contrasts")
            else ""
        )
        yield [with_level(variant.name, policy) + mark, size, estimate, p_value]
        size = p_value = ""


def _sensitivity_table(results: Results) -> Table:
    main, *variants = results.analyses
    units = capitalised(counted_units(results))
    rows = [["Analysis", units, "Difference, percentage points (95% CI)", "p, overall test"]]
    rows += _variant_rows(results, main)
    for role, heading in _ROLES.items():
        if of_role := [variant for variant in variants if variant.role == role]:
            rows.append([heading])
            rows += [row for variant in of_role for row in _variant_rows(results, variant)]
    whose = "a member's" if results.counts_members else "the"
    notes = [f"Each difference is in {whose} probability of that analysis's own outcome."]
    if any(_OF_BEST_OUTCOME in row[0] for row in rows):
        notes.append(f"{_OF_BEST_OUTCOME} In the probability of the pair's best outcome.")
    if any(_NO_CHECK in row[0] for row in rows):
        notes.append(f"{_NO_CHECK} It changes nothing on which this estimate rests.")
    caption = "Treating everyone against treating no one, in each analysis."
    notes += cells.key_to_marks(results, rows)
    return Table("sensitivity", caption, rows, (2.8, 1, 1.8, 0.9), notes)
