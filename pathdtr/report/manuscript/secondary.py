"""The further results: spillover, and the learned rule."""

from collections.abc import Iterator

from pathdtr.report.manuscript import cells
from pathdtr.report.manuscript.blocks import Block, Heading, Table, gap, paragraph, ref
from pathdtr.report.text.answers import gain_answer, rule_outcome
from pathdtr.report.text.checks import has_spillover, spillover_in_words
from pathdtr.report.text.findings import leads_with_members, rule_is_reported
from pathdtr.report.text.labels import in_words
from pathdtr.report.text.numbers import percent
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.rules import RuleText, fitted_rule, supported_rule
from pathdtr.report.text.strategies import against_no_one
from pathdtr.report.text.treated import occasion, occasions
from pathdtr.results.conclusions import MemberEffect, leading, member_effects
from pathdtr.results.stored import ESTIMATED, Results

_MEMBERS = "The two members of a pair are called s and r."


def spillover(results: Results) -> Iterator[Block]:
    if has_spillover(results):
        yield Heading("Direct and spillover effects", 2)
        yield paragraph(
            f"{ref('spillover')} gives the effects of a member's own treatment and of their "
            "partner's.",
            spillover_in_words(results, after_headline=leads_with_members(results)),
        )
        yield _spillover_table(results)


def _titled_effects(results: Results) -> Iterator[tuple[str, MemberEffect]]:
    for level, effects in member_effects(results).items():
        for title, effect in (
            ("Direct, partner untreated", effects.direct),
            ("Direct, partner treated", effects.direct_if_treated),
            ("Spillover, on an untreated member", effects.spillover),
            ("Spillover, on a treated member", effects.spillover_if_treated),
        ):
            yield (title if level is None else f"{level}: {title}"), effect


def _spillover_table(results: Results) -> Table:
    effects, difference = dict(_titled_effects(results)), "Difference, percentage points (95% CI)"
    over = f" and the {occasion(results)}s" if len(results.estimates.stages) > 1 else ""
    notes = [
        f"Each is averaged over the two members{over}, among pairs in which both could be treated."
    ]
    if results.tables.get("member_risks"):
        risks = ["With the treatment, % (95% CI)", "Without it, % (95% CI)"]
        rows = [["Effect", *risks, difference, "Risk ratio (95% CI)"]]
        for title, effect in effects.items():
            measures = (effect.risk, effect.reference_risk, effect.difference)
            rows.append([title, *map(cells.percentage, measures), cells.a_ratio(effect.ratio)])
        notes.append(
            "The probabilities are standardised to those pairs' covariates, which the intervals "
            "take as fixed. They come from models of each member's own outcome, and so can differ "
            f"from those in {ref('effects')}."
        )
        notes += cells.rounding_notes(rows)
    else:
        rows = [["Effect", difference]]
        rows += [[title, cells.percentage(each.difference)] for title, each in effects.items()]
        if "member_risks" in results.tables:
            notes.append("The probabilities and their ratios are withheld, or not estimable.")
    caption = (
        f"The direct and spillover effects on a member's probability of "
        f"{Wording(results).member_outcome}."
    )
    widths = (1.6, 1.4, 1.4, 1.5, 1.4)[: len(rows[0])]
    return Table("spillover", caption, rows, widths, [*notes, *cells.key_to_marks(results, rows)])


def learned_rule(results: Results) -> Iterator[Block]:
    if not rule_is_reported(results):
        return
    yield Heading("Exploratory treatment rule", 2)
    opening = "In an exploratory analysis, we fitted a rule that tailors treatment."
    if not (supported := supported_rule(results)):
        has_value = bool(results.description.values)
        pointer = "The Supplement gives the one that fitted best, and its value." * has_value
        yield paragraph(opening, "The data supported no such rule.", pointer)
        return
    sentences = [opening, *_by_stage(results, supported, "the data supported treating")]
    if sum(map(len, supported.values())) < len(results.estimates.stages):
        sentences.append(f"They supported no rule at any other {occasion(results)}.")
    if any(whom.names_a_member for whom in supported):
        sentences.append(_MEMBERS)
    if supported != fitted_rule(results):
        sentences.append(
            "The value that follows is that of the whole fitted rule, which also makes choices "
            "that the data did not support, and which the Supplement gives."
        )
    yield paragraph(*sentences, *_value_sentences(results))


def exploratory_rule(results: Results) -> Iterator[Block]:
    """For the Supplement: the whole fitted rule, with its value if the Results do not have it."""
    if not (rule_is_reported(results) and results.description.values):
        return
    fitted, supported = fitted_rule(results), supported_rule(results)
    if supported and supported == fitted:
        return
    sentences = list(_by_stage(results, fitted, "the fitted rule treats"))
    if any(whom.names_a_member for whom in fitted):
        sentences.append(_MEMBERS)
    if has_exceptions := any(" profiles" in whom.text for whom in fitted):
        sentences.append("A profile is one combination of the variables that the rule may use.")
    if supported:
        sentences.append("Beyond the part that the Results state, these choices may be chance.")
    else:
        sentences += ["The data did not support these choices.", *_value_sentences(results)]
    if has_exceptions:
        sentences.append(gap("To give the rule for every profile, attach figures/rules.png"))
    yield paragraph(*sentences)


def _by_stage(results: Results, rule: dict[RuleText, list[int]], verb: str) -> Iterator[str]:
    for whom, stages in rule.items():
        when = f"at {occasions(results, stages)}, " if len(results.estimates.stages) > 1 else ""
        yield capitalised(f"{when}{verb} {whom.text}.")


def _value_sentences(results: Results) -> Iterator[str]:
    """The rule's value, beside the fixed strategies' on the same outcome."""
    is_valued = any(
        value.regime == ESTIMATED and value.probabilities and not value.unsupported
        for value in results.description.values
    )
    if is_valued and results.counts_members:
        yield "The rule was valued on the pair's outcome, and not on a member's."
    yield gain_answer(results, in_paper=True)
    level, _ = rule_outcome(results)
    rows = (leading(row) if level == 0 else row for row in against_no_one(results))
    fixed = [
        f"{percent(row['chance'])} {Wording(results).had(row['policy'])}"
        for row in rows
        if row["chance"] is not None
    ]
    if is_valued and fixed:
        yield (
            f"The same probability would have been {in_words(fixed)}; the rule was not tested "
            "against any strategy that was fixed in advance."
        )
