"""Draft an ordered treatment, where a column's answers show which of them is no treatment."""

from collections.abc import Mapping

from pathdtr.basics import limits
from pathdtr.basics.level_names import from_none_upward, means_no_treatment
from pathdtr.data.panel.codes import Code
from pathdtr.plans.drafts.lines import guess

ASK_FOR_LEVELS = 'For an ordered treatment, number them from 0 and add levels = ["None", ...].'
# Words have no codes to order them by, but these mean the most.
_HIGHEST = ("daily", "every day", "always", "high", "heavy")


def ordered_answers(names: Mapping[Code, str]) -> dict[Code, str] | None:
    """Three or four answers from none upward, given in the order of their codes, with their names.

    Each level is compared with none apart, so a wrong order among the others merges nothing.
    """
    if not 2 < len(set(names.values()) - {""}) == len(names) <= limits.TREATMENT_LEVELS:
        return None
    if list(names.items()) == [(code, str(code)) for code in range(len(names))]:
        return {code: f"Level {name}" if code else "None" for code, name in names.items()}
    order = list(names.values())
    if all(isinstance(code, str) for code in names):
        order.sort(key=lambda name: (not means_no_treatment(name), name.casefold() in _HIGHEST))
    if (levels := from_none_upward(order)) is None:
        return None
    code_of = {name: code for code, name in names.items()}
    return {code_of[name]: name for name in levels}


def levels_line(answers: Mapping[Code, str]) -> str:
    reason = "an ordered treatment, from none upward. Each level is compared with the first."
    return guess("levels", list(answers.values()), reason)
