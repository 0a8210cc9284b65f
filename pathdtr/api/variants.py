"""Variants (sensitivity analyses). One that fails says why, and stops no other."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import pandas as pd

from pathdtr.analysis.inference.analysis import analyse
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.secondary.members import member_effects
from pathdtr.analysis.secondary.secondary_analyses import attempt, rule_findings
from pathdtr.analysis.setup.setup import Setup, set_up
from pathdtr.analysis.values.policy_values import values_for_everyone
from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError, about_settings, quotable, suggestion
from pathdtr.basics.notes import Note
from pathdtr.basics.phrases import Role
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.problem.policies import policy_levels
from pathdtr.estimation.stages.stage import Stage
from pathdtr.report.text.notes import sentences
from pathdtr.results.stored import MAIN, Variant
from pathdtr.results.variants import Run, run_of
from pathdtr.survey.design import SurveyDesign

_OPTIONS = [option.name for option in fields(Options)]
_INPUTS = ("households", "stages", "outcome", "design")


@dataclass(frozen=True)
class Question:
    """All that determines an analysis."""

    households: pd.DataFrame | Sequence[pd.DataFrame]
    stages: Stage | Sequence[Stage]
    outcome: str
    design: SurveyDesign | None
    options: Options

    def set_up(self, runner: Runner | None = None) -> Setup:
        setup = self.set_up_for_headline(runner)
        policy_levels(self.options, len(setup.problem.stages), setup.problem.members)
        return setup

    def set_up_for_headline(self, runner: Runner | None = None) -> Setup:
        """The headline needs the policies' conditions, but not that their levels are known."""
        stages = list(self.stages) if isinstance(self.stages, Sequence) else [self.stages]
        tell, doubts = (runner or Runner()).tell, list[Note]()
        try:
            return set_up(
                self.households, stages, self.outcome, self.design, self.options, tell, doubts
            )
        except PathdtrError as error:
            causes = (f"Note: {text}" for text in sentences(doubts))
            error.args = (" ".join([str(error), *causes]),)
            raise


@dataclass(frozen=True)
class Proposal:
    """A variant yet to be run. In place of its `question` it may have why there is none."""

    name: str
    changes: str
    question: Question | PathdtrError
    role: Role = "sensitivity analysis"
    description: str = ""

    @classmethod
    def of(
        cls,
        name: str,
        changes: str,
        make: Callable[[], Question],
        role: Role = "sensitivity analysis",
        description: str = "",
    ) -> "Proposal":
        try:
            return cls(name, changes, make(), role, description)
        except PathdtrError as error:
            return cls(name, changes, error, role, description)

    def set_up(self, runner: Runner | None = None) -> Setup:
        if isinstance(self.question, PathdtrError):
            raise self.question
        return self.question.set_up_for_headline(runner)


def check_names(names: Sequence[object]) -> None:
    limits.within("variants", len(names), limits.VARIANTS)
    all_text = all(isinstance(name, str) and name.strip() for name in names)
    if not all_text or MAIN in names or len(set(names)) < len(names):
        raise PathdtrError(f"Give each variant a name of its own, other than '{MAIN}'.")


def changed_options(options: Options, changes: Mapping[str, Any], stages: int) -> Options:
    """Only a variant's headline is reported, so nothing else is fitted.

    It keeps the subgroups, and the policies that suit its number of `stages`, since "Treat
    everyone" is valued in a model that holds them.
    """
    if unknown := [key for key in changes if key not in _OPTIONS or key == "min_count"]:
        raise PathdtrError(
            f"A variant can't set `{unknown[0]}`.{suggestion(str(unknown[0]), _OPTIONS)} "
            "Correct it, or take it out."
        )
    policies = {
        name: conditions
        for name, conditions in (options.policies or {}).items()
        if isinstance(conditions, str) or len(conditions) in (1, stages)
    }
    unused = {"compare": (), "relabellings": None}
    return Options(**{**vars(options), "policies": policies or None, **changes, **unused})


def propose(main: Question, variants: Mapping[str, Mapping[str, Any]]) -> Iterator[Proposal]:
    """From `dwpom`'s argument: under each name, the arguments that differ."""
    if not isinstance(variants, Mapping) or not all(
        isinstance(v, Mapping) for v in variants.values()
    ):
        raise PathdtrError('Give `variants` as {"a name": {"balancing": "adjusted"}, ...}.')
    check_names(list(variants))
    for name, changes in variants.items():
        inputs = {key: value for key, value in changes.items() if key in _INPUTS}
        options = {key: value for key, value in changes.items() if key not in _INPUTS}
        words = [
            f"outcome = {value}" if key == "outcome" else f"other {key}"
            for key, value in inputs.items()
        ]
        words += [f"{key} = {value}" for key, value in options.items()]
        yield Proposal.of(name, "; ".join(words), partial(_changed, main, inputs, options))


def _changed(main: Question, arguments: dict[str, Any], options: dict[str, Any]) -> Question:
    stages = arguments.get("stages", main.stages)
    count = len(stages) if isinstance(stages, Sequence) else 1
    with about_settings():
        return replace(main, options=changed_options(main.options, options, count), **arguments)


def run_variant(proposal: Proposal, runner: Runner) -> Run:
    variant = Variant(
        name=proposal.name,
        changes=proposal.changes,
        role=proposal.role,
        description=proposal.description,
    )
    try:
        analysis = analyse(proposal.set_up(runner), runner, brief=True)
    except PathdtrError as error:
        return Run(variant.model_copy(update={"failure": quotable(error)}), error=error)
    rule = rule_findings(analysis)
    values = attempt(analysis, "value", values_for_everyone, rule.notes)
    is_of_trials = analysis.setup.starts is not None or analysis.setup.origin.trials
    # The direct and spillover effects are the headline of pairs' trials, and of nothing else.
    members = attempt(analysis, "members", member_effects, rule.notes) if is_of_trials else None
    return run_of(variant, analysis, rule, values, members)
