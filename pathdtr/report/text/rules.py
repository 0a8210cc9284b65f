"""A stage's rule in sentences: as an instruction where the data support it, and else as a guess."""

from typing import NamedTuple

import numpy as np

from pathdtr.basics.arrays import Flags, Integers
from pathdtr.report.text.labels import Labels
from pathdtr.report.text.numbers import ratio
from pathdtr.report.text.rule_conditions import conditions_in_words, simplified
from pathdtr.results.conclusions import settled_treatments
from pathdtr.results.stored import Results, StageDescription


class RuleText(NamedTuple):
    """Words about a rule. If they name member s or r, a reader must be told who those are."""

    text: str
    names_a_member: bool = False


def _whom(stage: StageDescription, labels: Labels, treated: Flags) -> RuleText:
    """Who is `treated` (members, profiles), as in "a member if ..."."""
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


def _whom_at_each_level(stage: StageDescription, labels: Labels, given: Integers) -> RuleText:
    """From the level that each member is `given` in each profile, (members, profiles)."""
    by_level = {
        labels.members.levels[code]: _whom(stage, labels, given == code)
        for code in reversed(labels.members.treated_levels)
        if (given == code).any()
    }
    clauses = [f'{whom.text}, at the level "{level}"' for level, whom in by_level.items()]
    names_a_member = any(whom.names_a_member for whom in by_level.values())
    return RuleText("; and ".join(clauses) or "no one", names_a_member)


def _whom_the_rule_treats(results: Results, number: int) -> RuleText:
    stage, labels = results.description.stages[number - 1], Labels(results)
    best = [profile.best for profile in stage.profiles]
    if labels.members.is_ordered:
        return _whom_at_each_level(stage, labels, labels.members.configurations[best].T)
    exact = labels.members.configurations[best].T == 1
    if results.is_clear(number):
        return _whom(stage, labels, exact)
    # Unless every profile is clear, the finer conditions are likely to be noise.
    simple = np.array([simplified(stage, treated) for treated in exact])
    whom = _whom(stage, labels, simple)
    if exceptions := int((simple != exact).any(axis=0).sum()):
        text = f"{whom.text}, with exceptions in {exceptions} of {len(stage.profiles)} profiles"
        return whom._replace(text=text)
    return whom


def instruction(results: Results, number: int) -> RuleText:
    """A rule that the data support, with the effect on those whom it treats."""
    stage, whom = results.description.stages[number - 1], _whom_the_rule_treats(results, number)
    opening = "Treat" if results.is_clear(number) else "On average it is better to treat"
    text = f"{opening} {whom.text}"
    effect = stage.among_treated
    if effect and effect.estimate and effect.lower and effect.upper:
        limits = f"{ratio(effect.lower)} to {ratio(effect.upper)}"
        text += f" (their odds ratio: {ratio(effect.estimate)}, {limits})"
    text += "."
    if not all(profile.tried for profile in stage.profiles):
        text += " Few in some profiles had this."
    return whom._replace(text=text)


def _settled_in_words(results: Results, number: int) -> str:
    labels, sentences = Labels(results), []
    for name, level in settled_treatments(results, number).items():
        action = "treating" if level else "not treating"
        whom = f"member {name}" if labels.who.paired else "anyone who is eligible"
        if level and labels.members.is_ordered:
            whom += f', at the level "{labels.members.levels[level]}"'
        sentences.append(f"The data support {action} {whom}.")
    return " ".join(sentences)


def rule_in_words(results: Results, number: int) -> str:
    stage, labels = results.description.stages[number - 1], Labels(results)
    if not stage.profiles:
        return "No profiles could be listed; see the warnings."
    whom = _whom_the_rule_treats(results, number).text
    supports = [results.support(profile) for profile in stage.profiles]
    if results.is_clear(number):
        return f"Treat {whom}. The data support all of this."
    if results.supports_rule(number):
        clear = f"{supports.count('clear')} of {len(supports)} profiles"
        text = f"Treat {whom}. The data support this on average; the choice is clear in {clear}."
    elif settled := _settled_in_words(results, number):
        text = f"{settled} The rest is a best guess, and may be chance: the rule treats {whom}."
    elif "not assessed" in supports:
        text = f"Best guess only, since how sure it is was not assessed: the rule treats {whom}."
    else:
        text = f"Best guess only, which the data do not support: the rule treats {whom}."
    if untried := supports.count("untried"):
        where = f"In {untried} of the profiles, few" if len(supports) > 1 else "Few"
        text += f" {where} such {labels.who.units} had what it recommends."
    return text
