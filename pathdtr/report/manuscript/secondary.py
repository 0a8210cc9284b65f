"""The learned rule, in the Results and in the Supplement."""

from collections.abc import Iterator

from pathdtr.report.manuscript.blocks import Block, Heading, gap, paragraph
from pathdtr.report.text.answers import gain_answer, rule_outcome
from pathdtr.report.text.findings import rule_is_reported
from pathdtr.report.text.labels import in_words
from pathdtr.report.text.numbers import percent
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.rule_phrases import fitted_rule, supported_rule
from pathdtr.report.text.rules import RuleText
from pathdtr.report.text.strategies import against_no_one
from pathdtr.report.text.subgroups import by_variable
from pathdtr.report.text.treated import occasions
from pathdtr.results.conclusions import leading
from pathdtr.results.conclusions.rules import policy_like_rule, shown_modifiers
from pathdtr.results.stored import ESTIMATED, Results

_CRITERION = "the criterion for stating a rule"


def learned_rule(results: Results) -> Iterator[Block]:
    """Only the choices that the data support are given here, so that no reader sees two rules."""
    if not rule_is_reported(results):
        return
    yield Heading("Exploratory treatment rule", 2)
    opening = "In an exploratory analysis, we fitted a rule that tailors treatment."
    fitted, supported = fitted_rule(results), supported_rule(results)
    if supported and supported == fitted:
        verdict = f"It met {_CRITERION}, and was {_by_stage(results, fitted)}."
        yield paragraph(opening, verdict, _members_key(fitted), *_value_sentences(results))
        return
    verdict = f"It did not meet {_CRITERION}."
    if supported:
        stages = sorted(number for numbers in supported.values() for number in numbers)
        opening = " ".join([opening, *_modifier_sentences(results, stages)])
        stated = _by_stage(results, supported, opening="")
        verdict = f"Of the rule's choices, only the following met {_CRITERION}: {stated}."
    pointer = "The Supplement gives the fitted rule and its value." * bool(
        results.description.values
    )
    yield paragraph(opening, verdict, _members_key(supported), pointer)


def _modifier_sentences(results: Results, stages: list[int]) -> Iterator[str]:
    stages_by_modifiers: dict[str, list[int]] = {}
    for number in stages:
        if modifiers := [by_variable(results, name) for name in shown_modifiers(results, number)]:
            stages_by_modifiers.setdefault(in_words(modifiers), []).append(number)
    for by, numbers in stages_by_modifiers.items():
        when = f" at {occasions(results, numbers)}" * (len(results.estimates.stages) > 1)
        yield f"The effect{when} varied {by}."


def exploratory_rule(results: Results) -> Iterator[Block]:
    """For the Supplement: the whole fitted rule and its value, if the Results do not have them."""
    if not (rule_is_reported(results) and results.description.values):
        return
    fitted, supported = fitted_rule(results), supported_rule(results)
    if supported and supported == fitted:
        return
    sentences = [f"The fitted rule was {_by_stage(results, fitted)}."] if fitted else []
    sentences.append(_members_key(fitted | supported))
    if is_incomplete := any(" profiles" in whom.text for whom in fitted):
        sentences.append("A profile is one combination of the variables that the rule may use.")
    if supported:
        stated = _by_stage(results, supported, opening="")
        sentences.append(
            f"Only the following met {_CRITERION}: {stated}. The other choices may be chance, but "
            "the value that follows includes them."
        )
    else:
        sentences.append("These choices may be chance.")
    sentences += _value_sentences(results)
    if is_incomplete:
        sentences.append(gap("To give the rule for every profile, attach figures/rules.png"))
    yield paragraph(*sentences)


def _members_key(rule: dict[RuleText, list[int]]) -> str:
    is_needed = any(whom.names_a_member for whom in rule)
    return "The two members of a pair are called s and r." if is_needed else ""


def _by_stage(
    results: Results, rule: dict[RuleText, list[int]], opening: str = "as follows: "
) -> str:
    if len(results.estimates.stages) == 1:
        return next(iter(rule)).text
    clauses = (f"at {occasions(results, stages)}, {whom.text}" for whom, stages in rule.items())
    return opening + "; ".join(clauses)


def _value_sentences(results: Results) -> Iterator[str]:
    """The rule's value, beside the fixed strategies' on the same outcome."""
    is_valued = any(
        value.regime == ESTIMATED and value.probabilities and not value.unsupported
        for value in results.description.values
    )
    if is_valued and results.counts_members:
        yield "The rule was valued on the pair's outcome, and not on a member's."
    yield gain_answer(results, in_paper=True)
    if policy := policy_like_rule(results):
        yield f'The rule coincides with the strategy "{policy}".'
        return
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
