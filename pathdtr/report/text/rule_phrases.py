"""A rule as the paper gives it: exactly, and in the plan's phrases where it has them."""

from pathdtr.basics.arrays import Flags, Integers
from pathdtr.report.text.labels import Labels
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.rule_conditions import IN_SOME_PROFILES, conditions_in_words
from pathdtr.report.text.rules import RuleText
from pathdtr.report.text.treated import at_level
from pathdtr.results.conclusions import stated_rule
from pathdtr.results.stored import Results


def fitted_rule(results: Results) -> dict[RuleText, list[int]]:
    """The rule that was valued, supported or not, with the stages at which each part applies."""
    configurations = results.estimates.members.configurations
    return _by_text(
        results,
        {
            number: configurations[[profile.best for profile in stage.profiles]].T
            for number, stage in enumerate(results.description.stages, 1)
            if stage.profiles
        },
    )


def supported_rule(results: Results) -> dict[RuleText, list[int]]:
    """The same for what the data support."""
    numbers = range(1, len(results.estimates.stages) + 1)
    stated = {number: stated_rule(results, number) for number in numbers}
    return _by_text(results, {number: rule.given for number, rule in stated.items() if rule})


def _by_text(results: Results, given: dict[int, Integers]) -> dict[RuleText, list[int]]:
    stages_by_text: dict[RuleText, list[int]] = {}
    for number, levels in given.items():
        stages_by_text.setdefault(_at_stage(results, number, levels), []).append(number)
    return stages_by_text


def _at_stage(results: Results, number: int, given: Integers) -> RuleText:
    """As in "vaping for those who were under 35", from each member's level in each profile."""
    members, treatment = results.estimates.members, Wording(results).given.treatment or "treatment"
    clauses, names_a_member = [], False
    for code in reversed(members.treated_levels):
        if (given == code).any():
            whom = _whom(results, number, given == code)
            what = at_level(results, members.levels[code]) if members.is_ordered else treatment
            clauses.append(f"{what} for {whom.text}")
            names_a_member |= whom.names_a_member
    return RuleText(", and ".join(clauses) or f"{treatment} for no one", names_a_member)


def _whom(results: Results, number: int, treated: Flags) -> RuleText:
    who, names = Labels(results).who, results.estimates.members.names
    conditions = {
        name: _condition(results, number, member, treated[member])
        for member, name in enumerate(names)
        if treated[member].any()
    }
    condition, *others = set(conditions.values())
    # Members whose profiles are only counted may not be treated in the same ones.
    if others or len(conditions) < len(names) or (who.paired and "profiles" in condition):
        each = (f"member {name}{its}" for name, its in conditions.items())
        return RuleText(", and for ".join(each), names_a_member=True)
    if condition.startswith(" if they ") and " and " not in condition and ", or " not in condition:
        group = "the members" if who.paired else "those"
        return RuleText(f"{group} who {condition.removeprefix(' if they ')}")
    if condition:
        return RuleText(who.member + condition)
    return RuleText("both members" if who.paired else "everyone")


def _condition(results: Results, number: int, member: int, treated: Flags) -> str:
    """As in " if they were under 35" or, if that would be long, " in 3 of 16 profiles"."""
    stage, labels = results.description.stages[number - 1], Labels(results, at_stage=number)
    words = conditions_in_words(stage, labels, member, treated, Wording(results).given)
    if words == IN_SOME_PROFILES:
        return f" in {treated.sum()} of {len(treated)} profiles"
    return words.replace("; or if ", ", or ")
