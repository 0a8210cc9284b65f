"""What was found, in the sentences that the console, the workbook and the manuscript share."""

from collections.abc import Iterator

from pathdtr.report.text.effects import (
    bound_sentence,
    crude_sentence,
    estimated_member_effects,
    in_one_member,
    member_sentences,
    policy_sentence,
    risk_in_words,
    second_estimate_sentence,
)
from pathdtr.report.text.labels import in_words, sample_size, who_of
from pathdtr.report.text.numbers import p_equals, percent
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.subgroups import subgroup_conclusion
from pathdtr.report.text.treated import at_level, occasion
from pathdtr.results.conclusions import (
    PolicyEffect,
    direction,
    headline_effects,
    is_informative,
    named_effects,
    practice_effect,
    stated_rule,
)
from pathdtr.results.stored import Results

ONLY_IF_UNCONFOUNDED = "This is causal only if there is no unmeasured confounding."
# The console's words, and the manuscript's.
TOO_THIN, TOO_SPARSE = "too thin to say", "too sparse for a conclusion"


def leads_with_members(results: Results) -> bool:
    """In trials of pairs, the household question comes first: the own and the partner's effect."""
    return bool(results.estimates.starts and estimated_member_effects(results))


def question(results: Results) -> str:
    wording = Wording(results)
    opening = f"Among {wording.population}, does {wording.treatment} change"
    if leads_with_members(results):
        return f"{opening} the probability of {wording.member_outcome}, for oneself or the partner?"
    return f"{opening} {risk_in_words(results)}?"


def sample(results: Results) -> str:
    estimates, who = results.estimates, who_of(results)
    text = sample_size(results, Wording(results).units)
    start = next(row.count for row in results.description.flow if row.kind == "kept")
    if start and start > estimates.households and not estimates.rows_share:
        text += f", from {start:,} households" if who.paired else f", from {start:,}"
    if estimates.completed_tables > 1:
        text += ", with missing answers imputed"
    return f"{text}."


def is_too_thin(results: Results) -> bool:
    """Was no effect shown, with intervals that rule out no plausible one?"""
    if results.effect_shown is not False:
        return False
    if leads_with_members(results):
        by_level = estimated_member_effects(results).values()
        return not all(is_informative(effects.direct.difference) for effects in by_level)
    return not all(effect.is_informative for effect in headline_effects(results))


def rule_is_reported(results: Results) -> bool:
    """In the paper. With nothing to tailor on, the rule is only one of the fixed strategies,
    unless it is shown to treat one member, or one stage, otherwise than another."""
    if any(stage.tailoring for stage in results.description.stages):
        return not is_too_thin(results)
    stated = (
        stated_rule(results, number) for number in range(1, len(results.estimates.stages) + 1)
    )
    return len({level for rule in stated if rule for level in rule.given.flat}) > 1


def overall_sentence(results: Results, inconclusive: str = TOO_THIN) -> str:
    overall, treatment = results.description.headline.overall, Wording(results).treatment
    if overall is None or overall.p_value is None:
        return f"Whether {treatment} matters was not tested, so nothing here is a finding."
    test = f"overall test, {p_equals(overall.p_value)}"
    if results.effect_shown:
        return f"There was evidence that {treatment} changes the outcome ({test})."
    if any(effect.withheld for effect in headline_effects(results)):
        return f"No effect was shown ({test}), but these data may be {inconclusive}."
    if is_too_thin(results):
        return (
            f"These data are {inconclusive} ({test}): even a large benefit or harm could have "
            "been missed."
        )
    return f"No effect was shown ({test}), which is not to say that there is none."


def cautions(
    results: Results, effects: list[PolicyEffect], in_paper: bool = False
) -> Iterator[str]:
    """What the reader must know about the intervals just given."""
    effects = [effect for effect in effects if effect.difference.lower is not None]
    excludes_zero = any(direction(effect.difference) for effect in effects)
    uninformative = [f'"{effect.policy}"' for effect in effects if not effect.is_informative]
    if uninformative and len(effects) > 1:
        yield f"For {in_words(uninformative)}, the interval is too wide to be informative."
    elif uninformative:
        yield "That interval is too wide to be informative."
    elif not in_paper and results.effect_shown and len(effects) == 1 and not excludes_zero:
        yield "That interval includes zero."
    if not results.effect_shown and excludes_zero:
        yield "With no overall effect shown, an interval that excludes 0 may be chance."
    if passing := [effect for effect in effects if effect.passes_a_bound]:
        yield bound_sentence(passing[0])


def _policy_sentences(
    results: Results, effects: list[PolicyEffect], risk: str, in_paper: bool = True
) -> Iterator[str]:
    is_first = True
    for effect in effects:
        yield policy_sentence(results, effect, risk if is_first else "it", is_first)
        is_first = is_first and effect.risk is None
    yield from cautions(results, effects, in_paper)


def second_estimates(results: Results, in_paper: bool = False) -> list[str]:
    valued = [each for each in headline_effects(results) if each.difference.estimate is not None]
    sentences = (second_estimate_sentence(results, effect.policy, in_paper) for effect in valued)
    return [sentence for sentence in sentences if sentence]


def main_finding(results: Results) -> str:
    """The test and the leading estimates, for just after the question, which names the outcome."""
    estimates = _leading_sentences(results, "that outcome", "that probability", in_paper=False)
    return " ".join([overall_sentence(results), *estimates])


def _leading_sentences(
    results: Results, member_outcome: str, risk: str, in_paper: bool
) -> Iterator[str]:
    if leads_with_members(results):
        return member_sentences(results, member_outcome)
    return _policy_sentences(results, headline_effects(results), risk, in_paper)


def paper_finding(results: Results, *further: str) -> str:
    """The estimates and any `further` ones, and then the test. Too sparse data say that first."""
    outcome, risk = Wording(results).member_outcome, risk_in_words(results)
    estimates = [*_leading_sentences(results, outcome, risk, in_paper=True), *further]
    test = overall_sentence(results, inconclusive=TOO_SPARSE)
    if is_too_thin(results):
        return " ".join([test, *estimates])
    overall = results.description.headline.overall
    if overall and overall.p_value is not None:
        when = f" at any {occasion(results)}" if len(results.estimates.stages) > 1 else ""
        test = (
            f"The overall test, of the hypothesis that {Wording(results).treatment} affects no "
            f"one{when}, gave {p_equals(overall.p_value)}."
        )
        if not results.effect_shown:
            test += " No effect was shown, which is not to say that there is none."
    return " ".join([*estimates, test])


def checks_of_headline(results: Results) -> Iterator[str]:
    """The second estimate and the crude one, after treating everyone if that did not lead."""
    effects = headline_effects(results)
    if leads_with_members(results):
        yield from _policy_sentences(results, effects, risk_in_words(results))
    yield from second_estimates(results, in_paper=True)
    if not is_too_thin(results):
        yield from filter(None, (crude_sentence(results, effect.policy) for effect in effects))


def other_strategies(results: Results) -> Iterator[str]:
    """The user's own, and observed practice."""
    risk = risk_in_words(results)
    yield from _policy_sentences(results, named_effects(results), risk)
    if (practice := practice_effect(results)) and practice.risk is not None:
        yield f"Under observed practice, {risk} was {percent(practice.risk)}."


def named_findings(results: Results) -> Iterator[str]:
    """For just after the headline's sentences, which give the risk of treating no one."""
    for effect in named_effects(results):
        yield policy_sentence(results, effect, "it", is_first=False)
    yield from cautions(results, named_effects(results), in_paper=True)


def conclusion(results: Results) -> str:
    """With no number in it, as at the end of an abstract."""
    wording, risk = Wording(results), risk_in_words(results)
    among, treatment = f"among {wording.population}", wording.treatment
    if results.effect_shown is None:
        return f"Whether {treatment} changes {risk} {among} was not tested."
    if is_too_thin(results):
        return f"These data are {TOO_SPARSE} on whether {treatment} changes {risk} {among}."
    if not results.effect_shown:
        return (
            f"{capitalised(among)}, {treatment} was not shown to change {risk}, though an effect "
            "within the intervals is not ruled out."
        )
    claim = _claim_for_members(results) if leads_with_members(results) else _claim(results)
    average = f"{capitalised(among)}, and if there is no unmeasured confounding, {claim}."
    return f"{average} {subgroup_conclusion(results)}".strip()


_VERBS = {"higher": "raised", "lower": "lowered", None: "was not shown to change"}


def _claim(results: Results) -> str:
    treatment, risk = Wording(results).treatment, risk_in_words(results)
    verbs = {e.policy: _VERBS[direction(e.difference)] for e in headline_effects(results)}
    if not verbs or all(effect.withheld for effect in headline_effects(results)):
        return f"{treatment} changed the outcome"
    if set(verbs.values()) == {_VERBS[None]}:
        return (
            f"there was evidence that {treatment} has some effect, but its average effect on "
            f"{risk} was uncertain"
        )
    if not results.estimates.members.is_ordered:
        return f"{treatment} {verbs.popitem()[1]} {risk} on average"
    (first, verb), *others = ((at_level(results, level), verb) for level, verb in verbs.items())
    if len(set(verbs.values())) == 1:
        levels = in_words([at_level(results, level) for level in verbs])
        return f"{levels} {verb.replace('was ', 'were ')} {risk} on average"
    clauses = [f"{first} {verb} {risk}", *(f"{level} {verb} it" for level, verb in others)]
    return "on average " + ", and ".join(clauses)


def _claim_for_members(results: Results) -> str:
    wording, clauses = Wording(results), []
    for level, effects in estimated_member_effects(results).items():
        own = _VERBS[direction(effects.direct.difference)]
        is_shown = effects.spillover_test and effects.spillover_test.rejects
        partner = _VERBS[direction(effects.spillover.difference) if is_shown else None]
        clauses.append(
            f"{in_one_member(results, level)} {own} that member's probability of "
            f"{wording.member_outcome} on average, and {partner} their partner's"
        )
    return "; ".join(clauses)
