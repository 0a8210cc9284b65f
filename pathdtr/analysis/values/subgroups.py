"""What each policy would gain within each subgroup."""

from functools import partial
from itertools import product

from pathdtr.analysis.inference.analysis import Adapt, Analysis
from pathdtr.analysis.values.fixed import Gains, compare, following
from pathdtr.analysis.values.widening import holding_one
from pathdtr.basics.arrays import Flags
from pathdtr.basics.errors import FitError
from pathdtr.basics.names import EVERYONE, NO_ONE
from pathdtr.estimation.problem.policies import policy_conditions, subgroups_of
from pathdtr.estimation.problem.problem import Problem

# By policy, subgroup variable and group. The whole sample has "" for both of the last.
Contrasts = dict[tuple[str, str, str], Gains]


def subgroup_gains(analysis: Analysis, adapt: Adapt) -> Contrasts:
    options, found = analysis.problem.options, Contrasts()
    stages = len(analysis.problem.stages)
    policies = {EVERYONE: ("1",) * stages} | policy_conditions(options, stages)
    for (policy, conditions), variable in product(policies.items(), options.subgroups):
        names = list(subgroups_of(variable, analysis.problem.columns))
        no_one, own = compare(
            analysis,
            partial(holding_one, adapt, conditions, variable),
            [partial(following, conditions)],
            partial(_groups, variable, names),
        )
        for name, untreated, gains in zip(names, no_one, own, strict=True):
            found[policy, variable, name] = gains
            if policy == EVERYONE:
                found[NO_ONE, variable, name] = untreated
    return found


def _groups(variable: str, names: list[str], problem: Problem) -> list[Flags]:
    found = subgroups_of(variable, problem.columns)
    if list(found) != names:
        raise FitError(f"Some completed table lacks one of the groups of {variable}. Merge some.")
    return list(found.values())
