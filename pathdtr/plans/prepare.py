"""Take a plan as far as it can go without fitting, and note every problem on the way."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd

from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.setup.setup import Setup
from pathdtr.api.variants import Proposal, Question, check_names
from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError, about_settings
from pathdtr.data.households.extras import Extras
from pathdtr.data.panel.findings import Findings
from pathdtr.estimation.problem.inputs import members_of
from pathdtr.estimation.stages.stage import Stage
from pathdtr.plans.couples import CoupleSource
from pathdtr.plans.panel_source import PanelSource
from pathdtr.plans.phrases import attach_phrases
from pathdtr.plans.plan import Plan, VariantKeys, read_plan
from pathdtr.plans.variants import changes_in_words, varied


@dataclass
class Prepared:
    """`question` and `setup` are None if a problem in `findings` stood in their way."""

    findings: Findings
    stages: tuple[Stage, ...] = ()
    question: Question | None = None
    setup: Setup | None = None
    variants: list[Proposal] = field(default_factory=list)

    @property
    def table(self) -> pd.DataFrame | None:
        return self.question.households if self.question else None

    @property
    def units(self) -> str:
        """What the table's rows are, in words."""
        assert self.table is not None
        return members_of(self.table, self.stages).units


def prepare(
    plan_name: str | Path, data: Path, with_models: bool = True, runner: Runner | None = None
) -> Prepared:
    findings = Findings()
    result = Prepared(findings)
    with findings.noting():
        plan = read_plan(plan_name, findings)
        result.stages = plan.keys.stages
        variants = plan.keys.variants if with_models else ()
        limits.within("variants", len(variants), limits.VARIANTS)
        with findings.noting():
            check_names([variant.name for variant in variants])
        source = PanelSource(data) if plan.keys.codebook else CoupleSource(data)

        def question(asked: Plan, noted: Findings, extras: Extras) -> Question:
            keys = asked.keys
            noted.inputs, noted.synthetic = list(asked.inputs), keys.synthetic
            table, outcome = source.table(asked, noted, extras)
            noted.stop_on_problems()
            attach_phrases(table, keys.phrases)
            return Question(table, keys.stages, outcome, keys.design, keys.analysis)

        def ask(variant: VariantKeys) -> Question:
            with about_settings():
                changed = varied(plan, variant)
                source.expect(changed)
            # A variant gives only its headline, so it has no use for the outcome by wave.
            return question(changed, Findings(), "nothing")

        # Whatever stops this is met again, and reported, when that table is made.
        for variant in (*variants, VariantKeys(name="")) if variants else ():
            with suppress(PathdtrError):
                source.expect(varied(plan, variant))
        result.question = question(
            plan, findings, "earlier outcomes" if with_models else "every variable"
        )
        if with_models:
            result.setup = result.question.set_up(runner)
        result.variants = [
            Proposal.of(
                variant.name,
                changes_in_words(variant),
                partial(ask, variant),
                variant.role,
                variant.description,
            )
            for variant in variants
        ]
    return result
