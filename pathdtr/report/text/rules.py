"""A rule in sentences: as an instruction where the data support it, and else as a guess."""

from typing import NamedTuple

import numpy as np

from pathdtr.basics.arrays import Flags, Integers
from pathdtr.report.text.labels import Labels, stages_in_words
from pathdtr.report.text.numbers import ratio_with_interval
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.rule_conditions import conditions_in_words, simplified
from pathdtr.results.conclusions import (
    StatedRule,
    average_benefits,
    settled_treatments,
    stated_rule,
    supported_stages,
)
from pathdtr.results.stored import Results

NO_RULE = "The data support no rule about who should be treated."


class RuleText(NamedTuple):
    """Words about a rule. If they name member s or r, a reader must be told who those are."""

    text: str
    names_a_member: bool = False


def _whom(results: Results, number: int, treated: Flags) -> RuleText:
    """Who is `treated` (members, profiles), as in "a member if ..."."""
    stage, labels = results.description.stages[number - 1], Labels(results, at_stage=number)
    conditions = {
        name: conditions_in_words(stage, labels, member, treated[member])
        for member, name in enumerate(labels.members.names)
        if treated[member].any()
    }
    if not conditions:
        return RuleText("no one")
    distinct = set(conditions.values())
    if len(conditions) < len(labels.members) or len(distinct) > 1:
        each = [f"member {name}{condition}" for name, condition in conditions.items()]
        return RuleText(", and ".join(each), names_a_member=True)
    if shared_condition := distinct.pop():
        return RuleText(labels.who.member + shared_condition)
    return RuleText("both members" if labels.who.paired else "everyone")


def _whom_at_each_level(results: Results, number: int, given: Integers) -> RuleText:
    """From the level that each member is `given` in each profile, (members, profiles)."""
    members = results.estimates.members
    if not members.is_ordered:
        return _whom(results, number, given == 1)
    by_level = {
        members.levels[code]: _whom(results, number, given == code)
        for code in reversed(members.treated_levels)
        if (given == code).any()
    }
    clauses = [f'{whom.text}, at the level "{level}"' for level, whom in by_level.items()]
    names_a_member = any(whom.names_a_member for whom in by_level.values())
    return RuleText("; and ".join(clauses) or "no one", names_a_member)


def _whom_the_guess_treats(results: Results, number: int) -> RuleText:
    stage, members = results.description.stages[number - 1], results.estimates.members
    exact = members.configurations[[profile.best for profile in stage.profiles]].T
    if members.is_ordered:
        return _whom_at_each_level(results, number, exact)
    # The finer conditions are likely to be noise.
    simple = np.array([simplified(stage, levels == 1) for levels in exact])
    whom = _whom(results, number, simple)
    if exceptions := int((simple != exact).any(axis=0).sum()):
        some = f"{exceptions} of {len(stage.profiles)} profiles"
        return whom._replace(text=f"{whom.text}, with exceptions in {some}")
    return whom


def _instruction(results: Results, number: int, stated: StatedRule) -> RuleText:
    whom = _whom_at_each_level(results, number, stated.given)
    if stated.is_complete or stated.given.all():
        return whom._replace(text=f"Treat {whom.text}.")
    what = "no best level" if results.estimates.members.is_ordered else "no benefit"
    return whom._replace(text=f"Treat {whom.text}; {what} was shown for the others.")


def rule(results: Results, briefly: bool = False) -> RuleText:
    """What the data show about who should be treated, with the stages that are alike as one."""
    numbers = range(1, len(results.estimates.stages) + 1)

    def at(stages: list[int]) -> str:
        return f" at {stages_in_words(stages)}" if len(numbers) > 1 else ""

    if briefly:
        if not (stages := supported_stages(results)):
            return RuleText(NO_RULE)
        return RuleText(f"The data support a rule{at(stages)}; see the workbook's Summary.")
    stages_by_text: dict[RuleText, list[int]] = {}
    for number in numbers:
        if stated := stated_rule(results, number):
            stages_by_text.setdefault(_instruction(results, number, stated), []).append(number)
    if not stages_by_text:
        helped = [number for number in numbers if average_benefits(results, number)]
        if not helped:
            return RuleText(NO_RULE)
        return RuleText(
            f"{NO_RULE} A benefit was shown on average{at(helped)}, but not for every group."
        )
    sentences = [
        f"{capitalised(stages_in_words(stages))}: {said.text}"
        for said, stages in stages_by_text.items()
    ]
    if sum(map(len, stages_by_text.values())) < len(numbers):
        sentences.append("At the other stages no rule was shown.")
    return RuleText(" ".join(sentences), any(said.names_a_member for said in stages_by_text))


def _settled_in_words(results: Results, number: int) -> list[str]:
    labels, sentences = Labels(results), []
    for name, level in settled_treatments(results, number).items():
        action = "treating" if level else "not treating"
        whom = f"member {name}" if labels.who.paired else "anyone who is eligible"
        if level and labels.members.is_ordered:
            whom += f', at the level "{labels.members.levels[level]}"'
        sentences.append(f"The data support {action} {whom}.")
    return sentences


def _averages_in_words(results: Results, number: int) -> list[str]:
    treatment, sentences = Wording(results).treatment, []
    for effect in average_benefits(results, number):
        subject = f'the level "{effect.level}"' if effect.level else treatment
        sentences.append(
            f"On average over those eligible, {subject} helped: its odds ratio was "
            f"{ratio_with_interval(effect)}."
        )
    return sentences


def rule_in_words(results: Results, number: int) -> str:
    """One stage's rule in full."""
    stage, labels = results.description.stages[number - 1], Labels(results)
    if not stage.profiles:
        return "No profiles could be listed; see the warnings."
    supports = [results.support(profile) for profile in stage.profiles]
    stated = stated_rule(results, number)
    if stated and stated.is_complete:
        return f"{_instruction(results, number, stated).text} The data support all of this."
    whom = _whom_the_guess_treats(results, number).text
    shown = [*_settled_in_words(results, number), *_averages_in_words(results, number)]
    if stated:
        clear = f"{supports.count('clear')} of {len(supports)} profiles"
        text = (
            f"{_instruction(results, number, stated).text} The effect was shown to differ between "
            f"these groups. The choice is clear in {clear}."
        )
    elif shown:
        guess = f"The rest is a best guess, and may be chance: the rule treats {whom}."
        text = " ".join([*shown, guess])
    elif "not assessed" in supports:
        text = f"Best guess only, since how sure it is was not assessed: the rule treats {whom}."
    else:
        text = f"Best guess only, which the data do not support: the rule treats {whom}."
    if untried := supports.count("untried"):
        where = f"In {untried} of the profiles, few" if len(supports) > 1 else "Few"
        text += f" {where} such {labels.who.units} had what it recommends."
    return text
