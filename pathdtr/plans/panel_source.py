"""The table of a plan with a codebook, whose data are a survey's people."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path

import pandas as pd

from pathdtr.api.needs import as_surveyed, decisions_of, needs_of
from pathdtr.basics.errors import PathdtrError, listing, suggestion
from pathdtr.basics.identifiers import START
from pathdtr.basics.members import PAIR, PERSON, Members
from pathdtr.data.households.assembly import build_table
from pathdtr.data.households.extras import Extras, with_earlier_outcomes, with_extras
from pathdtr.data.households.selection import Selection, options_for, select
from pathdtr.data.households.stacking import gather, stacked
from pathdtr.data.panel.codebook import Catalogue, load_codebook
from pathdtr.data.panel.delivery import Ahead, Delivery, open_delivery
from pathdtr.data.panel.findings import Findings
from pathdtr.data.panel.people import expect, read_people
from pathdtr.data.panel.published import beside_published
from pathdtr.data.panel.schema import Codebook
from pathdtr.data.panel.trials import Trial, about_trial, trials_of
from pathdtr.estimation.formulas.columns import MEMBER
from pathdtr.estimation.formulas.syntax import parse
from pathdtr.estimation.problem.inputs import check_stages
from pathdtr.estimation.problem.policies import named_variables
from pathdtr.estimation.stages.stage import BARE
from pathdtr.plans.earlier_outcome import ignored_outcomes
from pathdtr.plans.plan import UTILITY, Plan


class PanelSource:
    """One delivery of files, which serves a plan and its variants."""

    def __init__(self, data: Path) -> None:
        self._data, self._ahead = data, Ahead()
        self._delivery: Delivery | None = None

    def _choose(self, plan: Plan, findings: Findings) -> tuple[Codebook, list[Selection]]:
        """A selection for each trial. Without `starts` there is one."""
        changes = {"variables": plan.variables}
        codebook, sources = load_codebook(plan.keys.codebook, plan.path.parent, changes)
        findings.inputs += sources
        members = plan.members or (PAIR if codebook.households else PERSON)
        trials = _trials(plan, codebook, members, findings)
        noted = {trial.catalogue.start: Findings() for trial in trials}
        try:
            return codebook, [_select(plan, members, t, noted[t.catalogue.start]) for t in trials]
        finally:
            gather(findings, noted)

    def expect(self, plan: Plan) -> None:
        """Note the columns that a plan will want, so that each file is read only once."""
        _, selections = self._choose(plan, findings := Findings())
        findings.stop_on_problems()
        for selection in selections:
            _expect(selection, self._ahead)

    def table(self, plan: Plan, findings: Findings, extras: Extras) -> tuple[pd.DataFrame, str]:
        """The table, and its outcome's name."""
        codebook, selections = self._choose(plan, findings)
        if self._delivery is None:
            self._delivery = open_delivery(self._data, codebook, plan.keys.files)
            self._delivery.ahead.update(self._ahead)
        for selection in selections:
            with suppress(PathdtrError):  # Reading meets the same problem, and reports it.
                _expect(selection, self._delivery.ahead)
        noted, tables = dict[int | None, Findings](), []
        for selection in selections:
            own = noted[selection.catalogue.start] = Findings(
                inputs=list(findings.inputs),
                warnings=list(findings.warnings),
                problems=list(findings.problems),
                synthetic=findings.synthetic,
            )
            with own.noting():
                tables.append(_trial_table(self._delivery, selection, own, extras))
        gather(findings, noted)
        findings.stop_on_problems()
        return stacked(tables, selections), UTILITY


def _trial_table(
    delivery: Delivery, selection: Selection, findings: Findings, extras: Extras
) -> pd.DataFrame:
    people = read_people(selection.catalogue, delivery, selection.request, findings)
    findings.stop_on_problems()
    findings.published = list(beside_published(selection.catalogue, people))
    if extras == "every variable":
        people, selection = with_extras(delivery, people, selection, findings)
    elif extras == "earlier outcomes":
        people, selection = with_earlier_outcomes(delivery, people, selection)
    return build_table(people, selection, findings)


def _expect(selection: Selection, ahead: Ahead) -> None:
    columns = selection.request.columns | set(selection.earlier_outcomes)
    expect(selection.catalogue, replace(selection.request, columns=columns), ahead)


def _trials(plan: Plan, codebook: Codebook, members: Members, findings: Findings) -> list[Trial]:
    """If the plan's are faulty the codebook's stand in, so that the other problems are found."""
    with findings.noting():
        trials = trials_of(codebook, options_for(codebook, members, plan.sampling))
        for catalogue, options in trials:
            with about_trial(catalogue.start):
                select(catalogue, members, options)
        return trials
    if plan.sampling.keys() & {"waves", "starts"}:  # Other waves' problems are beside the point.
        findings.stop_on_problems()
    return trials_of(codebook, options_for(codebook, members, {}))


def _select(plan: Plan, members: Members, trial: Trial, findings: Findings) -> Selection:
    """Find what the plan's models use. No row is lost for anything else."""
    keys, name = plan.keys, plan.path.name
    catalogue, options = trial
    stages = as_surveyed(keys.stages, catalogue, options)

    def columns(names: Sequence[str], where: str, bare: bool = False) -> list[str]:
        found = []
        for written in names:
            if bare and written == MEMBER and MEMBER not in catalogue.columns:
                continue
            if written == START and options.starts:  # Stacking adds it.
                continue
            with findings.noting():
                found.append(_variable(written, catalogue, members, f"{name}: {where}", bare))
        return found

    # For each stage: its treatment, if the codebook has it, and its covariates.
    used = [
        (
            columns([members.columns(stage.treatment)[0]], f"stage {number}'s treatment"),
            [
                column
                for part in stage.formulas
                for column in columns(
                    stage.variables(part), f"stage {number}'s {part}", part in BARE
                )
            ],
        )
        for number, stage in enumerate(stages, 1)
    ]
    stage_outcomes = [
        columns([stage.outcome], f"stage {number}'s outcome", bare=True)
        if stage.outcome and stage.outcome != UTILITY
        else []
        for number, stage in enumerate(stages, 1)
    ]
    completeness, named = keys.analysis.completeness, []
    with findings.noting():
        named = columns(
            named_variables(keys.analysis, len(keys.stages)), "a policy or subgroup", True
        )
    named += [column for own in stage_outcomes for column in own]
    selection = select(
        catalogue,
        members,
        options,
        variables=[column for stage in used for part in stage for column in part] + named or None,
        required=None
        if completeness is None
        else columns(parse(completeness).variables, "completeness"),
        replicates=not keys.design or keys.design.replicates is not None,
        units=bool(keys.design and keys.design.builds_replicates),
        signed=bool(keys.design and keys.design.method == "sdr"),
        imputed=bool(keys.analysis.imputations),
        needs=needs_of(stages, keys.analysis, members),
        decisions=decisions_of(stages, members),
    )
    if keys.stages:
        with findings.noting():
            check_stages(keys.stages, UTILITY, members)
    findings.problems += _out_of_order(used, catalogue, selection.outcome)
    findings.warnings += ignored_outcomes(keys.stages, catalogue, selection.outcome, members)
    findings.problems += _misplaced_outcomes(used, stage_outcomes, catalogue)
    return selection


def _misplaced_outcomes(
    used: list[tuple[list[str], list[str]]], outcomes: list[list[str]], catalogue: Catalogue
) -> Iterator[str]:
    decided = [[catalogue.columns[name].wave for name in treatment] for treatment, _ in used]
    for number, names in enumerate(outcomes[:-1], 1):
        for name, start, end in product(names, decided[number - 1], decided[number]):
            if not start <= catalogue.columns[name].wave <= end:
                yield (
                    f"Stage {number}'s `outcome`, {name}, is not from between its decision and the "
                    "next. Name the outcome at the wave after the stage."
                )


def _out_of_order(
    used: list[tuple[list[str], list[str]]], catalogue: Catalogue, outcome: str
) -> Iterator[str]:
    """The codebook knows each variable's wave, which a household table does not."""
    waves = {name: column.wave for name, column in catalogue.columns.items()}
    answers = {c.name for c in catalogue.with_inputs([outcome]) if c.wave == waves[outcome]}

    def is_outcome(name: str) -> bool:
        return any(column.name in answers for column in catalogue.with_inputs([name]))

    decided = [waves[column] for treatment, _ in used for column in treatment]
    if decided != sorted(decided) or max(decided, default=0) > waves[outcome]:
        yield "The treatments are out of order. List them earliest first, up to the outcome."
    for number, (treatment, covariates) in enumerate(used, 1):
        late = [c for c in treatment if c == outcome]
        late += [
            c for c in covariates if is_outcome(c) or any(waves[c] > waves[t] for t in treatment)
        ]
        if late:
            yield (
                f"Stage {number} uses {listing(dict.fromkeys(late))}, which is not known before "
                "its decision: it is part of the outcome, or from a later wave. Take "
                "it out."
            )


def _variable(name: str, catalogue: Catalogue, members: Members, where: str, bare: bool) -> str:
    stem = members.stem(name)
    if stem != name and stem in catalogue.columns:
        return stem
    if name in catalogue.columns:
        if bare or name in members.columns(name):
            return name
        *own, total = members.spellings(name)[1:]
        raise PathdtrError(f"{where} uses {name}. Say whose: {listing(own)} or {total}.")
    if members.stem(stem) in catalogue.columns:
        ending = stem.removeprefix(members.stem(stem))
        raise PathdtrError(f"{where} is {stem}. Leave off the {ending}: it names both members.")
    raise PathdtrError(
        f"{where} uses {stem}, which the codebook does not give."
        f"{suggestion(stem, catalogue.columns)} Correct the name, or add it to the codebook."
        f"{catalogue.hint(stem)}"
    )
