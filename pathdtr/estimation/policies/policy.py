"""A treatment policy (a regime, or strategy) that is fixed before the data are seen."""

from dataclasses import dataclass

import numpy as np

from pathdtr.basics import names
from pathdtr.basics.arrays import Flags, Integers
from pathdtr.basics.members import Members
from pathdtr.estimation.formulas.conditions import holds
from pathdtr.estimation.problem.policies import policy_conditions
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.stages.stage_data import StageData


@dataclass(frozen=True)
class Policy:
    """At each stage, treat the eligible members who meet that stage's condition.

    `conditions` has one for each stage, or one for all; "1" is everyone and "0" is no one.
    `treatable` holds a 1 for each member whom the policy may treat. By default it may treat all.
    """

    name: str
    conditions: tuple[str, ...]
    treatable: tuple[int, ...] = (1,)

    def condition_at(self, stage: StageData) -> str:
        return self.conditions[min(stage.number, len(self.conditions)) - 1]

    def choices(self, problem: Problem) -> list[Integers]:
        """For each stage, the configuration (n,) that the policy gives each row."""
        treatable = np.array(self.treatable)[:, None]
        choices = []
        for stage in problem.stages:
            meets_condition = holds(self.condition_at(stage), problem.columns) == 1
            treated = (meets_condition & stage.eligible) * treatable
            choices.append(problem.members.configuration_of(treated.T))
        return choices

    def followers(self, problem: Problem) -> Flags:
        """The rows (J, n) that received what the policy gives, at every stage up to each."""
        received = [stage.received for stage in problem.stages]
        return np.asarray(np.logical_and.accumulate(np.equal(self.choices(problem), received)))


TREAT_NO_ONE = Policy(names.NO_ONE, ("0",))
TREAT_EVERYONE = Policy(names.EVERYONE, ("1",))


def named_policies(problem: Problem) -> list[Policy]:
    """The user's own."""
    conditions = policy_conditions(problem.options, len(problem.stages))
    return [Policy(name, by_stage) for name, by_stage in conditions.items()]


def static_policies(members: Members) -> list[Policy]:
    """For each configuration in turn, the policy that gives it at every stage."""
    one_member_only = [
        Policy(f"Always {members.label(k)}", ("1",), tuple(members.configurations[k].tolist()))
        for k in members.each[1:-1]
    ]
    return [TREAT_NO_ONE, *one_member_only, TREAT_EVERYONE]
