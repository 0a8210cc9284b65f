"""Tell the sample flow which answers the stages need, so that no row is lost for any other."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from pathdtr.basics.members import Members
from pathdtr.data.households.selection import (
    Decisions,
    Needs,
    outcome_of,
    preceding_events,
    weights_allow_for_attrition,
)
from pathdtr.data.panel.codebook import Catalogue
from pathdtr.data.panel.schema import Sampling
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.conditions import holds
from pathdtr.estimation.problem.eligibility import needed_cells
from pathdtr.estimation.problem.events import with_follow_up
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.stages.stage import Stage


def as_surveyed(stages: Sequence[Stage], catalogue: Catalogue, options: Sampling) -> list[Stage]:
    """With no decision after an event, and no censoring model if the weights do its work."""
    events = preceding_events(catalogue, outcome_of(catalogue, options))
    return with_follow_up(stages, events, weights_allow_for_attrition(catalogue))


def decisions_of(stages: Sequence[Stage], members: Members) -> Decisions:
    return Decisions(
        treatments=tuple(stage.treatment for stage in stages),
        censored=any(stage.censoring is not None for stage in stages),
        censoring_variables=tuple(
            members.stem(name) for stage in stages for name in stage.variables("censoring")
        ),
    )


def needs_of(
    stages: Sequence[Stage], options: Options, members: Members
) -> Callable[[pd.DataFrame], Needs] | None:
    """None if everyone has every decision: every member then needs every variable."""

    def needs(table: pd.DataFrame) -> Needs:
        columns = Columns.read(table, table.columns, members, fitting=False)
        eligibility = np.array([holds(stage.eligible or "1", columns) for stage in stages])
        unknown_by_stage = list(np.isnan(eligibility).any(axis=1))
        return Needs(unknown_by_stage, needed_cells(columns, stages, options))

    return needs if any(stage.eligible for stage in stages) else None
