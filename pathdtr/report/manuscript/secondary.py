"""The further results: spillover, and the learned rule."""

from collections.abc import Iterator

from pathdtr.report.manuscript import cells
from pathdtr.report.manuscript.blocks import Block, Heading, Table, paragraph, ref
from pathdtr.report.text.answers import gain_answer
from pathdtr.report.text.checks import has_spillover, spillover_in_words
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.rules import NO_RULE, rule
from pathdtr.results.conclusions import averaged_member_rows, member_effect_in
from pathdtr.results.stored import Results

_NO_RULE_WAS_FOUND = "The data supported no rule about who should be treated."
_MEMBER_EFFECTS = {
    ("own", False): "Own treatment, partner untreated",
    ("own", True): "Own treatment, partner treated",
    ("partner", False): "Partner's treatment, member untreated",
    ("partner", True): "Partner's treatment, member treated",
}


def spillover(results: Results) -> Iterator[Block]:
    if has_spillover(results):
        yield Heading("Direct and spillover effects", 2)
        yield paragraph(spillover_in_words(results), f"{ref('spillover')} gives each effect.")
        yield _spillover_table(results)


def _spillover_table(results: Results) -> Table:
    several, levels = len(results.estimates.stages) > 1, results.estimates.members.levels
    rows = [["Effect of", "Odds ratio (95% CI)", "Difference, percentage points (95% CI)"]]
    averaged, of_event = averaged_member_rows(results), results.leads_with_event
    for odds_ratio, difference in zip(averaged[::2], averaged[1::2], strict=True):
        title = _MEMBER_EFFECTS[odds_ratio["effect"], odds_ratio["other_treated"]]
        if len(levels) > 2:
            title = f"{odds_ratio['level']}: {title}"
        measures = (
            cells.a_ratio(member_effect_in(odds_ratio, of_event)),
            cells.percentage(member_effect_in(difference, of_event)),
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
        sentences += [members if about_rule.names_a_member else "", gain_answer(results)]
    else:
        sentences = [about_rule.text.replace(NO_RULE, _NO_RULE_WAS_FOUND)]
        if results.description.values:
            sentences.append("The Supplement gives the value of the rule that fitted best.")
    yield paragraph(*sentences)


def exploratory_rule(results: Results) -> Iterator[Block]:
    """For the Supplement: the value of a rule that the data did not support."""
    if rule(results).text.startswith(NO_RULE) and results.description.values:
        yield paragraph("The rule that fitted best is only exploratory.", gain_answer(results))
