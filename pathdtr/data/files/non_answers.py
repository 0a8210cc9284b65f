"""Tell from a value's label that it is no answer, though its file does not declare it missing."""

import re
from collections.abc import Mapping
from typing import Any

_UNANSWERED = re.compile(
    r"(do ?n.?t|do not|does ?n.?t|does not) (know|remember|recall)|dk|ref|rf|na|not sure|unsure"
    r"|(refus(ed|al)|declined|prefer not)( to (answer|say))?|no (answer|response)|unknown"
    r"|not (ascertained|answered|stated|reported|known)|non ?response|(system )?missing"
    r"|missing (due to|data|value).*"
)
_UNASKED = re.compile(
    r"(not |in)applicable|iap|niu|not in universe|not asked|(valid |legitimate )?skip(ped)?"
)


def _parts(label: str) -> list[str]:
    """A label may repeat its code, and join several reasons: "-8 = Don't know/Refused"."""
    text = label.casefold().replace("n/a", "not applicable")
    parts = (part.strip() for part in re.split(r"[-\d/,;:.=()\[\]]| or ", text))
    return [part for part in parts if part]


def is_unanswered(label: str) -> bool:
    """There is an answer, but we lack it. "Refused" is such a label; "Refused surgery" is not."""
    parts = _parts(label)
    return bool(parts) and all(map(_UNANSWERED.fullmatch, parts))


def is_non_answer(label: str) -> bool:
    parts = _parts(label)
    return bool(parts) and all(_UNANSWERED.fullmatch(p) or _UNASKED.fullmatch(p) for p in parts)


def non_answers(labels: Mapping[Any, str]) -> list[float]:
    """The numbers that stand for an answer that we lack, or a question that did not apply.

    0 is never one: it may be an amount, or the no of "Knows the risks".
    """
    numbers = [code for code in labels if isinstance(code, int | float) and abs(code) > 0]
    return [float(code) for code in numbers if is_non_answer(labels[code] or "")]
