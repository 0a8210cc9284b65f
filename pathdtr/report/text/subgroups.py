"""How the effect differed between subgroups. Nothing is stated without a test for interaction."""

import re
from collections.abc import Iterator

from pathdtr.report.text.labels import Labels, in_words, treating_everyone, who_of
from pathdtr.report.text.numbers import in_points, p_equals, percentage_points
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.strategies import name_and_time
from pathdtr.report.text.treated import at_level, by_whom, strategy
from pathdtr.results.conclusions import (
    SubgroupFinding,
    direction,
    interaction_tests,
    subgroup_findings,
    subgroup_test,
)
from pathdtr.results.stored import Interval, Results

_HOW_MANY_MEMBERS = {"0": "neither member", "1": "one member", "2": "both members"}
# With more groups than this, a sentence gives only the extremes.
_MOST_LISTED = 3
# A variable is called age or sex only if the user's phrase for one of its groups says so.
_NOUNS = {
    "age": re.compile(
        r"were (both )?(aged .+|.*\d years old|\d+( years)? (or|and) (older|younger))"
    ),
    "sex": re.compile(r"were (both )?(women|men|female|male)"),
}


def _variable(results: Results, column: str) -> str:
    members = results.estimates.members
    name, _ = name_and_time(results, members.stem(column) if members.summed(column) else column)
    return f'"{name}"'


def by_variable(results: Results, column: str) -> str:
    """For "it varied ...": "by age" or, with no such phrase, 'with "Under 35"'."""
    words = Wording(results)
    phrases = [words.condition(f"{column} == {level}") or "" for level in range(3)]
    for noun, pattern in _NOUNS.items():
        if any(map(pattern.fullmatch, phrases)):
            return f"by {noun}"
    return f"with {_variable(results, column)}"


def _subject(results: Results) -> str:
    """The subgroups' contrast is named, since for pairs it may not be the one just given."""
    policies = list(results.description.headline.for_everyone)
    if len(policies) > 1:
        return "The risk difference"
    return f"For {strategy(results, policies[0])}, the risk difference"


def _where(results: Results, subgroup: str) -> str:
    """As in "among those who were under 35" or, with no phrase, 'where "Under 35" applied'."""
    column, _, level = subgroup.partition(" = ")
    if phrase := Wording(results).condition(f"{column} == {level}"):
        return f"among {'pairs' if who_of(results).paired else 'those'} who {phrase}"
    labels, variable = Labels(results), _variable(results, column)
    if labels.members.summed(column):
        if level in _HOW_MANY_MEMBERS and labels.is_yes_or_no(labels.members.stem(column)):
            return f"where {variable} applied to {_HOW_MANY_MEMBERS[level]}"
        return f"where the pair's total {variable} was {level}"
    if labels.is_yes_or_no(column):
        return f"where {variable} {'applied' if level == '1' else 'did not apply'}"
    return f"where {variable} was {labels.level_name(column, level)}"


def _verdict(results: Results, difference: Interval) -> str:
    """Either "benefit" or "harm" if the group's own interval shows one, and otherwise empty."""
    if not (side := direction(difference)):
        return ""
    return "benefit" if (side == "higher") != results.leads_with_event else "harm"


def _cited(results: Results, finding: SubgroupFinding, most: int) -> dict[str, Interval]:
    """The best off first. Of over `most` groups, the two extremes and any that is harmed."""
    differences = finding.differences
    ranked = sorted(
        differences,
        key=lambda group: differences[group].estimate or 0,
        reverse=not results.leads_with_event,
    )
    return {
        group: differences[group]
        for group in ranked
        if len(ranked) <= most
        or group in (ranked[0], ranked[-1])
        or _verdict(results, differences[group]) == "harm"
    }


def _test_in_words(results: Results, p_value: float) -> str:
    count = len(interaction_tests(results))
    allowance = f", allowing for {count} subgroup variables" if count > 1 else ""
    return f"{p_equals(p_value)} for interaction{allowance}"


def _estimates_sentence(results: Results, finding: SubgroupFinding) -> str:
    cited, sizes = _cited(results, finding, _MOST_LISTED), list[str]()
    for group, difference in cited.items():
        size = in_points(difference, signed=False) if sizes else percentage_points(difference)
        harm = ", an apparent harm," if _verdict(results, difference) == "harm" else ""
        sizes.append(f"{size}{harm} {_where(results, group)}")
    openings = []
    if len(results.description.headline.for_everyone) > 1:
        openings.append(f"for {strategy(results, finding.policy)}")
    if len(cited) < len(finding.differences):
        openings.append(f"in the most extreme of {len(finding.differences)} groups")
    return capitalised(
        ", ".join([*openings, f"it was {sizes[0]}", *sizes[1:-1], f"and {sizes[-1]}."])
    )


def found_subgroup_sentences(results: Results) -> Iterator[str]:
    """For an abstract: only what was shown."""
    findings, tests = subgroup_findings(results), interaction_tests(results)
    for place, column in enumerate(dict.fromkeys(finding.column for finding in findings)):
        test = _test_in_words(results, tests[column].p_value)
        subject = "It also" if place else _subject(results)
        yield f"{subject} varied {by_variable(results, column)} ({test})."
        yield from (_estimates_sentence(results, f) for f in findings if f.column == column)


def subgroup_sentences(results: Results) -> Iterator[str]:
    """Every variable's test, with the groups' estimates where they were shown to differ."""
    if not (test := subgroup_test(results)):
        return
    if findings := subgroup_findings(results):
        yield from found_subgroup_sentences(results)
        for column, other in interaction_tests(results).items():
            if not other.rejects and column not in {finding.column for finding in findings}:
                by = f"{by_variable(results, column)} ({p_equals(other.p_value)})"
                yield f"It was not shown to vary {by}."
        return
    column, *others = interaction_tests(results)
    between = "between subgroups" if others else by_variable(results, column)
    between += f" ({_test_in_words(results, test.p_value)})"
    if not test.rejects:
        yield f"{_subject(results)} was not shown to vary {between}."
        return
    yield f"{_subject(results)} seemed to vary {between}."
    if not results.effect_shown:
        yield "With no overall effect shown, that needs confirming."


def ever_shorter_subgroups(results: Results) -> Iterator[str]:
    """For the console: the strongest finding's extremes, then less, and at last nothing.

    A harm stays to the last.
    """
    if not (findings := subgroup_findings(results)):
        yield ""
        return
    finding = findings[0]
    sizes = [
        f"{in_points(difference)} {_where(results, group)}"
        for group, difference in _cited(results, finding, most=2).items()
    ]
    varied = f"The effect of {treating_everyone(finding.policy)} varied between subgroups"
    p_value = interaction_tests(results)[finding.column].p_value
    yield f"{varied} ({p_equals(p_value)}): {', and '.join(sizes)}."
    for finding in findings:
        group, worst = _cited(results, finding, most=2).popitem()
        if _verdict(results, worst) == "harm":
            subject = capitalised(treating_everyone(finding.policy))
            yield f"{subject} appeared harmful {_where(results, group)}: {in_points(worst)}."
            return
    yield f"{varied}: see the sheet Contrasts."
    yield ""


def subgroup_conclusion(results: Results) -> str:
    """With no number, for the variable that was shown most strongly to matter. It may be empty."""
    if not (findings := subgroup_findings(results)):
        return ""
    levels_by_pattern: dict[str, list[str]] = {}
    for finding in findings:
        if finding.column == findings[0].column and (pattern := _pattern(results, finding)):
            levels_by_pattern.setdefault(pattern, []).append(finding.policy)
    whose = f" {by_whom(results)} both members" if who_of(results).paired else ""
    clauses = []
    for pattern, levels in levels_by_pattern.items():
        subject = Wording(results).treatment
        if results.estimates.members.is_ordered:
            subject = in_words([at_level(results, level) for level in levels])
        clauses.append(f"{subject}{whose} {pattern}")
    by = by_variable(results, findings[0].column)
    return f"The effect varied {by}{': ' * bool(clauses)}{'; '.join(clauses)}."


def _pattern(results: Results, finding: SubgroupFinding) -> str:
    groups_by_verdict: dict[str, list[str]] = {}
    for group, difference in _cited(results, finding, most=2).items():
        verdict = _verdict(results, difference)
        groups_by_verdict.setdefault(verdict, []).append(_where(results, group))
    adjectives = {"benefit": "beneficial", "harm": "harmful"}
    shown = [verdict for verdict in adjectives if verdict in groups_by_verdict]
    if not shown:
        return ""
    if len(groups_by_verdict) == 1:
        groups = groups_by_verdict[shown[0]]
        most, *_, least = groups if shown == ["benefit"] else groups[::-1]
        return f"appeared more {adjectives[shown[0]]} {most} than {least}"
    clauses = [f"{adjectives[each]} {in_words(groups_by_verdict[each])}" for each in shown]
    text = f"appeared {', and '.join(clauses)}"
    if unclear := groups_by_verdict.get(""):
        text += f", with no effect shown {in_words(unclear)}"
    return text
