"""The fits that only the tables need. They wait until a table is asked for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from pathdtr.analysis.inference.analysis import Adapt, Analysis, penalised_if_needed
from pathdtr.analysis.inference.runner import Result
from pathdtr.analysis.secondary.overall import OverallTest, overall_test
from pathdtr.analysis.values.apparent import apparent_value
from pathdtr.analysis.values.evaluator import Gain
from pathdtr.analysis.values.fixed import Gains, everyone_gain, fixed_gains
from pathdtr.analysis.values.honest import honest_gain
from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import PathdtrError, quotable
from pathdtr.basics.notes import Note
from pathdtr.estimation.regime.weighting import fit_completeness
from pathdtr.survey.estimated import Estimated, rubin

# Further fits for one table. They may be repeated under the weak penalty.
Fits = Callable[[Analysis, Adapt], Result]


@dataclass(frozen=True)
class Verdict:
    """Does any treatment matter, and what would the rule gain?"""

    overall: OverallTest | None
    gain: Gain | None
    notes: list[Note]


@dataclass(frozen=True)
class FollowUp:
    """`completeness` is that model's coefficients (1 + R, P), which give any weighted mean.

    `tables` holds what each table's own fits found, or None if they failed.
    """

    verdict: Verdict
    fixed: list[Gains]
    policies: dict[str, Gains]
    apparent: Estimated
    completeness: Floats | None
    tables: dict[str, Any]
    notes: list[Note]


def _attempt(
    analysis: Analysis, table: str, fits: Fits[Result], notes: list[Note]
) -> Result | None:
    """A table that can't be estimated becomes a note; it never costs the main results."""
    try:
        found, reason = penalised_if_needed(analysis.problem, partial(fits, analysis))
    except PathdtrError as error:
        notes.append(Note.of("table failed", table=table, reason=quotable(error)))
        return None
    if reason:
        notes.append(Note.of("table penalised", table=table))
    return found


def verdict(analysis: Analysis) -> Verdict:
    notes, tested = list[Note](), analysis.replicated.kind != "none"
    overall = _attempt(analysis, "overall", overall_test, notes) if tested else None
    return Verdict(overall, _attempt(analysis, "value", honest_gain, notes), notes)


def everyone(analysis: Analysis, notes: list[Note]) -> Gain | None:
    return _attempt(analysis, "value", everyone_gain, notes)


def follow_up(analysis: Analysis, found: Verdict, tables: Mapping[str, Fits[Any]]) -> FollowUp:
    notes, completeness = list(found.notes), _completeness(analysis)
    fixed, policies = _attempt(analysis, "value", fixed_gains, notes) or ([], {})
    return FollowUp(
        found,
        fixed,
        policies,
        rubin([apparent_value(part, completeness) for part in analysis.parts]),
        completeness,
        {name: _attempt(analysis, name, fits, notes) for name, fits in tables.items()},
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
