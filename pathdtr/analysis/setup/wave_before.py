"""In stacked trials, refuse a use of the wave before that its stand-in would make wrong.

No wave comes before a panel's first, so in that trial a column such as `ecig0` is 0. In a model
with a term for each trial, that constant says nothing. Anywhere else it would be taken for a no.
"""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from pathdtr.basics.errors import SettingsError
from pathdtr.basics.identifiers import START
from pathdtr.basics.members import Members
from pathdtr.basics.provenance import Origin
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.problem.policies import named_variables
from pathdtr.estimation.stages.stage import Stage

_TERM_FOR_EACH_TRIAL = re.compile(rf"(^|[+*])\s*C\(\s*{START}\s*\)\s*($|[+*])")


def refuse_misused_stand_ins(
    table: pd.DataFrame, stages: Sequence[Stage], options: Options, members: Members, origin: Origin
) -> None:
    if not origin.stand_ins or (START in table and origin.trials[0].start not in set(table[START])):
        return
    first = origin.trials[0].start

    def refuse(where: str, names: Iterable[str], remedy: str) -> None:
        if used := [name for name in names if members.stem(name) in origin.stand_ins]:
            raise SettingsError(
                f"{where} uses {used[0]}, from the wave before a trial's start, but the panel has "
                f"no wave before {first}. {remedy}"
            )

    start_later = f"Take {first} out of `starts`."
    add_term = f"Add C({START}) to that formula, so that its 0 there can't be taken for a no."
    refuse("A policy or subgroup", named_variables(options, len(stages)), start_later)
    for number, stage in enumerate(stages, 1):
        refuse(f"Stage {number}'s treatment", [stage.treatment], start_later)
        for part, formula in stage.formulas.items():
            if part == "eligible":
                refuse(f"Stage {number}'s `{part}`", stage.variables(part), start_later)
            elif not _TERM_FOR_EACH_TRIAL.search(formula):
                refuse(f"Stage {number}'s `{part}`", stage.variables(part), add_term)
