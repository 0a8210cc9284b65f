"""Each policy's value after each stage, against treating no one."""

from collections.abc import Iterator

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.analysis.values.policy_values import PolicyValues, contrast_of
from pathdtr.analysis.values.trajectory import earlier_values
from pathdtr.estimation.policies.policy import usual_comparisons
from pathdtr.results.disclosure.risks import risk_share
from pathdtr.results.disclosure.rows import AuditedRow, RestsOn
from pathdtr.results.tables.computed import ComputedTable
from pathdtr.results.tables.risk_cells import risk_cells


def _rows(analysis: Analysis, secondary: SecondaryAnalyses) -> Iterator[AuditedRow]:
    if not secondary.policies:
        return
    problem = analysis.first.problem
    by_stage = (TRAJECTORY.fitted(secondary) or {}) | {len(problem.stages): secondary.policies}
    for comparison in usual_comparisons(problem):
        for number, values in by_stage.items():
            outcome = problem.stage_outcomes[number - 1]
            assert outcome is not None
            contrast = contrast_of(comparison, values)
            cells = {
                "policy": comparison.name,
                "stage": number,
                "some_unknown": bool((outcome < 0).any()),
                **risk_cells(analysis, contrast),
            }
            shares = []
            for compared in reversed(comparison.policies):
                followers = compared.followers(problem)[number - 1] & (outcome >= 0)
                shares += risk_share(analysis, followers, values[compared].against_no_one, outcome)
            yield AuditedRow(cells, [RestsOn(shares)])


TRAJECTORY: ComputedTable[dict[int, PolicyValues]] = ComputedTable(
    "trajectory", _rows, fits=earlier_values
)
