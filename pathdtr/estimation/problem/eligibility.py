"""Who has a decision at each stage, and so which of the table's cells matter."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Floats
from pathdtr.basics.errors import PathdtrError, SettingsError
from pathdtr.basics.notes import Note
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.conditions import holds, variables_of
from pathdtr.estimation.formulas.syntax import parse
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.problem.policies import policy_conditions
from pathdtr.estimation.stages.outcome_model import applicable
from pathdtr.estimation.stages.stage import Stage
from pathdtr.estimation.stages.stage_data import StageData


def needed_cells(columns: Columns, stages: Sequence[Stage], options: Options) -> dict[str, Flags]:
    """The rows in which some result rests on each column that a stage or a policy reads."""
    members, needed = columns.members, dict[str, Flags]()

    def need(names: Iterable[str], rows: Flags) -> None:
        for name in names:
            parts = members.summed(name) if options.imputations else ()  # Imputed through those.
            for column in {name, *parts} & columns.values.keys():
                needed[column] = needed.get(column, False) | rows

    def need_own(names: Iterable[str], rows: Flags) -> None:
        for name in names:
            for column, own in zip(members.columns(name), rows, strict=True):
                need([column if column in columns else name], own)

    for number, stage in enumerate(stages):
        found = holds(stage.eligible or "1", columns)
        eligible = found != 0  # Or perhaps so, where a blank leaves it open.
        need_own(stage.variables("eligible"), np.isnan(found))
        need_own([stage.treatment, *stage.variables("propensity", "blip")], eligible)
        need(stage.variables("treatment_free"), eligible.any(axis=0))
        need(stage.variables("association"), eligible.all(axis=0))
        for formula, rows in zip(
            stage.blips(members).values(), applicable(members, eligible), strict=True
        ):
            need(parse(formula).variables, rows)
        for conditions in policy_conditions(options, len(stages)).values():
            need_own(
                variables_of(conditions[number]),
                eligible & np.isnan(holds(conditions[number], columns)),
            )
    everyone = np.ones((len(members), len(columns)), bool)
    need_own([*options.subgroups, *map(members.stem, options.subgroups)], everyone)
    need(parse(options.completeness or "1").variables, everyone[0])
    return needed


def spare_cells(columns: Columns, stages: Sequence[Stage], options: Options) -> dict[str, Flags]:
    """The blanks on which nothing rests. An unused treatment counts as one, whatever it holds."""
    members = columns.members
    history = {members.stem(name) for stage in stages for name in stage.variables()}
    unused = {stage.treatment for stage in stages} - history
    treatments = {name for treatment in unused for name in members.columns(treatment)}
    needed = needed_cells(columns, stages, options)
    if options.symmetric or options.relabellings:  # The table is then read both ways round.
        for name, rows in needed_cells(columns.swapped(), stages, options).items():
            mirror = members.mirror(name)
            needed[mirror] = needed.get(mirror, False) | rows
    spare = {n: ~rows & (pd.isna(columns[n]) | (n in treatments)) for n, rows in needed.items()}
    return {name: rows for name, rows in spare.items() if rows.any()}


def refuse_open_conditions(columns: Columns, stages: Sequence[Stage], first: int = 1) -> None:
    for number, stage in enumerate(stages, first):
        if count := int(np.isnan(holds(stage.eligible or "1", columns)).any(axis=0).sum()):
            raise PathdtrError(
                f"Stage {number}'s `eligible`, {stage.eligible}, is blank in {count} rows. Who has "
                "a decision is never imputed. Fill those in, or remove the rows yourself."
            )


def refuse_empty_stages(columns: Columns, stages: Sequence[Stage], weights: Floats) -> None:
    for number, stage in enumerate(stages, 1):
        members, eligible = columns.members, stage.eligibility(columns) & (weights > 0)
        if not eligible.any():
            raise SettingsError(
                f"No one is eligible at stage {number}: '{stage.eligible}' holds for nobody. Check "
                "the condition against the column's codes, or take the stage out."
            )
        for part, rows in zip(members.parts, applicable(members, eligible), strict=True):
            if not rows.any() and len(parse(stage.blips(members)[part]).formula):
                raise SettingsError(
                    f"At stage {number} no household has {part} eligible, so that effect can't be "
                    f'estimated. Set {members.blip_key(part)} = "0".'
                )


def eligibility_notes(
    stages: Sequence[StageData], columns: Columns, options: Options
) -> Iterator[Note]:
    """Who is eligible goes with treatment, so it confounds unless the outcome model holds it."""
    members = columns.members
    for data in stages:
        held = set(data.stage.variables("treatment_free"))
        held |= {
            part
            for name in held
            for part in (*members.summed(name), *[members.mirror(name)] * options.symmetric)
        }
        names = [c for name in data.stage.variables("eligible") for c in members.spellings(name)]
        varying = [
            n
            for n in dict.fromkeys(names)
            if n in columns and len(pd.unique(columns[n][data.deciding])) > 1
        ]
        if absent := [name for name in varying if name not in held and not members.summed(name)]:
            yield Note.of("eligibility confounds", data.number, columns=absent)
        for name, conditions in policy_conditions(options, len(stages)).items():
            own = conditions[data.number - 1]
            if variables_of(own) and not (holds(own, columns) == 1)[data.eligible].any():
                yield Note.of("policy for no one", data.number, policy=name)
