"""The tables whose rows are stored under their names. An earlier one's counts are released first.

BY_STRATEGY is not among them, since it is audited after all else.
"""

from typing import Any

from pathdtr.analysis.secondary.secondary_analyses import Fits
from pathdtr.results.tables.baseline import BASELINE
from pathdtr.results.tables.coefficients import COEFFICIENTS
from pathdtr.results.tables.computed import ComputedTable
from pathdtr.results.tables.contrasts import CONTRASTS
from pathdtr.results.tables.cuts import CUTS
from pathdtr.results.tables.evaluators import EVALUATORS
from pathdtr.results.tables.follower_outcomes import FOLLOWER_OUTCOMES
from pathdtr.results.tables.followers import POLICIES
from pathdtr.results.tables.losses import LOSSES
from pathdtr.results.tables.members import MEMBERS
from pathdtr.results.tables.missing import MISSING
from pathdtr.results.tables.relabelling import RELABELLING
from pathdtr.results.tables.term_groups import TERM_GROUPS
from pathdtr.results.tables.trajectory import TRAJECTORY
from pathdtr.results.tables.trials import TRIALS

COMPUTED_TABLES: list[ComputedTable[Any]] = [
    CONTRASTS,
    POLICIES,
    EVALUATORS,
    TRAJECTORY,
    MEMBERS,
    TRIALS,
    MISSING,
    LOSSES,
    CUTS,
    RELABELLING,
    COEFFICIENTS,
    TERM_GROUPS,
    BASELINE,
    FOLLOWER_OUTCOMES,
]


def further_fits() -> dict[str, Fits[Any]]:
    """The fits that the tables need, by table."""
    return {table.name: table.fits for table in COMPUTED_TABLES if table.fits}
