"""The skipped and missing answers to which the codebook gave a value, so that no one was lost.

They are read from the stored lines that say how each variable was made.
"""

import re
from collections.abc import Iterator

from pathdtr.report.text.labels import Labels
from pathdtr.report.text.strategies import dated
from pathdtr.results.stored import Results

_CODING = re.compile(r"(?:In the trials? [^:]+: )?(\w+): (.+)", re.DOTALL)
_UNKNOWN, _SKIPPED = re.compile(r"\bis unknown\b"), re.compile(r"\b(?:if|or|is) skipped\b")


def _codings(results: Results) -> list[tuple[str, str]]:
    lines = map(_CODING.fullmatch, results.provenance.derivation)
    return [(line[1], line[2]) for line in lines if line]


def _has_own_category(coding: str) -> bool:
    """Do missing answers get a value that no answer gets?"""
    rules = [rule.partition(" if ") for rule in coding.split("; ")]
    values = {value for value, _, test in rules if _UNKNOWN.search(test)}
    alike = [test for value, _, test in rules if value in values]
    return bool(alike) and all(_UNKNOWN.search(test) or _SKIPPED.search(test) for test in alike)


def missing_categories(results: Results) -> list[str]:
    """The outcome models' variables in which a missing answer is a category of its own."""
    estimates = results.estimates
    stages = (stage.specification for stage in estimates.stages)
    used = {estimates.members.stem(x) for each in stages for x in each.variables("treatment_free")}
    return [name for name, how in _codings(results) if name in used and _has_own_category(how)]


def coded_blank_sentences(results: Results) -> Iterator[str]:
    """They qualify what was said of missing answers."""
    if categories := missing_categories(results):
        yield (
            "As an exception, some who gave no answer were kept, as a category of their own: "
            f"{dated(results, categories, quoted=True)}."
        )
    others = " ".join(how for name, how in _codings(results) if name not in categories)
    patterns = {"skipped questions": _SKIPPED, "missing answers": _UNKNOWN}
    if kinds := [kind for kind, pattern in patterns.items() if pattern.search(others)]:
        yield (
            f"The variables' coding gave a value to some {' and '.join(kinds)}, which then did not "
            "count as missing."
        )
    if _SKIPPED.search(others):
        yield "A skip is a question that was not put because it did not apply."


def _sources(results: Results) -> set[str]:
    """The treatments and the outcome, and the variables from which their rules made them."""
    estimates, codings = results.estimates, _codings(results)
    waiting = {estimates.outcome, *(stage.specification.treatment for stage in estimates.stages)}
    sources = set[str]()
    while waiting:
        sources |= waiting
        rules = " ".join(
            how for name, how in codings if name in waiting and not how.startswith("from ")
        )
        named = set(map(estimates.members.stem, re.findall(r"\w+", rules)))
        # A rule names a variable without its wave.
        waiting = {name for name, _ in codings if {name, re.sub(r"_?\d+$", "", name)} & named}
        waiting -= sources
    return sources


def _meaning_of_skip(results: Results, name: str, coding: str) -> str:
    """In one question's coding. Empty unless a skip was given a number."""
    codes = [code.partition(" if ") for code in coding.split("; ")[1:]]
    value = next((value for value, _, answers in codes if "skipped" in answers), "")
    if not (coding.startswith("from ") and re.fullmatch(r"-?[\d.]+", value)):
        return ""
    if (labels := Labels(results)).level_names(name):
        return f'"{labels.level_name(name, value)}"'
    if {value for value, _, _ in codes} == {"0", "1"}:
        return '"yes"' if value == "1" else '"no"'
    return value


def skip_sentences(results: Results) -> Iterator[str]:
    """What a skip meant in the questions behind the treatment and the outcome."""
    sources, names_by_meaning = _sources(results), dict[str, list[str]]()
    for name, how in _codings(results):
        if name in sources and (meaning := _meaning_of_skip(results, name, how)):
            names_by_meaning.setdefault(meaning, []).append(name)
    for meaning, names in names_by_meaning.items():
        yield (
            f"In defining the treatment and the outcome, we took a skip to mean {meaning} for "
            f"{dated(results, names, quoted=True)}."
        )
