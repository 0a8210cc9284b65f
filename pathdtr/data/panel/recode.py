"""Turn one raw column's codes into values, and account for every code."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags
from pathdtr.basics.errors import listing
from pathdtr.data.files.non_answers import non_answers
from pathdtr.data.panel.codes import Code, code_of, distinct_codes, is_blank, is_missing_code, show
from pathdtr.data.panel.findings import Count
from pathdtr.data.panel.schema import Codes, Source, Value

UNLISTED = "NOT IN THE CODEBOOK"
_SKIPPED = "unknown (skipped)"
# A column with more unlisted values than this is the wrong one, and may hold identifiers.
_MOST_SHOWN = 12
_FEWEST_SHOWN = 5
_LABELS_REMEDY = " If they are value labels, give their codes there: labels = { Yes = 1, No = 2 }"


@dataclass(frozen=True)
class Recoded:
    """`values` is blank where unknown. `tally` has each code, its count and what it becomes.

    `skipped` marks the rows that are unknown because the question did not apply. `unanswered`
    marks every skip, missing code and blank, whatever it becomes.
    """

    values: np.ndarray
    skipped: Flags
    unanswered: Flags
    tally: list[Count]
    problems: list[str]


def show_value(value: Value) -> str:
    return f"{value:g}" if isinstance(value, float) else value


class _Meanings:
    def __init__(
        self, source: Source, shared: Codes, declared: list[list[Value]], labels: dict[Code, str]
    ) -> None:
        self.source = source
        self.codes = {code_of(key): value for key, value in source.codes.items()}
        self.own_missing = {code_of(key): reason for key, reason in source.missing.items()}
        self.missing = {code_of(key): reason for key, reason in shared.missing.items()}
        self.skips = {code_of(code) for code in shared.skip}
        self.declared = declared
        self.non_answers = {code: labels[code][:40] for code in non_answers(labels)}

    def of(self, code: Code) -> tuple[Value | None, str, str]:
        """A code's value, how to show the code, and what it becomes in words."""
        source, shown = self.source, show(code)
        if code in self.codes:
            return self.codes[code], shown, show_value(self.codes[code])
        if code in self.own_missing:
            return None, shown, f"unknown ({self.own_missing[code]})"
        if code in self.skips or (is_blank(code) and source.blank == "skip"):
            if source.skip is None:
                return None, shown, _SKIPPED
            return source.skip, shown, f"{show_value(source.skip)} (a skip)"
        if code in self.missing:
            return None, shown, f"unknown ({self.missing[code]})"
        if is_blank(code):
            return None, "blank", "unknown (blank)"
        if isinstance(code, float) and source.range and source.range[0] <= code <= source.range[1]:
            if is_missing_code(code, (), self.declared):
                return None, f"{shown} (which the file declares missing)", UNLISTED
            if label := self.non_answers.get(code):
                return None, f'{shown} (which the file labels "{label}")', UNLISTED
            if source.threshold is None:
                return code, "{:g} to {:g}".format(*source.range), "kept as it is"
            holds = source.threshold.holds(code)
            return float(holds), f"{'' if holds else 'not '}{source.threshold}", str(int(holds))
        return None, shown, UNLISTED

    def is_no_answer(self, code: Code) -> bool:
        """A skip, a missing code or a blank, unless the variable lists it among its `codes`."""
        lists = (self.own_missing, self.skips, self.missing)
        return code not in self.codes and (is_blank(code) or any(code in own for own in lists))


def _like_an_identifier(code: Code) -> bool:
    if isinstance(code, str):
        return len(code) > 3 and any(map(str.isdigit, code))
    return code >= 1000 and code.is_integer() and not f"{code:.0f}".startswith("999")


def _respell(codes: list[Code], meanings: _Meanings, shared: Codes) -> list[Code]:
    """Replace what stands for a code: a bare label, or SAS's export of a special missing value."""
    source = meanings.source
    labels = {code_of(k): code_of(v) for k, v in (*shared.labels.items(), *source.labels.items())}
    # A label may itself be a number, so a column of numbers alone is left as the codes it is.
    if any(isinstance(code, str) and code in labels for code in codes):
        return [labels.get(code, code) for code in codes]
    if source.is_coded_in_text or any(
        isinstance(code, str) and len(code) > 2 and not is_blank(code) for code in codes
    ):
        return codes
    lone = {code: f".{code}" for code in codes if meanings.of(f".{code}")[2] != UNLISTED}
    return [code if is_blank(code) else lone.get(code, code) for code in codes]


def recode(
    column: pd.Series,
    source: Source,
    dtype: type,
    shared: Codes,
    declared: list[list[Value]],
    labels: dict[Code, str],
    where: str,
    section: str,
) -> Recoded:
    """`declared` and `labels` are the file's own. `section` is where the user fixes a problem."""
    written, positions = distinct_codes(column)
    meanings = _Meanings(source, shared, declared, labels)
    codes = _respell(written, meanings, shared)
    outcomes = [meanings.of(code) for code in codes]
    counts = np.bincount(positions, minlength=len(codes))
    # A few labelled values within a range get a line each, since 99 may be "Refused".
    each_labelled = not source.range or sum(code in labels for code in codes) <= 2 * _MOST_SHOWN
    tally: Counter[tuple[str, str]] = Counter()
    shown_labels = {}
    for k in sorted(range(len(codes)), key=lambda k: (isinstance(codes[k], str), codes[k])):
        (_, shown, meaning), code = outcomes[k], codes[k]
        label = labels.get(code, "" if written[k] == code else str(written[k]))
        if meaning == UNLISTED and counts[k] < _FEWEST_SHOWN and _like_an_identifier(code):
            shown = "a value like an identifier (is a row shifted?)"
        elif label and (each_labelled or shown == show(code)):
            shown = shown if meaning == UNLISTED else show(code)
            shown_labels[shown] = label
        tally[shown, meaning] += int(counts[k])

    problems = []
    unlisted = {shown: n for (shown, meaning), n in tally.items() if meaning == UNLISTED}
    strange = sum(meaning == UNLISTED for _, _, meaning in outcomes)
    if strange > _MOST_SHOWN:
        tally = Counter({key: n for key, n in tally.items() if key[1] != UNLISTED})
        tally[f"{strange} other values", UNLISTED] = sum(unlisted.values())
        problems.append(
            f"{where} has {strange} different values, in {sum(unlisted.values())} rows, that "
            f"the codebook doesn't list. Check the column's name, and its `range`, in {section}."
            + _LABELS_REMEDY
            * any(shown.startswith('"') for shown in unlisted)
        )
    elif unlisted:
        found = listing((f"{shown} in {n} rows" for shown, n in unlisted.items()), _MOST_SHOWN)
        problems.append(
            f"{where} has codes that the codebook doesn't list: {found}. "
            f"Add each to `codes` or to `missing` in {section}."
            + _LABELS_REMEDY
            * any(shown.startswith('"') for shown in unlisted)
        )
    blanks = tally["blank", "unknown (blank)"]
    if blanks and source.skip is not None and not source.blank and meanings.skips.isdisjoint(codes):
        problems.append(
            f"{where} has {blanks} blanks and no skip code, so its skips may have been blanked, as "
            "in ICPSR's R files or by its missing-value syntax. Use a file that keeps them or, in "
            f'{section}, say what blanks mean: blank = "skip" (refusals then count as skips too) '
            'or blank = "unknown" (those people are left out).'
        )
    values: np.ndarray = np.array([value for value, _, _ in outcomes], dtype=dtype)[positions]
    lines = [
        Count(code, n, means, shown_labels.get(code, "")) for (code, means), n in tally.items()
    ]
    skipped = np.array([meaning == _SKIPPED for _, _, meaning in outcomes], dtype=bool)[positions]
    unanswered = np.array([meanings.is_no_answer(code) for code in codes], dtype=bool)[positions]
    return Recoded(values, skipped, unanswered, lines, problems)
