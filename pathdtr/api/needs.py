"""Tell the sample flow which answers the stages need, so that no row is lost for any other."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from pathdtr.basics.members import Members
from pathdtr.data.households.selection import Needs
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.conditions import holds
from pathdtr.estimation.problem.eligibility import needed_cells
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.stages.stage import Stage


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
