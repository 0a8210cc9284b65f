"""A contrast as the cells of a row: for the best outcome and, for pairs, the share of members."""

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.values.contrast import Contrast
from pathdtr.results.conclusions import e_values
from pathdtr.results.risk_intervals import at_each_level
from pathdtr.results.stored import MEMBER, NO_INTERVAL, Row

# The cells from which either risk could be worked out, given the difference.
RISK_KEYS = (
    "chance",
    "chance_se",
    "chance_lower",
    "chance_upper",
    "chance_against",
    "ratio",
    "ratio_lower",
    "ratio_upper",
    "e_value",
    "e_value_limit",
)


def risk_cells(analysis: Analysis, contrast: Contrast) -> Row:
    cells = _of_best_outcome(analysis, contrast)
    if contrast.members:
        cells |= for_members(_of_best_outcome(analysis, contrast.members))
    return cells


def for_members(cells: Row) -> Row:
    return {MEMBER + key: cell for key, cell in cells.items()}


def _of_best_outcome(analysis: Analysis, contrast: Contrast) -> Row:
    if not contrast.is_estimable:
        return dict(NO_INTERVAL) | dict.fromkeys(RISK_KEYS)
    risks = at_each_level(analysis, contrast)[-1]
    risk, ratio = risks.risk_interval(), risks.ratio()
    e_value = e_values.of_risk_ratio(ratio)
    return {
        **dict(risks.difference()),
        "chance": risks.risk,
        "chance_se": risk.se,
        "chance_lower": risk.lower,
        "chance_upper": risk.upper,
        "chance_against": risks.reference_risk,
        "ratio": ratio.estimate,
        "ratio_lower": ratio.lower,
        "ratio_upper": ratio.upper,
        "e_value": e_value.estimate,
        "e_value_limit": e_value.limit,
    }
