"""Those who followed each policy throughout: who they were, and how many began it or were lost."""

from collections.abc import Iterator

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.basics.losses import DIFFERING
from pathdtr.estimation.policies.policy import TREAT_NO_ONE, named_policies, policies_for_everyone
from pathdtr.estimation.problem.problem import Problem
from pathdtr.results.disclosure.rows import AuditedRow
from pathdtr.results.stored import Row
from pathdtr.results.tables.baseline import Groups, first_stage, group_rows
from pathdtr.results.tables.computed import ComputedTable
from pathdtr.results.tables.losses import losses_by_arm


def _rows(analysis: Analysis, _: SecondaryAnalyses) -> Iterator[Row | AuditedRow]:
    problem, stage = analysis.first.problem, first_stage(analysis)
    # In the order of their levels' codes.
    uniform = [TREAT_NO_ONE, *policies_for_everyone(analysis.members)]
    policies = [*uniform, *named_policies(problem)]
    for policy in policies:
        yield {"kind": "began", "group": policy.name, "count": policy.followers(problem)[0]}
    names = [*(policy.name for policy in uniform), DIFFERING]
    for name, cells in zip(names, losses_by_arm(analysis), strict=False):
        yield {"kind": "losses", "group": name, **cells}

    def followers(completed: Problem) -> Groups:
        described = stage.groups(completed)[0]
        groups: Groups = {None: described}
        for policy in policies:
            groups[policy.name] = described & policy.followers(completed)[-1]
        return groups

    characteristics = [feature for feature in stage.features if not feature.is_outcome]
    yield from group_rows(analysis, characteristics, followers)


# The lost are not among the audit's rows, so losses.py vets their counts.
BY_STRATEGY: ComputedTable[None] = ComputedTable("by_strategy", _rows, not_counts=("lost",))
