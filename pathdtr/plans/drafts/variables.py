"""Draft what a column's codes mean, without quoting any respondent."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np
import pandas as pd

from pathdtr.analysis.setup.gate import LIKE_MISSING
from pathdtr.data.files.common import Header
from pathdtr.data.files.non_answers import is_non_answer
from pathdtr.data.files.settings import CHOOSE
from pathdtr.data.panel.codes import (
    Code,
    code_of,
    distinct_codes,
    file_labels,
    is_blank,
    is_missing_code,
)
from pathdtr.plans.drafts.lines import comment, guess, line, one_line
from pathdtr.plans.drafts.treatment_levels import ASK_FOR_LEVELS, levels_line, ordered_answers

TREATED = "treated"
# A value that fewer people share at a wave is someone's own, and is never written.
_FEWEST_SHARING = 10
# With more values than these, a column is no set of categories.
_MOST_UNLABELLED, _MOST_LABELLED = 6, 30
_YES_NO = {"yes": 1, "no": 0, "true": 1, "false": 0, "y": 1, "n": 0}


@dataclass
class Contents:
    """What a column holds, over all its waves. `listed` are the codes that may be written."""

    label: str = ""
    seen: set[Code] = field(default_factory=set)
    listed: set[Code] = field(default_factory=set)
    labels: dict[Code, str] = field(default_factory=dict)
    declared: list[Sequence[Code]] = field(default_factory=list)
    is_time: bool = False
    # Whether each value's rows lie together, as a person's do.
    is_in_blocks: bool = True

    def add(self, cells: pd.Series, header: Header, declared: Sequence[Sequence[Code]]) -> None:
        column = header.find(str(cells.name))
        stored = header.value_labels.get(column, {})
        codes, positions = distinct_codes(cells)
        counts: Counter[Code] = Counter()
        for code, count in zip(codes, np.bincount(positions, minlength=len(codes)), strict=True):
            counts[code] += count
        self.label = self.label or one_line(header.labels.get(column, ""))
        self.seen |= {code for code in counts if not is_blank(code)}
        self.listed |= {code for code in counts if counts[code] >= _FEWEST_SHARING}
        self.listed |= {*map(code_of, stored), *(code_of(a) for a, b in declared if a == b)}
        words = {code_of(c): c for c in cells.dropna().unique() if isinstance(c, str)}
        self.labels |= {code: word for code, word in words.items() if isinstance(code, str)}
        self.labels |= {c: text for c, text in file_labels(cells, stored).items() if text}
        self.declared += declared
        self.is_time |= cells.dtype.kind in "mM"
        self.is_in_blocks &= int(np.count_nonzero(np.diff(positions))) < len(counts)

    def withhold_if_like_identifiers(self) -> None:
        """A few people with many rows each pass for categories, if nothing shows who is who."""
        answers = {code for code in self.seen if not self.why_missing(code)}
        words = {code for code in answers if isinstance(code, str)} - _YES_NO.keys()
        is_serial = any(re.search("[0-9]{3}", self.name(code)) for code in answers)
        if is_serial or (words and (self.is_in_blocks or len(words) > _MOST_UNLABELLED)):
            self.listed -= answers

    def treatment_levels(self) -> dict[Code, str] | None:
        """Its answers from none upward, if they are the levels of an ordered treatment."""
        known = (code for code in self.listed if not (is_blank(code) or self.why_missing(code)))
        answers = sorted(known, key=lambda code: (isinstance(code, str), code))
        seen = {code for code in self.seen if not self.why_missing(code)}
        if len(seen) < 3 or not seen <= set(answers):
            return None
        return ordered_answers({code: self.name(code) for code in answers})

    def name(self, code: Code) -> str:
        return one_line(self.labels.get(code, code if isinstance(code, str) else f"{code:.12g}"))

    def why_missing(self, code: Code) -> str:
        label = one_line(self.labels.get(code, ""))
        if _is_special(code) or is_missing_code(code, (), self.declared):
            return label or "declared missing"
        if label:
            return label if code != 0 and is_non_answer(label) else ""
        if not LIKE_MISSING.fullmatch(self.name(code)) or 0 <= float(code) < 9997:
            return ""
        # In a column with other negative numbers, -9 is one of them.
        negative = (self.name(c) for c in self.seen if isinstance(c, float) and c < -1)
        return "like a missing code" * all(map(LIKE_MISSING.fullmatch, negative))


def _is_negative(code: Code) -> bool:
    return isinstance(code, float) and code < 0 and code.is_integer()


def _is_special(code: Code) -> bool:
    return isinstance(code, str) and len(code) == 2 and code[0] == "."


def coding_lines(held: Contents, one_is: str) -> list[str]:
    """No lines for dates or free text. `one_is` has the meaning of 1, if it must be 0 or 1."""
    # However rare, a code such as -8 or .R is no one's answer.
    absences = {c for c in held.seen if _is_special(c) or (_is_negative(c) and held.why_missing(c))}
    known = (code for code in held.listed | absences if not is_blank(code))
    listed = sorted(known, key=lambda code: (isinstance(code, str), code))
    missing = {code: reason for code in listed if (reason := held.why_missing(code))}
    answers = [code for code in listed if code not in missing]
    seen = {code for code in held.seen if not held.why_missing(code)}
    is_text = any(isinstance(code, str) for code in seen)
    labelled = bool(answers) and seen <= held.labels.keys()
    few = len({*seen, *answers}) <= (_MOST_LABELLED if labelled or is_text else _MOST_UNLABELLED)
    if held.is_time or (is_text and not (few and answers)):
        return []
    if seen and {*seen, *answers} <= {0, 1}:
        lines = _codes(held, [0.0, 1.0], one_is)
    elif few and answers and (labelled or is_text or seen <= set(answers)):
        lines = _codes(held, answers, one_is)
    else:
        lowest = -inf if any(float(code) < 0 for code in seen) else 0
        lines = [guess("range", [lowest, inf], "a number. Narrow this to its valid values.")]
        if one_is:
            lines.append(line("threshold", {"above": CHOOSE}, f"Above this counts as {one_is}."))
        answers = list(seen)
    if missing:
        lines.append(guess("missing", missing, "move any real answer to `codes`."))
    if held.seen - {*answers, *missing, 0, 1}:
        lines.append(comment("Rare codes are left out. `pathdtr check` shows them, to add here."))
    return lines


def _codes(held: Contents, answers: list[Code], one_is: str) -> list[str]:
    names = {code: held.name(code) if code in held.listed else "" for code in answers}
    key = "; ".join(
        f"{c:g} is {n}" for c, n in names.items() if n and c in held.labels and c != str(c)
    )
    said = {code: _YES_NO.get(name.casefold()) for code, name in names.items()}
    if (is_yes_no := set(said.values()) == {0, 1}) or answers == [0, 1]:
        values = said if is_yes_no else {0: 0, 1: 1}
        reason = f"whatever becomes 1 counts as {one_is or 'yes'}. {key}"
        return [guess("codes", values, reason)]
    if one_is == TREATED and (ordered := held.treatment_levels()):
        numbered = {code: level for level, code in enumerate(ordered)}
        return [guess("codes", numbered, f"0 is no treatment. {key}"), levels_line(ordered)]
    if one_is:
        remedy = f"Make each 1 if it counts as {one_is}, and otherwise 0. {key}"
        if one_is == TREATED and len(answers) > 2:
            remedy += f" {ASK_FOR_LEVELS}"
        return [line("codes", dict.fromkeys(answers, CHOOSE), remedy)]
    return [guess("codes", names, "categories; name each. For a number, give a `range` instead.")]
