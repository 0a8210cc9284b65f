"""The table of a plan with no codebook, whose data have one row for each couple or person."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.identifiers import (
    CLUSTER,
    IMPUTATION_NUMBERS,
    IMPUTED_ROWS,
    PERIOD_NAMES,
    PERSON_NAMES,
)
from pathdtr.basics.members import PAIR, PERSON, Members, pair_with
from pathdtr.basics.provenance import Origin
from pathdtr.basics.validation import Record
from pathdtr.data.files.common import Header, ReadOptions
from pathdtr.data.files.settings import validate
from pathdtr.data.households.assembly import whole
from pathdtr.data.households.companion import Companion, read_companion
from pathdtr.data.households.extras import Extras
from pathdtr.data.households.pairing import utility, utility_levels
from pathdtr.data.households.ready_made import read_rows
from pathdtr.data.households.selection import checked_options
from pathdtr.data.panel.delivery import Table
from pathdtr.data.panel.findings import Findings
from pathdtr.data.panel.identity import repeated_rows
from pathdtr.data.panel.schema import Households
from pathdtr.estimation.formulas.columns import MEMBER
from pathdtr.estimation.formulas.syntax import parse
from pathdtr.estimation.problem.inputs import check_stages, members_of
from pathdtr.estimation.problem.policies import named_variables
from pathdtr.estimation.stages.stage import BARE
from pathdtr.plans.plan import UTILITY, Plan

_ROLES = {PAIR.unit: "couples", PERSON.unit: "people"}
_NO_CODEBOOK = (
    "{} names no codebook, so --data must be one file with a row for each couple or, with "
    '[people], each person. For a survey\'s own files, add: codebook = "..."'
)
_OWN_ENDINGS = (
    " For couples whose columns don't end in _s and _r, give the endings in [households], as in "
    'suffixes = ["_w", "_h"].'
)


class _Files(Record):
    data: str = ""
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None


class CoupleSource:
    """One file, which serves a plan and its variants."""

    def __init__(self, data: Path) -> None:
        self._data = data
        self._table: Table | None = None

    def _file(self, plan: Plan) -> Table:
        self._table = self._table or _source(plan, self._data)
        return self._table

    def expect(self, plan: Plan) -> None:
        source = self._file(plan)
        wanted, text, _ = _wanted(plan, source)
        source.ahead.update({spelling: name in text for name, spelling in wanted.items()})

    def table(self, plan: Plan, findings: Findings, extras: Extras) -> tuple[pd.DataFrame, str]:
        return _couples_table(plan, self._file(plan), findings)


def _members(plan: Plan, header: Header) -> Members:
    """As for a DataFrame, unless the plan says."""
    pair = pair_with(plan.keys.analysis.suffixes)
    if plan.members is PAIR or not plan.keys.stages:
        return PERSON if plan.members is PERSON else pair
    names = [name for name in pair.spellings(plan.keys.stages[0].treatment) if header.matches(name)]
    in_header = members_of(pd.DataFrame(columns=names), plan.keys.stages, pair)
    return plan.members or in_header


def _identifiers(plan: Plan, members: Members) -> list[str]:
    units = (design.strata, design.psu) if (design := plan.keys.design) else ()
    cluster = filter(None, [plan.keys.analysis.cluster])
    return ["household", *members.columns("id"), *IMPUTED_ROWS, *filter(None, units), *cluster]


def _wanted(plan: Plan, source: Table) -> tuple[dict[str, str], list[str], list[str]]:
    """Each column under the file's spelling; those that are read as text; and those modelled."""
    header, members = source.header, _members(plan, source.header)
    assert isinstance(source.content, Path)
    companion = read_companion(source.content) or Companion()
    modelled = _model_columns(plan, members, header)
    names = [
        *_identifiers(plan, members),
        *IMPUTATION_NUMBERS,
        CLUSTER,
        *PERSON_NAMES,
        *PERIOD_NAMES,
        *modelled,
        *_weight_columns(plan, header),
    ]
    if stem := companion.origin.member_outcome:
        names += members.columns(stem)
    events = [
        event
        for stage in plan.keys.stages
        for event in companion.origin.events.get(stage.treatment, ())
    ]
    for stem in (*events, *companion.origin.earlier_outcomes):
        names += members.columns(stem)
    wanted = {name: header.find(name) for name in names if header.matches(name)}
    return wanted, [*_identifiers(plan, members), *companion.factors], modelled


def _couples_table(plan: Plan, source: Table, findings: Findings) -> tuple[pd.DataFrame, str]:
    """The columns that the plan uses, and the name of the outcome among them."""
    members = _members(plan, source.header)
    options = _options(plan, members)
    may_be_blank = bool(plan.keys.analysis.imputations or plan.keys.analysis.completeness)
    with findings.keeping_warnings():
        wanted, _, modelled = _wanted(plan, source)
        table = read_rows(
            source,
            _ROLES[members.unit],
            wanted,
            _identifiers(plan, members),
            modelled,
            may_be_blank,
            findings,
        )
    design = plan.keys.design
    groups = source.header.matches(design.psu) if design and design.psu else []
    measured = [wanted[name] for name in modelled if name in wanted]
    findings.warnings += repeated_rows(source, members, groups, measured)
    _describe(table, warnings=(*Origin.of(table).provenance.warnings, *findings.warnings))
    if options.outcome not in table:
        for name in members.spellings(options.outcome)[1:]:
            check_stages(plan.keys.stages, name, members)
        _add_utility(table, members, options, source.name)
        return table, UTILITY
    if "utility_weights" in plan.sampling:
        raise PathdtrError(
            f"`utility_weights` can't change the column {options.outcome}. In [households], name "
            'the members\' own 0/1 outcome: outcome = "quit" for quit_s and quit_r.'
        )
    kind = table[options.outcome].dtype
    if isinstance(kind, pd.CategoricalDtype) and not kind.ordered:
        raise PathdtrError(
            f"{source.name} holds the outcome {options.outcome} as a factor, but not the order of "
            "its levels. Save it as whole numbers."
        )
    return table, options.outcome


def _describe(table: pd.DataFrame, **changes: object) -> None:
    origin = Origin.of(table)
    provenance = origin.provenance.model_copy(update=changes)
    origin.model_copy(update={"provenance": provenance}).attach(table)


def _source(plan: Plan, data: Path) -> Table:
    if data.is_dir() and "data" not in plan.keys.files:
        raise PathdtrError(_NO_CODEBOOK.format(plan.path.name))
    files = validate(_Files, plan.keys.files, f"{plan.path.name}, [files]")
    path = data / files.data.replace("\\", "/") if data.is_dir() else data
    return Table(path.name, path, ReadOptions(files.encoding, files.decimal, files.sheet))


def _options(plan: Plan, members: Members) -> Households:
    name, keys = plan.path.name, plan.sampling
    if choosing := keys.keys() & set(Households.model_fields) - {"outcome", "utility_weights"}:
        raise PathdtrError(
            f"{name} names no codebook, so its {_ROLES[members.unit]} are taken as they are, and "
            f"[{members.units}] {min(choosing)} can't apply. Take it out."
        )
    return checked_options(members, {"outcome": UTILITY, **keys}, f"{name}, ")


def _uses(plan: Plan, members: Members) -> Iterator[tuple[str, list[tuple[str, ...]]]]:
    """What each name in the plan is for, and the sets of columns that would each serve."""
    outcome, section = _options(plan, members).outcome, f"[{members.units}]"
    yield f"the outcome, which `outcome` in {section} names", [(outcome,), members.columns(outcome)]
    formulas = []
    for number, stage in enumerate(plan.keys.stages, 1):
        yield f"stage {number}'s treatment", [members.columns(stage.treatment)]
        if stage.outcome and stage.outcome != UTILITY:
            yield f"stage {number}'s outcome", [(stage.outcome,), members.columns(stage.outcome)]
        formulas += [(f"stage {number}'s {p}", stage.variables(p)) for p in stage.formulas]
    if completeness := plan.keys.analysis.completeness:
        formulas.append(("completeness", list(parse(completeness).variables)))
    formulas.append(
        ("a policy or subgroup", named_variables(plan.keys.analysis, len(plan.keys.stages)))
    )
    for purpose, names in formulas:
        for name in names:
            choices: list[tuple[str, ...]] = [(name,)]
            if purpose.endswith((*BARE, "subgroup")):
                choices.append(members.columns(name))
                if name == MEMBER:  # It needs no column.
                    choices.append(())
            if members.summed(name):
                choices.append(members.summed(name))
            yield purpose, choices


def _model_columns(plan: Plan, members: Members, header: Header) -> list[str]:
    names, problems = [], {}
    exchanged = plan.keys.analysis.symmetric or plan.keys.analysis.relabellings
    for purpose, choices in _uses(plan, members):
        if not any(all(map(header.matches, choice)) for choice in choices):
            absent = next(name for name in choices[0] if not header.matches(name))
            problems[absent] = (
                f"{header.source} has no column {absent} ({purpose}).{header.near(absent)} "
                "Correct the name in the plan."
            )
        names += [name for choice in choices for name in choice]
    if plan.keys.analysis.imputations:  # A sum is imputed through its members.
        names += [part for name in names for part in members.summed(name)]
    if exchanged:
        names += [members.mirror(name) for name in names]
    if problems:
        fitting = any(
            name.strip().lower().endswith(members.endings[0].lower()) for name in header.names
        )
        hint = [] if fitting else [_NO_CODEBOOK.format(plan.path.name) + _OWN_ENDINGS]
        raise PathdtrError("\n".join([*hint, *problems.values()]))
    return list(dict.fromkeys(names))


def _weight_columns(plan: Plan, header: Header) -> list[str]:
    """Also those that the design may have overlooked, so that it can warn of them."""
    design = plan.keys.design
    names = [design.weight if design and design.weight else "weight"]
    if not design or not design.replicates:
        return names
    if not isinstance(design.replicates, str):
        limits.within("replicates", len(design.replicates), limits.REPLICATES)
        return [*names, *design.replicates]
    for respell in (str, str.lower, str.upper):
        spelled = [respell(name) for name in header.names]
        matched = [name for name in spelled if re.fullmatch(design.replicates, name[:100])]
        if matched:
            # The header shows this, so no row need be read.
            limits.within("replicates", len(set(matched) - set(names)), limits.REPLICATES)
            shapes = {re.sub(r"\d+", "0", name) for name in matched}
            return names + [name for name in spelled if re.sub(r"\d+", "0", name) in shapes]
    return names


def _add_utility(table: pd.DataFrame, pair: Members, options: Households, source: str) -> None:
    members = table[list(pair.columns(options.outcome))]
    if not (members.isna() | members.astype(object).isin([0, 1, "0", "1"])).all(axis=None):
        raise PathdtrError(
            f"{source}: the outcome {' and '.join(members)} must be 0 or 1. Recode it."
        )
    weights, origin = options.utility_weights, Origin.of(table)
    table[UTILITY] = whole(utility(members.astype(float).to_numpy().T, weights))
    levels = utility_levels(weights)
    facts = {"utility_levels": len(levels), "members_count_equally": len(set(weights)) == 1}
    origin.model_copy(update=facts).attach(table)
    label = origin.provenance.labels.get(options.outcome, options.outcome)
    phrases = origin.provenance.variable_phrases
    _, wave = origin.variables.get(options.outcome, (None, None))
    _describe(
        table,
        outcome=label,
        outcome_labels=tuple(levels.values()),
        variable_phrases=phrases | {UTILITY: phrases.get(options.outcome, "")},
        outcome_wave=wave,
    )
