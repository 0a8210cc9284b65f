"""The plain answer, with which the console and the workbook begin."""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from pathdtr.basics.names import NO_ONE
from pathdtr.report.text import findings
from pathdtr.report.text.answers import gain_answer
from pathdtr.report.text.effects import member_sentences, risk_in_words
from pathdtr.report.text.labels import counted, who_of
from pathdtr.report.text.notes import warnings_of
from pathdtr.report.text.numbers import in_points, percent, ratio_with_limits
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.rules import rule
from pathdtr.report.text.subgroups import ever_shorter_subgroups
from pathdtr.results.conclusions import (
    PolicyEffect,
    headline_effects,
    named_effects,
    practice_effect,
)
from pathdtr.results.stored import Results

# With the mark of synthetic data and the lines' titles, the console then has under 250.
MOST_WORDS = 235
_MOST_NAMED_POLICIES = 3
# Of a warning that must be cut short.
_MOST_WORDS_OF_WARNING = 50
# A staged analysis can't rule out an effect of a likely size if its interval is wider than this.
_WIDEST_CONCLUSIVE = 0.1

_UNITS = "Differences are in percentage points."
RISK_HEADINGS = ("", "Risk", "Risk difference (95% CI)", "Risk ratio (95% CI)")
RiskCells = tuple[str, str, str, str]


class PlainAnswer(NamedTuple):
    question: str
    # What any neutral phrase stands for.
    definitions: list[tuple[str, str]]
    sample: str
    verdict: str
    risks: list[RiskCells]
    about_risks: str
    rule: str
    warning: str = ""

    @property
    def word_count(self) -> int:
        rows = [*self.definitions, RISK_HEADINGS, *self.risks]
        texts = [self.question, self.sample, self.verdict, self.about_risks, self.rule]
        return len(" ".join([*texts, self.warning, *(" ".join(row) for row in rows)]).split())


def full_answer(results: Results) -> PlainAnswer:
    """With every policy. Its warnings are given apart."""
    return _with_subgroups(_whole_sample(results), next(ever_shorter_subgroups(results)))


def _with_subgroups(answer: PlainAnswer, sentence: str) -> PlainAnswer:
    return answer._replace(verdict=f"{answer.verdict} {sentence}".strip())


def _whole_sample(results: Results) -> PlainAnswer:
    return PlainAnswer(
        question=findings.question(results),
        definitions=Wording(results).definitions,
        sample=findings.sample(results),
        verdict=_verdict(results, findings.main_finding(results)),
        risks=_risks(results, named_effects(results)),
        about_risks=f"A risk is {risk_in_words(results)}. {_UNITS}",
        rule=gain_answer(results) if results.description.optimistic else rule(results).text,
    )


def short_answer(results: Results) -> PlainAnswer:
    """The fullest that has room for the first warning, or for its first sentences."""
    for answer, subgroups, warning in product(
        _ever_shorter(results),
        ever_shorter_subgroups(results),
        _ever_shorter_warnings(warnings_of(results)),
    ):
        shortened = _with_subgroups(answer, subgroups)._replace(warning=warning)
        if shortened.word_count <= MOST_WORDS:
            return shortened
    return answer._replace(warning=warning)


def _ever_shorter(results: Results) -> Iterator[PlainAnswer]:
    named = named_effects(results)
    answer = _whole_sample(results)._replace(about_risks="")
    if len(named) > _MOST_NAMED_POLICIES:
        more = counted(len(named) - _MOST_NAMED_POLICIES, "more policy", "more policies")
        answer = answer._replace(
            risks=_risks(results, named[:_MOST_NAMED_POLICIES]),
            about_risks=f"The sheet Contrasts has {more}.",
        )
    yield answer
    effects = headline_effects(results)
    if findings.leads_with_members(results):
        differences = member_sentences(results, "that outcome", with_risks=False)
        opening = " ".join([findings.overall_sentence(results), *differences])
        yield (answer := answer._replace(verdict=_verdict(results, opening)))
    elif all(e.is_informative for e in effects):
        # The table has the same numbers.
        answer = answer._replace(about_risks=f"{_UNITS} {answer.about_risks}".strip())
        opening = " ".join(
            [findings.overall_sentence(results), *findings.cautions(results, effects)]
        )
        yield (answer := answer._replace(verdict=_verdict(results, opening)))
    if named:
        about_risks = f"{_UNITS} The sheet Contrasts has the named policies."
        yield (answer := answer._replace(risks=_risks(results, []), about_risks=about_risks))
    yield answer._replace(rule=rule(results, briefly=True).text)


def _verdict(results: Results, main_finding: str) -> str:
    sentences = [main_finding]
    if results.effect_shown:
        sentences.append(findings.ONLY_IF_UNCONFOUNDED)
    sentences += findings.second_estimates(results)
    if _trials_would_help(results):
        plan = "path_pairs_trials" if who_of(results).paired else "path_people_trials"
        sentences.append(f"Stacked trials of one wave each have more power: see the plan {plan}.")
    return " ".join(sentences)


def _trials_would_help(results: Results) -> bool:
    if len(results.estimates.stages) == 1 or results.estimates.rows_share:
        return False
    limits = [(e.difference.lower, e.difference.upper) for e in headline_effects(results)]
    is_wide = any(a is None or b is None or b - a > _WIDEST_CONCLUSIVE for a, b in limits)
    return results.effect_shown is False and is_wide


def _risks(results: Results, named: list[PolicyEffect]) -> list[RiskCells]:
    if not (practice := practice_effect(results)):
        return []
    no_one = (NO_ONE, _risk(practice.reference_risk), "reference", "reference")
    return [no_one, *map(_cells, [practice, *headline_effects(results), *named])]


def _risk(risk: float | None) -> str:
    return "-" if risk is None else percent(risk)


def _cells(effect: PolicyEffect) -> RiskCells:
    difference = "withheld" if effect.withheld else in_points(effect.difference)
    ratio = "-" if effect.ratio.estimate is None else ratio_with_limits(effect.ratio)
    return effect.policy, _risk(effect.risk), difference, ratio


def _ever_shorter_warnings(warnings: list[str]) -> Iterator[str]:
    if not warnings:
        yield ""
        return
    gravest, *others = warnings
    more = f" The workbook has {counted(len(others), 'more note', 'more notes')}." if others else ""
    yield f"Read first: {gravest}{more}"
    sentences = re.split(r"(?<=\.) (?=[A-Z])", gravest)
    for kept in range(len(sentences), 0, -1):
        start = " ".join(sentences[:kept]).split()[:_MOST_WORDS_OF_WARNING]
        yield f"Read first: {' '.join(start)} ...{more or ' The workbook has the rest.'}"
