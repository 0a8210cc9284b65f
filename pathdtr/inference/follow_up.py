"""The fits that only the tables need. They wait until a table is asked for."""

from dataclasses import dataclass

from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import FitError, PathdtrError
from pathdtr.inference.analysis import Analysis
from pathdtr.inference.relabelling import Relabellings, relabel
from pathdtr.inference.values import Values, regime_values
from pathdtr.regime.weighting import fit_completeness


@dataclass(frozen=True)
class FollowUp:
    """`completeness` is that model's coefficients (1 + R, P), which give any weighted mean."""

    values: Values | None
    relabellings: list[Relabellings]
    completeness: Floats | None
    warnings: list[str]


def follow_up(analysis: Analysis) -> FollowUp:
    """A side table that can't be estimated becomes a warning; it never costs the main results."""
    values, relabellings, warnings = None, [], []
    try:
        values = regime_values(analysis)
    except FitError as error:
        warnings.append(f"The regimes' values could not be estimated. {error}")
    try:
        relabellings = relabel(analysis)
    except PathdtrError as error:
        warnings.append(f"The members could not be relabelled. {error}")
    return FollowUp(values, relabellings, _completeness(analysis), warnings)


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
