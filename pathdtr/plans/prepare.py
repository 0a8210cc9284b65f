"""Take a plan as far as it can go without fitting, and note every problem on the way."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pathdtr.errors import PathdtrError, suggestion
from pathdtr.households.panel import open_delivery
from pathdtr.households.selection import Selection, select
from pathdtr.households.table import build_table
from pathdtr.panel.codebook import Catalogue, load_codebook
from pathdtr.panel.findings import Findings
from pathdtr.panel.people import read_people
from pathdtr.plans.plan import Plan, read_plan
from pathdtr.regime.analysis import Setup, set_up
from pathdtr.regime.sample import check_stages
from pathdtr.regime.syntax import parse

OUTCOME = "utility"


@dataclass
class Prepared:
    """`table` and `setup` are None if a problem in `findings` stood in their way."""

    findings: Findings
    table: pd.DataFrame | None = None
    setup: Setup | None = None


def prepare(plan_name: str | Path, data: Path, with_models: bool = True) -> Prepared:
    findings = Findings()
    result = Prepared(findings)
    with findings.noting():
        plan = read_plan(plan_name, findings)
        keys = plan.keys
        codebook, sources = load_codebook(keys.codebook, plan.path.parent)
        catalogue = Catalogue(codebook)
        findings.inputs, findings.synthetic = [*plan.inputs, *sources], keys.synthetic
        selection = _select(plan, catalogue, findings)
        delivery = open_delivery(data, codebook)
        delivery.named = {**delivery.named, **keys.files}
        people = read_people(catalogue, delivery, selection.request, findings)
        if findings.problems:
            return result
        result.table = build_table(catalogue, people, selection, findings)
        if with_models:
            result.setup = set_up(result.table, keys.stages, OUTCOME, keys.design, keys.analysis)
    return result


def _select(plan: Plan, catalogue: Catalogue, findings: Findings) -> Selection:
    """Read only what the plan's models use, so that no household is lost for anything else."""
    keys, variables = plan.keys, []

    def note(names: list[str], where: str, bare: bool = False) -> list[str]:
        found = []
        for name in names:
            with findings.noting():
                found.append(_variable(name, catalogue, f"{plan.path.name}: {where}", bare))
        return found

    for number, stage in enumerate(keys.stages, 1):
        variables += note([f"{stage.treatment}_s"], f"stage {number}'s treatment")
        for part in stage.formulas:
            variables += note(
                stage.variables(part), f"stage {number}'s {part}", part == "propensity"
            )
    if keys.stages:
        with findings.noting():
            check_stages(keys.stages, OUTCOME)
    required = None
    if keys.analysis.completeness is not None:
        required = note(list(parse(keys.analysis.completeness).variables), "completeness")
    design = keys.design
    wanted = (
        True,
        not design or design.replicates is not None,
        bool(design and design.builds_replicates),
    )
    chosen = variables if keys.stages else None
    with findings.noting():
        selection = select(catalogue, keys.households, chosen, required, wanted)
        if len(set(selection.options.utility_weights)) > 1 and (
            keys.analysis.symmetric or keys.analysis.relabellings
        ):
            raise PathdtrError(
                "With unequal `utility_weights` the members can't be exchanged. "
                "Leave out `symmetric` and `relabellings`."
            )
        return selection
    return select(catalogue, {}, chosen, required, wanted)


def _variable(name: str, catalogue: Catalogue, where: str, bare: bool) -> str:
    stem, _, member = name.rpartition("_")
    if member in ("s", "r", "h") and stem in catalogue.columns:
        return stem
    if name in catalogue.columns:
        if bare:
            return name
        raise PathdtrError(f"{where} uses {name}. Say whose: {name}_s, {name}_r or {name}_h.")
    unknown = stem if member in ("s", "r", "h") else name
    raise PathdtrError(
        f"{where} uses {unknown}, which the codebook does not give."
        f"{suggestion(unknown, catalogue.columns)} Correct the name, or add it to the codebook."
    )
