"""The fits that only the tables need. They wait until a table is asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import PathdtrError
from pathdtr.inference.analysis import Analysis, Result, penalised_if_needed
from pathdtr.inference.apparent import apparent_value
from pathdtr.inference.overall import OverallTest, overall_test
from pathdtr.inference.relabelling import Relabellings, relabel
from pathdtr.inference.values import Gain, fixed_gains, honest_gain
from pathdtr.regime.problem import Problem
from pathdtr.regime.weighting import fit_completeness
from pathdtr.survey.variance import Spread

# How the warning begins that says why a table is empty.
FAILURES = {
    "value": "The regimes' values could not be estimated.",
    "overall": "The overall test could not be made.",
    "relabelling": "The members could not be relabelled.",
}


@dataclass(frozen=True)
class Verdict:
    """Does any treatment matter, and what would the rule gain?"""

    overall: OverallTest | None
    gain: Gain | None
    warnings: list[str]


@dataclass(frozen=True)
class FollowUp:
    """`completeness` is that model's coefficients (1 + R, P), which give any weighted mean."""

    verdict: Verdict
    fixed: dict[str, Gain]
    apparent: tuple[Floats, Floats, Spread]
    relabellings: list[Relabellings]
    completeness: Floats | None
    warnings: list[str]


def _attempt(
    analysis: Analysis, table: str, work: Callable[[Analysis, Problem], Result], warnings: list[str]
) -> Result | None:
    """A side table that can't be estimated becomes a warning; it never costs the main results."""
    try:
        found, reason = penalised_if_needed(analysis.problem, partial(work, analysis))
    except PathdtrError as error:
        warnings.append(f"{FAILURES[table]} {error}")
        return None
    if reason:
        warnings.append(f"The table '{table}' needed the weak penalty, though the blips did not.")
    return found


def verdict(analysis: Analysis) -> Verdict:
    warnings, tested = list[str](), analysis.replicated.kind != "none"
    overall = _attempt(analysis, "overall", overall_test, warnings) if tested else None
    return Verdict(overall, _attempt(analysis, "value", honest_gain, warnings), warnings)


def follow_up(analysis: Analysis, found: Verdict) -> FollowUp:
    warnings = list(found.warnings)
    fixed = _attempt(analysis, "value", fixed_gains, warnings) or {}
    relabellings = _attempt(analysis, "relabelling", relabel, warnings) or []
    completeness = _completeness(analysis)
    apparent = apparent_value(analysis, completeness)
    return FollowUp(
        found, fixed, apparent, relabellings, completeness, list(dict.fromkeys(warnings))
    )


def _completeness(analysis: Analysis) -> Floats | None:
    if (full := analysis.full.weighting.completeness) is None:
        return None
    problem = analysis.problem
    return analysis.runner.replicate(
        "Weighting the complete pairs",
        lambda block, _: {0: (fit_completeness(problem, block, full) or full).estimates},
        analysis.replicated.replicates,
        {0: full.estimates},
    )[0]
