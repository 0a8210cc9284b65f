"""A contrast as the cells of a row: for the best outcome and, for pairs, the share of members.

Where the leading outcome is an adverse event, the row has that event's own risk ratio too.
"""

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.values.contrast import Contrast
from pathdtr.results.conclusions import e_values
from pathdtr.results.risk_intervals import Risks, at_each_level
from pathdtr.results.stored import EVENT, MEMBER, NO_INTERVAL, Row

_RATIO_KEYS = ("ratio", "ratio_lower", "ratio_upper", "e_value", "e_value_limit")
_RISK_KEYS = ("chance", "chance_se", "chance_lower", "chance_upper", "chance_against", *_RATIO_KEYS)


def risk_keys(analysis: Analysis, of_members: bool = False) -> list[str]:
    """The cells from which either risk could be worked out, given the difference."""
    keys = list(_RISK_KEYS)
    if has_adverse_event(analysis, of_members):
        keys += [EVENT + key for key in _RATIO_KEYS]
    return [MEMBER + key for key in keys] if of_members else keys


def has_adverse_event(analysis: Analysis, of_members: bool) -> bool:
    """Is a person's outcome, or else a member's, a binary one that is better avoided?"""
    is_binary = len(analysis.members) == 1 and len(analysis.first.problem.levels) == 2
    return analysis.options.better == "lower" and (of_members or is_binary)


def risk_cells(analysis: Analysis, contrast: Contrast) -> Row:
    cells = _cells(analysis, contrast, of_members=False)
    if contrast.members:
        cells |= _cells(analysis, contrast.members, of_members=True)
    return cells


def for_members(cells: Row) -> Row:
    return {MEMBER + key: cell for key, cell in cells.items()}


def _cells(analysis: Analysis, contrast: Contrast, of_members: bool) -> Row:
    if not contrast.is_estimable:
        blanks = for_members(dict(NO_INTERVAL)) if of_members else dict(NO_INTERVAL)
        return blanks | dict.fromkeys(risk_keys(analysis, of_members))
    worst, *_, best = at_each_level(analysis, contrast)
    risk = best.risk_interval()
    cells = {
        **dict(best.difference()),
        "chance": best.risk,
        "chance_se": risk.se,
        "chance_lower": risk.lower,
        "chance_upper": risk.upper,
        "chance_against": best.reference_risk,
        **_ratio_cells(best),
    }
    if has_adverse_event(analysis, of_members):
        cells |= {EVENT + key: cell for key, cell in _ratio_cells(worst).items()}
    return for_members(cells) if of_members else cells


def _ratio_cells(risks: Risks) -> Row:
    ratio = risks.ratio()
    numbers = (ratio.estimate, ratio.lower, ratio.upper, *e_values.of_risk_ratio(ratio))
    return dict(zip(_RATIO_KEYS, numbers, strict=True))
