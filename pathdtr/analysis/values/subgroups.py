"""Each policy's value within each subgroup."""

from functools import partial

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis, PenaltyStep
from pathdtr.analysis.values.policy_values import PolicyValues, value_policies
from pathdtr.basics.arrays import Flags
from pathdtr.basics.errors import FitError
from pathdtr.estimation.policies.effect_modifiers import with_subgroup_modifiers
from pathdtr.estimation.policies.policy import named_policies, policies_for_everyone
from pathdtr.estimation.problem.policies import subgroups_of
from pathdtr.estimation.problem.problem import Problem

# Under each subgroup variable, and then under the name of each of its groups.
SubgroupValues = dict[str, dict[str, PolicyValues]]


def subgroup_values(analysis: Analysis, penalty_step: PenaltyStep) -> SubgroupValues:
    """Each policy and variable has a model of its own. Treating no one is valued in everyone's.

    So are all the levels of an ordered treatment.
    """
    problem, main = analysis.first.problem, analysis.options.evaluator
    sharing_a_model = [policies_for_everyone(problem.members)]
    sharing_a_model += [[policy] for policy in named_policies(problem)]
    values: SubgroupValues = {}
    for variable in analysis.options.subgroups:
        names = list(subgroups_of(variable, problem.columns))
        values[variable] = {name: {} for name in names}
        for policies in sharing_a_model:
            by_group = value_policies(
                analysis,
                penalty_step,
                policies,
                [main],
                model_of=partial(with_subgroup_modifiers, policies[0], variable),
                groups_of=partial(_groups, variable, names),
            )[main]
            for name, in_group in zip(names, by_group, strict=True):
                values[variable][name] = in_group | values[variable][name]
    return values


def _groups(variable: str, names: list[str], problem: Problem) -> Flags:
    groups = subgroups_of(variable, problem.columns)
    if list(groups) != names:
        raise FitError(f"Some completed table lacks one of the groups of {variable}. Merge some.")
    return np.array(list(groups.values()))
