"""The fits that only the tables need. They wait until a table is asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import PathdtrError
from pathdtr.inference.analysis import Adapt, Analysis, penalised_if_needed
from pathdtr.inference.apparent import apparent_value
from pathdtr.inference.coefficients import free_coefficients
from pathdtr.inference.cuts import cut_blips
from pathdtr.inference.evaluator import Gain
from pathdtr.inference.fixed_values import fixed_gains
from pathdtr.inference.honest_value import honest_gain
from pathdtr.inference.members import member_effects
from pathdtr.inference.overall import OverallTest, overall_test
from pathdtr.inference.relabelling import Relabellings, relabel
from pathdtr.inference.runner import Result
from pathdtr.regime.weighting import fit_completeness
from pathdtr.survey.estimated import Estimated, rubin

# How the warning begins that says why a table is empty.
FAILURES = {
    "value": "The regimes' values could not be estimated.",
    "overall": "The overall test could not be made.",
    "relabelling": "The members could not be relabelled.",
    "members": "The members' own outcomes could not be fitted.",
    "cuts": "The cut-points could not be fitted apart, so proportional odds is untested.",
}


@dataclass(frozen=True)
class Notes:
    """Why side tables failed, and which needed the weak penalty though the blips did not."""

    warnings: list[str]
    penalised: list[str]


@dataclass(frozen=True)
class Verdict:
    """Does any treatment matter, and what would the rule gain?"""

    overall: OverallTest | None
    gain: Gain | None
    notes: Notes


@dataclass(frozen=True)
class FollowUp:
    """`completeness` is that model's coefficients (1 + R, P), which give any weighted mean."""

    verdict: Verdict
    fixed: dict[str, Gain]
    apparent: Estimated
    relabellings: list[Relabellings]
    completeness: Floats | None
    members: Estimated | None
    cuts: Estimated | None
    coefficients: list[Estimated]
    notes: Notes


def _attempt(
    analysis: Analysis, table: str, work: Callable[[Analysis, Adapt], Result], notes: Notes
) -> Result | None:
    """A side table that can't be estimated becomes a warning; it never costs the main results."""
    try:
        found, reason = penalised_if_needed(analysis.problem, partial(work, analysis))
    except PathdtrError as error:
        if (warning := f"{FAILURES[table]} {error}") not in notes.warnings:
            notes.warnings.append(warning)
        return None
    if reason and table not in notes.penalised:
        notes.penalised.append(table)
    return found


def verdict(analysis: Analysis) -> Verdict:
    notes, tested = Notes([], []), analysis.replicated.kind != "none"
    overall = _attempt(analysis, "overall", overall_test, notes) if tested else None
    return Verdict(overall, _attempt(analysis, "value", honest_gain, notes), notes)


def follow_up(analysis: Analysis, found: Verdict) -> FollowUp:
    notes = Notes(list(found.notes.warnings), list(found.notes.penalised))
    completeness = _completeness(analysis)
    return FollowUp(
        found,
        _attempt(analysis, "value", fixed_gains, notes) or {},
        rubin([apparent_value(part, completeness) for part in analysis.parts]),
        _attempt(analysis, "relabelling", relabel, notes) or [],
        completeness,
        _attempt(analysis, "members", member_effects, notes),
        _attempt(analysis, "cuts", cut_blips, notes),
        [free_coefficients(analysis, stage) for stage in analysis.problem.stages],
        notes,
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
