"""The household table of a plan with a codebook, whose data have one row for each person."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from pathdtr.basics.errors import PathdtrError, listing, suggestion
from pathdtr.basics.members import PAIR
from pathdtr.formulas.columns import MEMBER
from pathdtr.formulas.syntax import parse
from pathdtr.households.assembly import build_table
from pathdtr.households.extras import with_extras
from pathdtr.households.selection import Selection, select
from pathdtr.panel.codebook import Catalogue, load_codebook
from pathdtr.panel.delivery import Ahead, Delivery, open_delivery
from pathdtr.panel.findings import Findings
from pathdtr.panel.people import expect, read_people
from pathdtr.plans.plan import UTILITY, Plan
from pathdtr.problem.inputs import check_stages
from pathdtr.problem.policies import named_variables
from pathdtr.stages.stage import BARE


class PanelSource:
    """One delivery of files, which serves a plan and its variants."""

    def __init__(self, data: Path) -> None:
        self._data, self._ahead = data, Ahead()
        self._delivery: Delivery | None = None

    def _choose(self, plan: Plan, findings: Findings) -> tuple[Catalogue, Selection]:
        changes = {"variables": plan.variables}
        codebook, sources = load_codebook(plan.keys.codebook, plan.path.parent, changes)
        findings.inputs += sources
        catalogue = Catalogue(codebook)
        return catalogue, _select(plan, catalogue, findings)

    def expect(self, plan: Plan) -> None:
        """Note the columns that a plan will want, so that each file is read only once."""
        catalogue, selection = self._choose(plan, findings := Findings())
        findings.stop_on_problems()
        expect(catalogue, selection.request, self._ahead)

    def table(self, plan: Plan, findings: Findings, extras: bool) -> tuple[pd.DataFrame, str]:
        """The table, and its outcome's name. `extras` are variables that the plan doesn't use."""
        catalogue, selection = self._choose(plan, findings)
        if self._delivery is None:
            self._delivery = open_delivery(self._data, catalogue.codebook, plan.keys.files)
            self._delivery.ahead.update(self._ahead)
        people = read_people(catalogue, self._delivery, selection.request, findings)
        findings.stop_on_problems()
        if extras:
            people, selection = with_extras(catalogue, self._delivery, people, selection, findings)
        return build_table(catalogue, people, selection, findings), UTILITY


def _select(plan: Plan, catalogue: Catalogue, findings: Findings) -> Selection:
    """Find what the plan's models use. No household is lost for anything else."""
    keys, name = plan.keys, plan.path.name

    def columns(names: Sequence[str], where: str, bare: bool = False) -> list[str]:
        found = []
        for written in names:
            if bare and written == MEMBER and MEMBER not in catalogue.columns:
                continue
            with findings.noting():
                found.append(_variable(written, catalogue, f"{name}: {where}", bare))
        return found

    # For each stage: its treatment, if the codebook has it, and its covariates.
    used = [
        (
            columns([PAIR.columns(stage.treatment)[0]], f"stage {number}'s treatment"),
            [
                column
                for part in stage.formulas
                for column in columns(
                    stage.variables(part), f"stage {number}'s {part}", part in BARE
                )
            ],
        )
        for number, stage in enumerate(keys.stages, 1)
    ]
    completeness, named = keys.analysis.completeness, []
    with findings.noting():
        named = columns(
            named_variables(keys.analysis, len(keys.stages)), "a policy or subgroup", True
        )
    choose = partial(
        select,
        catalogue,
        variables=[column for stage in used for part in stage for column in part] + named or None,
        required=None
        if completeness is None
        else columns(parse(completeness).variables, "completeness"),
        replicates=not keys.design or keys.design.replicates is not None,
        units=bool(keys.design and keys.design.builds_replicates),
        signed=bool(keys.design and keys.design.method == "sdr"),
        imputed=bool(keys.analysis.imputations),
    )
    selection = None
    with findings.noting():
        selection = choose(keys.households)
    selection = selection or choose({})
    if keys.stages:
        with findings.noting():
            check_stages(keys.stages, UTILITY)
    findings.problems += _out_of_order(used, catalogue, selection.outcome)
    return selection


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


def _variable(name: str, catalogue: Catalogue, where: str, bare: bool) -> str:
    stem = PAIR.stem(name)
    if stem != name and stem in catalogue.columns:
        return stem
    if name in catalogue.columns:
        if bare:
            return name
        *own, total = PAIR.spellings(name)[1:]
        raise PathdtrError(f"{where} uses {name}. Say whose: {listing(own)} or {total}.")
    if PAIR.stem(stem) in catalogue.columns:
        ending = stem.removeprefix(PAIR.stem(stem))
        raise PathdtrError(f"{where} is {stem}. Leave off the {ending}: it names both members.")
    raise PathdtrError(
        f"{where} uses {stem}, which the codebook does not give."
        f"{suggestion(stem, catalogue.columns)} Correct the name, or add it to the codebook."
    )
