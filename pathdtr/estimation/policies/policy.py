"""A treatment policy (a regime, or strategy) that is fixed before the data are seen."""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pathdtr.basics import names
from pathdtr.basics.arrays import Flags, Integers
from pathdtr.basics.members import Members
from pathdtr.estimation.problem.policies import policy_conditions, policy_levels
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.stages.stage_data import StageData


@dataclass(frozen=True)
class Policy:
    """At each stage, treat the eligible members who meet that stage's condition.

    `conditions` has one for each stage, or one for all; "1" is everyone and "0" is no one.
    `treatable` holds a 1 for each member whom the policy may treat. By default it may treat all.
    `levels` has the code of the level that they are given, for each stage or for all.
    """

    name: str
    conditions: tuple[str, ...]
    treatable: tuple[int, ...] = (1,)
    levels: tuple[int, ...] = (1,)

    def condition_at(self, stage: StageData) -> str:
        return self.conditions[min(stage.number, len(self.conditions)) - 1]

    def level_at(self, stage: StageData) -> int:
        return self.levels[min(stage.number, len(self.levels)) - 1]

    def decision_at(self, stage: StageData) -> str:
        """As a user would write it."""
        condition = self.condition_at(stage)
        if not stage.members.is_ordered or condition.strip() == "0":
            return condition
        return f"{stage.members.levels[self.level_at(stage)]} if {condition}"

    def choices(self, problem: Problem) -> list[Integers]:
        """For each stage, the configuration (n,) that the policy gives each row."""
        treatable = np.array(self.treatable)[:, None]
        choices = []
        for stage in problem.stages:
            meets_condition = problem.meets(self.condition_at(stage))
            treated = (meets_condition & stage.eligible) * treatable * self.level_at(stage)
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
    levels = policy_levels(problem.options, len(problem.stages), problem.members)
    return [Policy(name, by_stage, levels=levels[name]) for name, by_stage in conditions.items()]


def policies_for_everyone(members: Members) -> list[Policy]:
    """Treat everyone or, for an ordered treatment, give everyone each of its levels in turn."""
    if not members.is_ordered:
        return [TREAT_EVERYONE]
    return [Policy(members.levels[code], ("1",), levels=(code,)) for code in members.treated_levels]


def treating_policies(problem: Problem) -> list[Policy]:
    """Those that are set against treating no one: the user's own, and then those for everyone."""
    return [*named_policies(problem), *policies_for_everyone(problem.members)]


def static_policies(members: Members) -> dict[str, Policy]:
    """The policies that give one configuration at every stage, each under "Always" and its label.

    With an ordered treatment, only those in which the members have the same level are valued.
    """
    for_all = [TREAT_NO_ONE, *policies_for_everyone(members)]
    policies = {}
    for configuration, codes in enumerate(members.configurations.tolist()):
        name = f"Always {members.label(configuration)}"
        if len(set(codes)) == 1:
            policies[name] = for_all[codes[0]]
        elif not members.is_ordered:
            policies[name] = Policy(name, ("1",), treatable=tuple(codes))
    return policies


class Comparison(NamedTuple):
    """A policy against another or, with no `reference`, against observed practice."""

    policy: Policy
    reference: Policy | None

    @property
    def policies(self) -> list[Policy]:
        return [self.policy, self.reference] if self.reference else [self.policy]

    @property
    def name(self) -> str:
        """For a table in which the reference is treating no one, unless its row says otherwise."""
        if self.reference is None or self.reference == TREAT_NO_ONE:
            return self.policy.name
        return f"{self.policy.name} minus {self.reference.name}"


def between_levels(members: Members) -> list[Comparison]:
    """Each level of an ordered treatment, for everyone, against each lower one but none."""
    pairs = combinations(policies_for_everyone(members), 2)
    return [Comparison(higher, lower) for lower, higher in pairs]


def usual_comparisons(problem: Problem) -> list[Comparison]:
    """Each policy against treating no one, the levels against each other, and last no one."""
    against_no_one = [Comparison(policy, TREAT_NO_ONE) for policy in treating_policies(problem)]
    no_one = Comparison(TREAT_NO_ONE, TREAT_NO_ONE)
    return [*against_no_one, *between_levels(problem.members), no_one]
