"""Draft the plan of a table with a row for each couple, which needs no codebook."""

import re
from dataclasses import replace

from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.members import PAIR, USUAL_ENDINGS, Members, pair_with
from pathdtr.data.files.common import Header
from pathdtr.data.panel.codes import Code
from pathdtr.data.panel.delivery import Table
from pathdtr.data.panel.identity import repeated_rows
from pathdtr.data.panel.usual_names import AGE, SEX
from pathdtr.plans.drafts.lines import OPENING, Draft, ask, guess, line, section
from pathdtr.plans.drafts.phrases import phrase_lines
from pathdtr.plans.drafts.roles import Roles
from pathdtr.plans.drafts.stages import (
    StageDraft,
    better_line,
    stage_lines,
    stage_notes,
    undated_covariates,
)
from pathdtr.plans.drafts.treatment_levels import levels_line
from pathdtr.plans.drafts.variables import Contents
from pathdtr.plans.drafts.weights import find_design


def _is_paired(stem: str, header: Header, members: Members) -> bool:
    return all(map(header.matches, members.columns(stem)))


def couples_in(header: Header, roles: Roles) -> Members | None:
    """The members, if the first treatment has a column for each; or, without one, two variables."""
    for members in map(pair_with, USUAL_ENDINGS):
        names = [name.casefold() for name in roles.treatments[:1] or header.names]
        stems = {members.stem(name) for name in names}
        if sum(_is_paired(stem, header, members) for stem in stems) >= min(len(names), 2):
            return members
    return None


def couples_draft(table: Table, members: Members, roles: Roles, files: list[str]) -> Draft:
    header = table.header

    def variable(name: str) -> str:
        stem = name[: len(members.stem(name.casefold()))]
        if _is_paired(stem, header, members) and not members.summed(name):
            return stem
        return name if members.summed(name) else header.find(name)

    treatments = list(dict.fromkeys(map(variable, roles.treatments)))
    covariates = list(dict.fromkeys(map(variable, roles.covariates)))
    if single := [name for name in treatments if not _is_paired(name, header, members)]:
        raise PathdtrError(
            f"The treatment {single[0]} needs a column for each member, as in "
            f"{' and '.join(members.columns(single[0]))}. Correct its name."
        )
    outcome = roles.outcome and variable(roles.outcome)
    meaning = "Whole numbers, or the members' own 0/1 outcome."
    households = [
        line("outcome", outcome, meaning) if outcome else ask("outcome", meaning),
        better_line(outcome),
    ]
    if members.endings != PAIR.endings:
        households.append(guess("suffixes", members.endings, "the endings of members s and r."))
    design = find_design(table, [outcome, *covariates])
    shared = [name for name in covariates if not _is_paired(name, header, members)]
    undated = [
        name
        for name in covariates
        if undated_covariates(header, [_first_column(name, header, members)], len(treatments))
        and not re.fullmatch(f"{SEX}|{AGE}", name, re.IGNORECASE)
    ]
    stages = []
    for name in treatments:
        stage = StageDraft(name, covariates, undated=undated)
        if levels := _treatment_levels(name, table, members):
            stage = replace(stage, is_ordered=True, levels_line=levels_line(levels))
        stages.append(stage)
    plan = [
        *OPENING,
        *section("[files]", files),
        *section("[households]", households),
        *section("[design]", design.plan_lines(renamed=False)),
        *phrase_lines(stages, [name for name in (*treatments, outcome, *covariates) if name]),
        *stage_lines(stages, members, shared),
    ]
    notes = ["Each row is a couple.", *repeated_rows(table, members), *stage_notes(stages)]
    return Draft.of({"plan.toml": plan}, [*notes, design.note])


def _treatment_levels(name: str, table: Table, members: Members) -> dict[Code, str] | None:
    """With no codebook to recode them, the cells must be the levels' names, or count up from 0."""
    contents = Contents()
    for _, cells in table.glance(members.columns(name)).items():
        contents.add(cells, table.header, declared=())
    levels = contents.treatment_levels()
    if levels is None or all(isinstance(code, str) for code in levels):
        return levels
    return levels if list(levels) == list(range(len(levels))) else None


def _first_column(name: str, header: Header, members: Members) -> str:
    return next(iter(header.matches(members.columns(name)[0])), name)
