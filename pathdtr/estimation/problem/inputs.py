"""Read the covariates, treatments and outcome, and check that the method can use them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.basics.errors import PathdtrError, SettingsError, listing
from pathdtr.basics.members import PAIR, PERSON, Members
from pathdtr.basics.provenance import Origin
from pathdtr.estimation.formulas.columns import MEMBER, Columns
from pathdtr.estimation.formulas.factors import renamed
from pathdtr.estimation.formulas.levels import as_numbers
from pathdtr.estimation.formulas.syntax import parse
from pathdtr.estimation.problem.dropout import Dropout, find_dropout
from pathdtr.estimation.problem.eligibility import refuse_open_conditions, spare_cells
from pathdtr.estimation.problem.options import Better, Options
from pathdtr.estimation.problem.policies import named_variables, subgroup_column
from pathdtr.estimation.stages.stage import Stage


def check_stages(stages: Sequence[Stage], outcome: str, members: Members = PAIR) -> None:
    """Refuse a model that conditions on its own treatment or on the future."""
    if not stages or not all(isinstance(stage, Stage) for stage in stages):
        raise SettingsError("`stages` must be a list of one or more pathdtr.Stage, earliest first.")
    limits.within("stages", len(stages), limits.STAGES)
    treatments = [stage.treatment for stage in stages]
    if len(set(treatments)) < len(treatments):
        raise SettingsError("Two stages have the same treatment. Give each its own columns.")
    for number, stage in enumerate(stages, 1):
        barred = {name for later in treatments[number - 1 :] for name in members.spellings(later)}
        before_decision = stage.variables(*(part for part in stage.formulas if part != "censoring"))
        barred |= {outcome, *_outcomes_from(stages[number - 1 :], members)}
        if used := [name for name in before_decision if name in barred]:
            raise SettingsError(
                f"Stage {number} uses {listing(used)}, which is not known before its decision. "
                "Take it out: the stage's own treatment is added for you, and stages go earliest "
                "first."
            )
        barred -= set(members.spellings(stage.treatment))
        if used := [name for name in stage.variables("censoring") if name in barred]:
            raise SettingsError(
                f"Stage {number}'s `censoring` uses {listing(used)}, which is not known for those "
                "who are lost after that stage. Use the stage's own wave, or an earlier one."
            )
    named = [stage.outcome for stage in stages if stage.outcome is not None]
    early = {stage.outcome for stage in stages[:-1]}
    if len(set(named)) < len(named) or outcome in early or set(named) & set(treatments):
        raise SettingsError(
            "A stage's `outcome` is also a treatment, or the outcome after another stage. Name the "
            "column that holds the outcome at the wave after that stage."
        )


def _outcomes_from(stages: Sequence[Stage], members: Members) -> list[str]:
    """Every name under which the outcomes after these stages could enter a formula."""
    return [name for stage in stages if stage.outcome for name in members.spellings(stage.outcome)]


def members_of(table: pd.DataFrame, stages: Sequence[Stage], pair: Members = PAIR) -> Members:
    """A row is a pair if the first treatment has a column for each member, and else a person."""
    if not stages or not isinstance(stages[0], Stage):
        return pair
    treatment = stages[0].treatment
    paired = [name for name in pair.columns(treatment) if name in table]
    if treatment in table and paired:
        raise SettingsError(
            f"The table has both {treatment} and {listing(paired)}, so its rows could be people or "
            f"pairs. For pairs, drop or rename {treatment}; for people, {listing(paired)}."
        )
    return PERSON if treatment in table else pair


def for_members(
    stages: Sequence[Stage], options: Options, table: pd.DataFrame, members: Members
) -> list[Stage]:
    """For pairs, spell out each `blip`. For single people, refuse what needs a partner."""
    if len(members) > 1:
        return [_spelled_out(stage, table, members) for stage in stages]
    for_pairs = [
        part
        for part in ("blip_s", "blip_r", "blip_both", "association")
        if any(stage.formulas[part] != "1" for stage in stages)
    ]
    for_pairs += [
        name for name in ("symmetric", "relabellings", "suffixes") if getattr(options, name)
    ]
    if options.margins == "exchangeable":
        for_pairs.append('margins = "exchangeable"')
    if for_pairs:
        raise SettingsError(
            f"The table has a row for each person, so {listing(for_pairs)} can't apply: that needs "
            "a partner. Take it out. A person's tailoring variables go in `blip`."
        )
    return list(stages)


def _spelled_out(stage: Stage, table: pd.DataFrame, pair: Members) -> Stage:
    """Write `blip` as `blip_s` and `blip_r`, each in that member's own columns."""
    if stage.blip is None:
        return stage
    personal = [
        name for name in stage.variables("blip") if pair.is_sum_of(name + pair.total, table)
    ]
    blip_s, blip_r = (
        renamed(stage.blip, {name: name + ending for name in personal}) for ending in pair.endings
    )
    return replace(stage, blip=None, blip_s=blip_s, blip_r=blip_r)


def propensity_columns(names: Sequence[str], table: pd.DataFrame, members: Members) -> list[str]:
    """The table's columns behind names that may be bare, as in a propensity formula."""

    def behind(name: str) -> Sequence[str]:
        present = [column in table for column in members.columns(name)]
        if all(present) or (any(present) and name not in table):
            return members.columns(name)
        return [] if name == MEMBER and name not in table else [name]

    return [column for name in names for column in behind(name)]


def stage_columns(stage: Stage, table: pd.DataFrame, members: Members) -> list[str]:
    """The table's columns that a stage reads, apart from its treatment."""
    names = propensity_columns(stage.variables("propensity", "eligible"), table, members)
    names += [*stage.variables("treatment_free"), *stage.tailoring, *stage.variables("association")]
    return list(dict.fromkeys(names))


class Reading(NamedTuple):
    """The `spare` cells are those on which nothing rests. In the `columns` they hold stand-ins."""

    columns: Columns
    spare: dict[str, Flags]
    dropout: Dropout


def read_columns(
    table: pd.DataFrame, stages: Sequence[Stage], outcome: str, options: Options, members: Members
) -> Reading:
    """Read what the models use, and refuse blanks that nothing accounts for."""
    in_models = _names_used(table, stages, outcome, options, members)
    names = list(in_models)
    if options.symmetric or options.relabellings:
        _refuse_uneven_outcome(table, outcome, members)
        names += [members.mirror(name) for name in in_models]
    columns = Columns.read(table, names, members)
    if options.imputations:  # A sum is imputed through its members.
        sums = [name for name in columns.blanks() if members.is_sum_of(name, table)]
        names += [summand for name in sums for summand in members.summed(name)]
        columns = Columns.read(table, names, members)
    dropout = Dropout.none(len(stages), len(columns))
    if any(stage.censoring is not None for stage in stages):
        dropout = find_dropout(columns, stages, outcome, Origin.of(table))
    if options.completeness is None:
        refuse_open_conditions(columns.take(np.flatnonzero(dropout.followed)), stages)
    spare = spare_cells(columns, stages, options, dropout)
    if not dropout.followed.all():
        spare[outcome] = ~dropout.followed
    columns = columns.filled(spare)
    _refuse_blanks(columns, outcome, options, in_models)
    return Reading(columns=columns, spare=spare, dropout=dropout)


def _completeness_variables(options: Options) -> list[str]:
    return list(parse(options.completeness).variables) if options.completeness else []


def _names_used(
    table: pd.DataFrame, stages: Sequence[Stage], outcome: str, options: Options, members: Members
) -> list[str]:
    """The columns that the models, the policies and the subgroups name."""
    names = [outcome, *_completeness_variables(options)]
    for stage in stages:
        names += [*members.columns(stage.treatment), *stage_columns(stage, table, members)]
        names += stage.variables("censoring")
    names += propensity_columns(named_variables(options, len(stages)), table, members)
    for subgroup in options.subgroups:
        column = subgroup_column(subgroup, table, members)
        names += [column, *(summand for summand in members.summed(column) if summand in table)]
    return names


def _refuse_uneven_outcome(table: pd.DataFrame, outcome: str, members: Members) -> None:
    uneven_utility = outcome == "utility" and not Origin.of(table).members_count_equally
    if uneven_utility or members.mirror(outcome) != outcome:
        raise PathdtrError(
            f"The outcome '{outcome}' counts the members unequally, so they can't be "
            "exchanged. Leave out `symmetric` and `relabellings`."
        )


def _refuse_blanks(columns: Columns, outcome: str, options: Options, in_models: list[str]) -> None:
    """Refuse the blanks that neither imputation nor completeness weights will deal with."""
    if options.imputations:
        columns.refuse_blanks(
            "The outcome is not imputed. Remove those rows, or give each stage a `censoring`.",
            [outcome],
        )
    elif options.completeness is None:
        columns.refuse_blanks(
            "Fill them in with `imputations`, weight the complete rows with `completeness`, "
            "or remove the others yourself. For rows that were lost, with a blank outcome and no "
            "later treatment, give each stage a `censoring` model."
        )
    else:
        if baseline := _completeness_variables(options):
            columns.refuse_blanks("The `completeness` variables must be known for all.", baseline)
        if options.relabellings:
            complete = columns.take(np.flatnonzero(~columns.incomplete(in_models)))
            complete.refuse_blanks("Relabelling needs both members' values in every complete pair.")


def member_outcomes(
    table: pd.DataFrame, outcome: str, unused: Iterable[str], pair: Members
) -> str | None:
    """The `x` whose 0/1 columns `x_s` and `x_r` make up the outcome, if the table has one."""
    utility = Columns.read(table, [outcome], pair)[outcome]
    if not isinstance(utility, np.ndarray):
        utility = np.where(utility.isna(), np.nan, utility.codes)
    observed = ~np.isnan(utility)
    for stem in (pair.stem(name) for name in unused if pair.owner(name) == 0):
        names = pair.columns(stem)
        if not all(name in table and table[name].nunique() <= 2 for name in names):
            continue
        s, r = (as_numbers(table[name][observed]) for name in names)
        if s is not None and r is not None and _make_up(utility[observed], s, r):
            return stem
    return None


def _make_up(utility: Floats, s: Floats, r: Floats) -> bool:
    """Are `s` and `r` 0/1 answers that determine the `utility`, and whose successes raise it?"""
    if not np.isin([s, r], (0, 1)).all():
        return False
    pattern = (s + 2 * r).astype(np.intp)
    utility_of_pattern = np.zeros(4)
    utility_of_pattern[pattern] = utility
    return bool((utility_of_pattern[pattern] == utility).all() and np.cov(s + r, utility)[0, 1] > 0)


def outcome_levels(
    columns: Columns, name: str, original: pd.Series | None, better: Better = "higher"
) -> tuple[Integers, tuple[str, ...]]:
    """Each row's category, from 0, and the categories' names from worst to best.

    Whole numbers run from the lowest seen to the highest, so one skipped is an empty level.
    """
    values = columns[name]
    if isinstance(values, np.ndarray):
        if (values != values.round()).any():
            raise PathdtrError(
                f"The outcome '{name}' must be whole numbers, such as 1, 2 and 3, or an ordered "
                "Categorical. Group its values into ordered categories."
            )
        lowest, highest = int(values.min()), int(values.max())
        limits.within(
            f"levels of the outcome '{name}'", highest - lowest + 1, limits.OUTCOME_LEVELS
        )
        levels = tuple(str(level) for level in range(lowest, highest + 1))
        categories = (values - lowest).astype(np.intp)
    elif original is not None and getattr(original.dtype, "ordered", False):
        levels = tuple(str(level).strip() for level in original.cat.categories)
        limits.within(f"levels of the outcome '{name}'", len(levels), limits.OUTCOME_LEVELS)
        categories = values.set_categories(levels).codes.astype(np.intp)
    else:
        raise PathdtrError(
            f"The outcome '{name}' is text with no order. Use whole numbers, or an ordered "
            "Categorical."
        )
    if len(levels) < 2:
        raise PathdtrError(f"The outcome '{name}' is the same in every row. Check its coding.")
    if better == "lower":
        return len(levels) - 1 - categories, levels[::-1]
    return categories, levels
