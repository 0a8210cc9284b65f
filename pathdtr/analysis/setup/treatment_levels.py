"""Find an ordered treatment's levels, and spell out what they mean for the stages' formulas."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import pandas as pd

from pathdtr.basics.errors import SettingsError, listing
from pathdtr.basics.level_names import from_none_upward
from pathdtr.basics.members import Members
from pathdtr.basics.provenance import Origin
from pathdtr.estimation.formulas.factors import Factor
from pathdtr.estimation.formulas.levels import as_numbers
from pathdtr.estimation.formulas.syntax import parse
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.stages.stage import Stage, Unstated


def with_levels(
    stages: Sequence[Stage], table: pd.DataFrame, members: Members
) -> tuple[list[Stage], Members]:
    """The stages with their levels named, and the members as those levels can treat them."""
    named = [replace(stage, levels=_levels_of(stage, table, members)) for stage in stages]
    distinct = list(dict.fromkeys(stage.levels or () for stage in named))
    if len(distinct) > 1:
        described = (f"{s.treatment} ({', '.join(s.levels or ('0', '1'))})" for s in named)
        raise SettingsError(
            f"The stages' treatments have different levels: {listing(described)}. A policy gives "
            "one level at every stage, so give every stage the same `levels`."
        )
    return named, members.with_levels(distinct[0])


def _levels_of(stage: Stage, table: pd.DataFrame, members: Members) -> tuple[str, ...] | None:
    """The stage's own, or else the codebook's, or else an ordered Categorical's."""
    if stage.levels:
        return stage.levels
    origin = Origin.of(table)
    if in_codebook := origin.provenance.levels.get(stage.treatment):
        return in_codebook
    # A codebook's text is in the order of its codes, which will do if one end is no treatment.
    if by_code := from_none_upward(origin.level_order.get(stage.treatment, ())):
        return by_code
    columns = [table[name] for name in members.columns(stage.treatment) if name in table]
    orders = {_order_of(column) for column in columns}
    if len(orders) > 1:
        raise SettingsError(
            f"The members' columns of {stage.treatment} have different levels, or another order. "
            "Give both the same categories, or give the stage its `levels`."
        )
    return orders.pop() if orders else None


def _order_of(column: pd.Series) -> tuple[str, ...] | None:
    """An ordered Categorical's levels. One that holds only 0 and 1 is a plain binary treatment."""
    if not getattr(column.dtype, "ordered", False):
        return None
    numbers = as_numbers(column.dropna())
    if numbers is not None and set(numbers) <= {0, 1}:
        return None
    return tuple(str(level).strip() for level in column.cat.categories)


def spelled_for_levels(
    stages: Sequence[Stage], options: Options, table: pd.DataFrame, members: Members
) -> list[Stage]:
    """Make a factor of each ordered variable. Unless the user asks, members' effects add up."""
    ordered = {name for name, names in Origin.of(table).provenance.levels.items() if len(names) > 2}
    if members.is_ordered:
        if options.margins == "exchangeable":
            raise SettingsError(
                'margins = "exchangeable" is for a treatment with two levels. Use "independence".'
            )
        ordered |= {stage.treatment for stage in stages}
    spelled = []
    for stage in stages:
        changes: dict[str, Any] = {
            part: _with_factors(formula, ordered, members)
            for part in stage.formulas
            if part != "eligible" and (formula := getattr(stage, part)) is not None
        }
        if members.is_ordered and len(members) > 1 and isinstance(stage.blip_both, Unstated):
            changes["blip_both"] = "0"
        spelled.append(replace(stage, **changes))
    return spelled


def _with_factors(formula: str, ordered: Collection[str], members: Members) -> str:
    """Write C(x) for each `ordered` variable that stands outside any function.

    A sum of two members' codes would confuse (1,1) with (2,0), so it stands for each one's factor.
    """
    parsed = parse(formula)

    def is_ordered(factor: Factor) -> bool:
        return factor.tree is None and members.stem(factor.label) in ordered

    def spellings(factor: Factor) -> list[str]:
        if is_ordered(factor):
            return [
                f"C({_quoted(name)})" for name in members.summed(factor.label) or [factor.label]
            ]
        return [factor.label if factor.tree else _quoted(factor.label)]

    if not any(map(is_ordered, parsed.factors)):
        return formula
    by_label = {factor.label: spellings(factor) for factor in parsed.factors}
    terms = [] if parsed.has_intercept else ["0"]
    for term in parsed.formula:
        if str(term) != "1":
            terms += map(":".join, product(*(by_label[factor.expr] for factor in term.factors)))
    return " + ".join(terms)


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
