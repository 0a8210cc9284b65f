"""Who has a decision at each stage, and so which of the table's cells matter."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.basics.errors import FitError, PathdtrError, SettingsError, listing
from pathdtr.basics.notes import Note
from pathdtr.estimation.formulas.columns import Columns, level_codes
from pathdtr.estimation.formulas.comparisons import AbsentLevel, absent_levels
from pathdtr.estimation.formulas.conditions import as_formula, holds, variables_of
from pathdtr.estimation.formulas.levels import as_numbers
from pathdtr.estimation.formulas.syntax import parse
from pathdtr.estimation.problem.dropout import Dropout
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.problem.policies import policy_conditions
from pathdtr.estimation.stages.outcome_model import applicable
from pathdtr.estimation.stages.stage import Stage
from pathdtr.estimation.stages.stage_data import StageData


def needed_cells(
    columns: Columns, stages: Sequence[Stage], options: Options, dropout: Dropout | None = None
) -> dict[str, Flags]:
    """The rows in which some result rests on each column that a stage or a policy reads.

    The lost serve only the censoring models. Until the `dropout` is known, anyone might stay or go.
    """
    members, needed = columns.members, dict[str, Flags]()
    followed = dropout.followed if dropout else np.ones(len(columns), bool)

    def need(names: Iterable[str], rows: Flags) -> None:
        for name in names:
            parts = members.summed(name) if options.imputations else ()  # Imputed through those.
            for column in {name, *parts} & columns.values.keys():
                needed[column] = needed.get(column, False) | rows

    def need_by_member(names: Iterable[str], rows_by_member: Flags) -> None:
        for name in names:
            for column, rows in zip(members.columns(name), rows_by_member, strict=True):
                need([column if column in columns else name], rows)

    for position, stage in enumerate(stages):
        eligibility = holds(stage.eligible or "1", columns)
        eligible = followed & (eligibility != 0)  # Or perhaps so, where a blank leaves it open.
        need_by_member(stage.variables("eligible"), followed & np.isnan(eligibility))
        need(stage.variables("censoring"), dropout.at_risk[position] if dropout else followed)
        need_by_member([stage.treatment, *stage.variables("propensity", "blip")], eligible)
        need(stage.variables("treatment_free"), eligible.any(axis=0))
        need(stage.variables("association"), eligible.all(axis=0))
        for formula, rows in zip(
            stage.blips(members).values(), applicable(members, eligible), strict=True
        ):
            need(parse(formula).variables, rows)
        for conditions in policy_conditions(options, len(stages)).values():
            undecided = eligible & np.isnan(holds(conditions[position], columns))
            need_by_member(variables_of(conditions[position]), undecided)
    everyone = np.tile(followed, (len(members), 1))
    need_by_member([*options.subgroups, *map(members.stem, options.subgroups)], everyone)
    need(parse(options.completeness or "1").variables, followed)
    return needed


def spare_cells(
    columns: Columns, stages: Sequence[Stage], options: Options, dropout: Dropout | None = None
) -> dict[str, Flags]:
    """The blanks on which nothing rests. An unused treatment counts as one, whatever it holds."""
    members, dropout = columns.members, dropout or Dropout.none(len(stages), len(columns))
    history = {members.stem(name) for stage in stages for name in stage.variables()}
    unused = {stage.treatment for stage in stages} - history
    treatments = {name for treatment in unused for name in members.columns(treatment)}
    needed = needed_cells(columns, stages, options, dropout)
    if options.symmetric or options.relabellings:  # The table is then read both ways round.
        for name, rows in needed_cells(columns.swapped(), stages, options, dropout).items():
            mirror = members.mirror(name)
            needed[mirror] = needed.get(mirror, False) | rows
    spare = {}
    for name, needed_rows in needed.items():
        rows = ~needed_rows if name in treatments else ~needed_rows & pd.isna(columns[name])
        if rows.any():
            spare[name] = rows
    return spare


def refuse_open_conditions(columns: Columns, stages: Sequence[Stage], first: int = 1) -> None:
    for number, stage in enumerate(stages, first):
        if count := int(np.isnan(holds(stage.eligible or "1", columns)).any(axis=0).sum()):
            raise PathdtrError(
                f"Stage {number}'s `eligible`, {stage.eligible}, is blank in {count} rows. Who has "
                "a decision is never imputed. Fill those in, or remove the rows yourself."
            )


def refuse_misspelt_levels(columns: Columns, stages: Sequence[Stage], options: Options) -> None:
    """Any other absent level may be one that this sample happens to lack, and gets a note."""
    for number, place, absent in _absent_levels(columns, stages, options):
        if absent.meant is not None:
            raise PathdtrError(
                f"At stage {number}, {place} compares {absent.variable} with {absent.value}, which "
                f"no row has. Write '{absent.meant}': capitals and spaces count."
            )


def _absent_levels(
    columns: Columns, stages: Sequence[Stage], options: Options
) -> Iterator[tuple[int, str, AbsentLevel]]:
    """Each with its stage's number, and the formula or policy that names it."""
    policies = policy_conditions(options, len(stages))
    for number, stage in enumerate(stages, 1):
        formulas = {f"`{part}`": formula for part, formula in stage.formulas.items()}
        for name, conditions in policies.items():
            formulas[f"the policy '{name}'"] = as_formula(conditions[number - 1])
        for place, formula in formulas.items():
            for absent in absent_levels(formula, columns):
                yield number, place, absent


def refuse_empty_stages(columns: Columns, stages: Sequence[Stage], weights: Floats) -> None:
    """A stage needs eligible people for each part of its blip, both treated and untreated."""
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
        if members.levels:
            _refuse_empty_levels(number, stage, columns, eligible)
        else:
            _refuse_constant_treatment(number, stage, columns, eligible)


def _refuse_empty_levels(number: int, stage: Stage, columns: Columns, eligible: Flags) -> None:
    levels, observed = columns.members.levels, set[int]()
    for name, rows in zip(columns.members.columns(stage.treatment), eligible, strict=True):
        observed.update(level_codes(columns, name, rows & ~pd.isna(columns[name])).tolist())
    if empty := [f"'{level}'" for code, level in enumerate(levels) if code not in observed]:
        who = f"no one who is eligible ({stage.eligible})" if stage.eligible else "no one"
        raise FitError(
            f"At stage {number} {who} has the level {listing(empty)} of {stage.treatment}, so it "
            "can't be compared with the others. Check the treatment's codes, or merge that level "
            "with a neighbour and take it out of `levels`."
        )


def _refuse_constant_treatment(
    number: int, stage: Stage, columns: Columns, eligible: Flags
) -> None:
    """Positivity fails outright where everyone who has the decision took it the same way."""
    observed = set[object]()
    for name, rows in zip(columns.members.columns(stage.treatment), eligible, strict=True):
        distinct = pd.unique(columns[name][rows])
        observed.update(distinct[pd.notna(distinct)])
    treatments = as_numbers(list(observed))
    if treatments is None or set(treatments) not in ({0}, {1}):
        return
    who = "everyone" if treatments[0] else "no one"
    if stage.eligible:
        who += f" who is eligible ({stage.eligible})"
    raise FitError(
        f"At stage {number} {who} is treated, so the effect of {stage.treatment} can't be "
        "estimated. Check that the sample was not chosen by the treatment, as when users at "
        "baseline are excluded. If it was, take the stage out."
    )


def refuse_unreached_levels(
    columns: Columns,
    stages: Sequence[Stage],
    weights: Floats,
    categories: Integers,
    levels: Sequence[str],
) -> None:
    """A stage's outcome model is fitted to the eligible, and has a threshold for every level."""
    decides_later = np.zeros(len(columns), bool)
    for number, stage in reversed(list(enumerate(stages, 1))):
        deciding = stage.eligibility(columns).any(axis=0) & (weights > 0)
        unreached = np.setdiff1d(categories[weights > 0], categories[deciding])
        # Those who decide again bring a pseudo-outcome, which can take any level.
        if len(unreached) and not (deciding & decides_later).any():
            raise FitError(
                f"No one who is eligible at stage {number} ({stage.eligible}) has the outcome "
                f"{listing(levels[k] for k in unreached)}, though others do, so that stage's "
                "outcome model can't be fitted. If the eligible can't reach it, as with a year's "
                "abstinence among those who still smoke, merge it with a neighbouring level, or "
                "take the outcome from a later wave."
            )
        decides_later |= deciding


def eligibility_notes(
    stages: Sequence[StageData], columns: Columns, options: Options
) -> Iterator[Note]:
    """Doubts about the conditions that say who is eligible, and whom a policy treats."""
    for number, place, absent in _absent_levels(columns, [data.stage for data in stages], options):
        comparison = f"{absent.variable} = {absent.value} (in {place})"
        yield Note.of("absent level", number, comparison=comparison)
    for data in stages:
        if omitted := _unadjusted_eligibility(data, columns, options):
            yield Note.of("eligibility confounds", data.number, columns=omitted)
        for name, conditions in policy_conditions(options, len(stages)).items():
            condition = conditions[data.number - 1]
            treated = (holds(condition, columns) == 1) & data.eligible
            if variables_of(condition) and not treated.any():
                yield Note.of("policy for no one", data.number, policy=name)


def _unadjusted_eligibility(data: StageData, columns: Columns, options: Options) -> list[str]:
    """Who is eligible goes with treatment, so it confounds unless the outcome model holds it."""
    members, adjusted = columns.members, set[str]()
    for name in data.stage.variables("treatment_free"):
        adjusted |= {name, *members.summed(name)}
        if options.symmetric:
            adjusted.add(members.mirror(name))
    names = [
        column for name in data.stage.variables("eligible") for column in members.spellings(name)
    ]
    varying = [
        name
        for name in dict.fromkeys(names)
        if name in columns and len(pd.unique(columns[name][data.deciding])) > 1
    ]
    return [name for name in varying if name not in adjusted and not members.summed(name)]
