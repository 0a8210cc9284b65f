"""The skipped and missing answers to which the codebook gave a value, so that no one was lost.

They are read from the stored lines that say how each variable was made.
"""

import re
from collections.abc import Iterator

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
