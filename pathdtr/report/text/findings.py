"""The plain answer, with which the console, the workbook and the manuscript all begin."""

import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from pathdtr.basics.names import EVERYONE, NO_ONE, PRACTICE
from pathdtr.report.text.answers import gain_answer
from pathdtr.report.text.labels import (
    Labels,
    counted,
    in_words,
    sample_size,
    stages_in_words,
    treating_everyone,
    who_of,
)
from pathdtr.report.text.notes import warnings_of
from pathdtr.report.text.numbers import in_points, p_equals, percent, points, written
from pathdtr.report.text.rules import RuleText, instruction
from pathdtr.results.conclusions import direction, is_informative, subgroup_test, supported_stages
from pathdtr.results.stored import ALL, NO_INTERVAL, Headline, Interval, Results, interval_in

MOST_WORDS = 235
# The plain answer shows no one, practice, everyone, and the first three of the user's policies.
_MOST_POLICIES = 6
_LONGEST_CAUTION = 380  # In letters.


RISK_HEADINGS = ("", "Best outcome", "Points over no one treated (95% CI)")


class PolicyRisk(NamedTuple):
    """The probability of the best outcome under a policy, and its risk difference from no one's."""

    policy: str
    risk: float | None
    difference: Interval | None
    withheld: bool = False  # The difference, which would give away a small count.

    @property
    def cells(self) -> tuple[str, str, str]:
        risk = "-" if self.risk is None else percent(self.risk)
        if self.withheld:
            return self.policy, risk, "withheld"
        return self.policy, risk, in_points(self.difference) if self.difference else ""


class Findings(NamedTuple):
    question: str
    sample: str
    verdict: str
    risks: list[PolicyRisk]
    rule: str
    rule_names_a_member: bool
    caution: str

    @property
    def word_count(self) -> int:
        cells = [cell for risk in self.risks for cell in risk.cells]
        texts = [self.question, self.sample, self.verdict, *cells, self.rule, self.caution]
        return len(" ".join(texts).split())


def findings(results: Results) -> Findings:
    in_full = _findings(results, rule(results))
    if in_full.word_count <= MOST_WORDS:
        return in_full
    return _findings(results, rule(results, briefly=True))


def _findings(results: Results, about_rule: RuleText) -> Findings:
    risks, rule_text = policy_risks(results), about_rule.text
    if len(risks) > _MOST_POLICIES:
        more = counted(len(risks) - _MOST_POLICIES, "more policy", "more policies")
        rule_text = f"The sheet Contrasts has {more}. {rule_text}"
    return Findings(
        question=question(results),
        sample=sample(results),
        verdict=verdict(results),
        risks=risks[:_MOST_POLICIES],
        rule=rule_text,
        rule_names_a_member=about_rule.names_a_member,
        caution=_caution(results),
    )


def _treatments(results: Results) -> list[str]:
    """Each in quotation marks, and named once however many stages it has."""
    labels = Labels(results)
    names = [labels.variable(stage.specification.treatment) for stage in results.estimates.stages]
    return [f'"{name}"' for name in dict.fromkeys(names)]


def best_outcome(results: Results) -> str:
    return f'"{Labels(results).outcome_level(-1)}"'


def question(results: Results) -> str:
    treatments = _treatments(results)
    verb = "Does" if len(treatments) == 1 else "Do"
    outcome = best_outcome(results)
    return f"{verb} {in_words(treatments)} change the chance of the best outcome, {outcome}?"


def sample(results: Results) -> str:
    estimates, who = results.estimates, who_of(results)
    text = sample_size(results, "pairs" if who.paired else who.units)
    start = next(row.count for row in results.description.flow if row.kind == "kept")
    if start and start > estimates.households and not estimates.rows_share:
        text += f", from {start:,} households" if who.paired else f", from {start:,}"
    if estimates.completed_tables > 1:
        text += ", with missing answers imputed"
    return f"{text}."


def verdict(results: Results) -> str:
    headline = results.description.headline
    if headline.overall is None or headline.overall.p_value is None:
        return "Whether treatment matters was not tested, so nothing here is a finding."
    test = f"overall test, {p_equals(headline.overall.p_value)}"
    withheld = [name for name in headline.for_everyone if _difference_is_withheld(results, name)]
    if not results.effect_shown and withheld:
        reasons = " ".join(map(_withheld, withheld))
        return f"No effect was shown ({test}), but these data may be too thin to say. {reasons}"
    if not results.effect_shown:
        return _no_effect_shown(headline, test)
    effects = " ".join(_treating_everyone(results, policy) for policy in headline.for_everyone)
    return (
        f"The outcome differs with treatment ({test}). {effects} This is "
        "cause and effect only if nothing unmeasured drives both."
    )


def _difference_is_withheld(results: Results, policy: str) -> bool:
    if policy == EVERYONE and results.description.headline.everyone is not None:
        return False  # It is shown, or there is no estimate to withhold.
    return results.is_withheld(policy) or results.is_withheld(NO_ONE)


def _withheld(policy: str) -> str:
    treating = treating_everyone(policy)
    return f"The effect of {treating} is withheld, since it would give away a small count."


def _no_effect_shown(headline: Headline, test: str) -> str:
    differences = [each or NO_INTERVAL for each in headline.for_everyone.values()]
    if not all(map(is_informative, differences)):
        return (
            f"These data are too thin to say ({test}). No effect was shown, but even a large "
            "benefit or harm could have been missed."
        )
    text = f"No effect was shown ({test})."
    if any(map(direction, differences)):
        return (
            f"{text} An interval below excludes 0, but with no overall effect that may be chance."
        )
    treating = "one level for everyone" if headline.levels else "treating everyone"
    most = max(each.upper or 0 for each in differences)
    least = min(each.lower or 0 for each in differences)
    return (
        f"{text} That does not show there is none: {treating} could add up to "
        f"{points(most)} points, or take away up to {points(-least)}."
    )


def _treating_everyone(results: Results, policy: str) -> str:
    if _difference_is_withheld(results, policy):
        return _withheld(policy)
    treating = treating_everyone(policy)
    as_subject = treating[0].upper() + treating[1:]
    everyone = results.description.headline.for_everyone[policy] or NO_INTERVAL
    if everyone.estimate is None and (groups := results.groups_against(policy)):
        names = "; ".join(map(Labels(results).subgroup, groups))
        return (
            f"The effect of {treating} could not be estimated, since too few were treated, "
            f"or too few were not, in some groups ({names})."
        )
    if everyone.estimate is None or everyone.lower is None or everyone.upper is None:
        return f"The effect of {treating} could not be estimated."
    if not direction(everyone):
        subject = f"But {treating}" if policy == EVERYONE else as_subject
        return f"{subject} is not shown to be better, or worse, than treating no one."
    change = "raise" if direction(everyone) == "benefit" else "lower"
    least, most = sorted([abs(everyone.lower), abs(everyone.upper)])
    return (
        f"{as_subject} is estimated to {change} that chance by about "
        f"{_roughly(everyone.estimate)} points (between {_roughly(least)} and {_roughly(most)})."
    )


def _roughly(difference: float) -> str:
    size = abs(100 * difference)
    return written(size, 0 if size >= 1 else 1)


def _reversed(difference: Interval) -> Interval:
    """B minus A, from A minus B."""

    def negated(number: float | None) -> float | None:
        return None if number is None else -number

    return Interval(
        estimate=negated(difference.estimate),
        se=difference.se,
        lower=negated(difference.upper),
        upper=negated(difference.lower),
        p_value=difference.p_value,
    )


def policy_risks(results: Results) -> list[PolicyRisk]:
    """Of treating no one, of observed practice, of treating everyone, and of the named policies."""
    rows = {
        (row["policy"], row["against"]): row
        for row in results.tables.get("contrasts", ())
        if row["subgroup"] == ALL
    }
    if not (no_one := rows.get((NO_ONE, PRACTICE))):
        return []
    risks = [
        PolicyRisk(NO_ONE, no_one["chance"], None),
        PolicyRisk(
            PRACTICE,
            no_one["chance_against"],
            _reversed(interval_in(no_one)),
            withheld=results.is_withheld(NO_ONE),
        ),
    ]
    for_everyone = results.description.headline.for_everyone
    for name in (*for_everyone, *(results.estimates.options.policies or ())):
        if row := rows.get((name, NO_ONE)):
            withheld = _difference_is_withheld(results, name)
            risks.append(PolicyRisk(name, row["chance"], interval_in(row), withheld))
    return risks


def rule(results: Results, briefly: bool = False) -> RuleText:
    """An instruction is given only where the data support it."""
    if results.description.optimistic:
        return RuleText(gain_answer(results))
    if not (stages := supported_stages(results)):
        return RuleText(
            "The data support no rule about who should be treated. A best guess is on the "
            "workbook's sheets of rules."
        )
    if briefly:
        text = f"The data support a rule at {stages_in_words(stages)}; see the workbook's Summary."
        names_a_member = False
    else:
        instructions = {number: instruction(results, number) for number in stages}
        text = " ".join(f"Stage {number}: {said.text}" for number, said in instructions.items())
        names_a_member = any(said.names_a_member for said in instructions.values())
        if len(stages) < len(results.estimates.stages):
            text += " At other stages the rule is a guess."
    if results.gain_shown and (gain := results.description.headline.gain):
        text += f" Against observed practice, the whole rule is put at {in_points(gain)} points."
    return RuleText(text, names_a_member)


def _caution(results: Results) -> str:
    if not (warnings := warnings_of(results)):
        return ""
    gravest, *others = warnings
    text = f"Read first: {textwrap.shorten(gravest, _LONGEST_CAUTION, placeholder=' ...')}"
    if others:
        more = counted(len(others), "more note is", "more notes are")
        text += f" {more} on the workbook's Summary."
    return text


def results_sentences(results: Results) -> Iterator[str]:
    """The same findings in a journal's voice."""
    overall = results.description.headline.overall
    if overall and overall.p_value is not None:
        evidence = "evidence" if results.effect_shown else "no clear evidence"
        yield (
            f"There was {evidence} that {in_words(_treatments(results))} was associated with the "
            f"outcome after adjustment (overall test, {p_equals(overall.p_value)})."
        )
    if risks := policy_risks(results):
        no_one, practice, *others = risks
        if no_one.risk is not None and practice.risk is not None:
            yield (
                f"The chance of {best_outcome(results)} was {percent(practice.risk)} as observed, "
                f"and an estimated {percent(no_one.risk)} had no one been treated."
            )
        for name, _, difference, withheld in others:
            if withheld:
                yield f"The effect of the policy '{name}' is withheld, to protect a small count."
            elif difference is None or difference.estimate is None:
                yield (
                    f"The policy '{name}' could not be valued, since too few did anything like it."
                )
            else:
                change = in_points(difference, name_interval=True)
                yield f"Under the policy '{name}' it differed from that by {change} points."
    yield from _subgroup_sentences(results)


def _subgroup_sentences(results: Results) -> Iterator[str]:
    if not (test := subgroup_test(results)):
        return
    between = f"between subgroups ({p_equals(test.p_value)}, over all comparisons)"
    effect = "The effect of treating everyone"
    if results.estimates.members.is_ordered:
        effect = "The effect of one level or more"
    if not test.rejects:
        yield f"{effect} was not shown to differ {between}."
    elif results.effect_shown:
        yield f"{effect} differed {between}."
    else:
        yield f"{effect} seemed to differ {between}."
        yield "With no overall effect shown, that needs confirming."
