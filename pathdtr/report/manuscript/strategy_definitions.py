"""Each strategy as a trial's protocol would state it, with its conditions in the labels' words."""

import re
from collections.abc import Sequence

from pathdtr.basics.names import NO_ONE
from pathdtr.report.text.labels import Labels, who_of
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.strategies import name_and_time
from pathdtr.report.text.treated import at_level, by_whom, occasion, occasions, strategy
from pathdtr.results.stored import Results

_SIGNS = {"==": "=", "!=": "≠", ">=": "≥", "<=": "≤", "&": "and", "|": "or"}
_CONSTANT_CONDITIONS = {"1": "in every case", "0": "in no case"}


def condition_in_words(results: Results, formula: str, stage: int) -> str:
    """For "if ...": '"Under 35" applies and "Age" ≥ 18'. A label loses the `stage`'s own wave."""
    labels = Labels(results)
    _, now = name_and_time(results, results.estimates.stages[stage - 1].specification.treatment)

    def quoted(column: str) -> str:
        name, time = name_and_time(results, column)
        return f'"{name if time == now else labels.column(column)}"'

    def in_labels(match: re.Match[str]) -> str:
        if match[0] in results.provenance.labels:
            return quoted(match[0])
        return _SIGNS.get(match[0], match[0])

    def clause_in_words(clause: str) -> str:
        match = re.fullmatch(r"([\s(]*)(\w+)(?:\s*==\s*([01]))?([\s)]*)", clause)
        if match and labels.is_yes_or_no(match[2]):
            verb = "does not apply" if match[3] == "0" else "applies"
            return f"{match[1]}{quoted(match[2])} {verb}{match[4]}"
        return re.sub(r"[=!<>]=|[&|]|\w+", in_labels, clause)

    return "".join(map(clause_in_words, re.split(r"([&|])", formula)))


def _decision(results: Results, decision: str, stage: int) -> tuple[str, str]:
    """The treatment, and when it is given, from "CONDITION" or "LEVEL if CONDITION"."""
    condition, treatment = decision.strip(), Wording(results).given.treatment or "treatment"
    for level in results.estimates.members.levels:
        if match := re.fullmatch(rf"{re.escape(level)}\s+if\s+(.+)", decision.strip()):
            condition, treatment = match[1], at_level(results, level)
    treatment += f" {by_whom(results)} each member" * who_of(results).paired
    if condition in _CONSTANT_CONDITIONS:
        return treatment, _CONSTANT_CONDITIONS[condition]
    return treatment, f"if {condition_in_words(results, condition, stage)}"


def _while_eligible(results: Results) -> str:
    """What follows "at every wave", or the treatment if it is decided once."""
    words, stages = Wording(results), len(results.estimates.stages)
    groups = {words.eligible(number) for number in range(1, stages + 1)} - {"everyone"}
    if not groups:
        return ""
    return f", for {groups.pop() if len(groups) == 1 else 'those eligible'}" + " then" * (
        stages > 1
    )


def _conditional(results: Results, decisions: str | Sequence[str]) -> str:
    stages = len(results.estimates.stages)
    given = [decisions] if isinstance(decisions, str) else list(decisions)
    by_stage = [_decision(results, given[k % len(given)], k + 1) for k in range(stages)]
    if len(set(by_stage)) == 1 and stages > 1:
        treatment, condition = by_stage[0]
        when = f"at every {occasion(results)}{_while_eligible(results)}"
        return f"{treatment} {when}, {condition}; otherwise none"
    clauses = [
        treatment + f" at {occasions(results, [number])}" * (stages > 1) + f" {condition}"
        for number, (treatment, condition) in enumerate(by_stage, 1)
    ]
    return f"{'; '.join(clauses)}{_while_eligible(results)}; otherwise none"


def definition(results: Results, name: str) -> str:
    """As in: Treat everyone: vaping at every wave, for those who still smoked then."""
    named = results.estimates.options.policies or {}
    if name in named:
        return f"{name}: {_conditional(results, named[name])}."
    return f"{name}: {strategy(results, name)}{'' if name == NO_ONE else _while_eligible(results)}."


def one_member_alone(results: Results) -> str:
    """The contrast from which the direct and spillover effects come."""
    treatment = Wording(results).given.treatment or "treatment"
    when = f", at one {occasion(results)}" * (len(results.estimates.stages) > 1)
    return f"One member alone: {treatment} {by_whom(results)} one member and not the other{when}."
