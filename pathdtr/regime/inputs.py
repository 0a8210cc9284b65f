"""Read the covariates, treatments and outcome, and check that the method can use them."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.arrays import Integers, as_floats
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.provenance import Origin
from pathdtr.formulas.columns import MEMBER, Columns, has_members, member_columns, mirror
from pathdtr.formulas.levels import as_numbers
from pathdtr.formulas.syntax import parse
from pathdtr.models.configurations import configuration_of
from pathdtr.regime.options import Options
from pathdtr.regime.stage import Stage


def check_stages(stages: Sequence[Stage], outcome: str) -> None:
    """Refuse a model that conditions on its own treatment or on the future."""
    if not stages or not all(isinstance(stage, Stage) for stage in stages):
        raise PathdtrError("`stages` must be a list of one or more pathdtr.Stage, earliest first.")
    limits.within("stages", len(stages), limits.STAGES)
    treatments = [stage.treatment for stage in stages]
    if len(set(treatments)) < len(treatments):
        raise PathdtrError("Two stages have the same treatment. Give each its own columns.")
    for number, stage in enumerate(stages, 1):
        barred = {name + end for name in treatments[number - 1 :] for end in ("", "_s", "_r", "_h")}
        if used := [name for name in stage.variables() if name in barred or name == outcome]:
            raise PathdtrError(
                f"Stage {number} uses {listing(used)}, which is not known before its decision. "
                "Take it out: the stage's own treatment is added for you, and stages go earliest "
                "first."
            )


def propensity_columns(names: Sequence[str], table: pd.DataFrame) -> list[str]:
    """The table's columns behind the names in a propensity formula."""

    def behind(name: str) -> Sequence[str]:
        found = [column in table for column in member_columns(name)]
        if all(found) or (any(found) and name not in table):
            return member_columns(name)
        return [] if name == MEMBER and name not in table else [name]

    return [column for name in names for column in behind(name)]


def stage_columns(stage: Stage, table: pd.DataFrame) -> list[str]:
    """The table's columns that a stage reads, apart from its treatment."""
    others = stage.variables("treatment_free", "blip_s", "blip_r", "blip_both", "association")
    return list(dict.fromkeys(propensity_columns(stage.variables("propensity"), table) + others))


def read_columns(
    table: pd.DataFrame, stages: Sequence[Stage], outcome: str, options: Options
) -> Columns:
    """Read what the models use, and refuse blanks that nothing accounts for."""
    baseline = list(parse(options.completeness).variables) if options.completeness else []
    names = [outcome, *baseline]
    for stage in stages:
        names += [*member_columns(stage.treatment), *stage_columns(stage, table)]
    own = list(names)
    if options.symmetric or options.relabellings:
        uneven = outcome == "utility" and not Origin.of(table).members_count_equally
        if uneven or mirror(outcome) != outcome:
            raise PathdtrError(
                f"The outcome '{outcome}' counts the members unequally, so they can't be "
                "exchanged. Leave out `symmetric` and `relabellings`."
            )
        names += [mirror(name) for name in names]
    columns = Columns.read(table, names)
    if options.imputations:
        columns.refuse_blanks("The outcome is not imputed. Remove those households.", [outcome])
        # A sum is imputed through its members.
        stems = [name[:-2] for name in columns.blanks() if name.endswith("_h")]
        members = [m for stem in stems if has_members(table, stem) for m in member_columns(stem)]
        return Columns.read(table, names + members)
    if options.completeness is None:
        columns.refuse_blanks(
            "Fill them in with `imputations`, weight the complete households with `completeness`, "
            "or remove the others yourself."
        )
        return columns
    if baseline:
        columns.refuse_blanks("The `completeness` variables must be known for all.", baseline)
    if options.relabellings:
        complete = ~np.any(
            [np.zeros(len(columns), dtype=bool), *columns.blanks(own).values()], axis=0
        )
        columns.take(np.flatnonzero(complete)).refuse_blanks(
            "Relabelling needs both members' values in every complete pair."
        )
    return columns


def member_outcomes(table: pd.DataFrame, outcome: str, unused: Iterable[str]) -> str | None:
    """The `x` whose 0/1 columns `x_s` and `x_r` make up the outcome, if the table has one."""
    whole = Columns.read(table, [outcome])[outcome]
    if not isinstance(whole, np.ndarray):
        whole = np.where(whole.isna(), np.nan, whole.codes)
    rows = ~np.isnan(whole)
    for stem in (name[:-2] for name in unused if name.endswith("_s")):
        if not has_members(table, stem):
            continue
        if any(table[name].dtype.kind not in "biuf" for name in member_columns(stem)):
            continue
        s, r = (as_floats(table[name])[rows] for name in member_columns(stem))
        if not ((s * s == s) & (r * r == r)).all():
            continue
        # Each pair of answers must give one level, and successes must raise it.
        case, level_of = (s + 2 * r).astype(np.intp), np.zeros(4)
        level_of[case] = whole[rows]
        if (level_of[case] == whole[rows]).all() and np.cov(s + r, whole[rows])[0, 1] > 0:
            return stem
    return None


def binary(columns: Columns, name: str, role: str) -> Integers:
    values = np.asarray(columns[name])
    if values.dtype.kind != "f" and (numbers := as_numbers(values)) is not None:
        values = numbers
    other = values[~np.isin(values, (0, 1))]
    if len(other):
        distinct = np.unique(other)
        shown = listing(f"{v:g}" if isinstance(v, float) else v for v in distinct)
        raise PathdtrError(
            f"The {role} '{name}' must be binary, 0 or 1, but {len(other)} rows have "
            f"{shown if len(distinct) <= 8 else 'other values'}. Recode it."
        )
    return values.astype(np.intp)


def configurations(columns: Columns, treatment: str) -> Integers:
    members = [binary(columns, name, "treatment") for name in member_columns(treatment)]
    return configuration_of(np.column_stack(members))


def outcome_levels(
    columns: Columns, name: str, original: pd.Series | None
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
            f"The outcome '{name}' is text with no order. Use whole numbers, with the best "
            "highest, or an ordered Categorical."
        )
    if len(levels) < 2:
        raise PathdtrError(f"The outcome '{name}' is the same in every row. Check its coding.")
    return categories, levels
