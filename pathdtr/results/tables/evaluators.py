"""Each policy's value by every evaluator, against treating no one."""

from collections.abc import Iterator

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.analysis.values.policy_values import contrast_of
from pathdtr.basics.notes import Note
from pathdtr.estimation.policies.policy import TREAT_NO_ONE, usual_comparisons
from pathdtr.results.disclosure.risks import policy_shares
from pathdtr.results.disclosure.rows import AuditedRow, RestsOn
from pathdtr.results.tables.computed import ComputedTable
from pathdtr.results.tables.risk_cells import risk_cells


def _rows(analysis: Analysis, secondary: SecondaryAnalyses) -> Iterator[AuditedRow | Note]:
    for comparison in usual_comparisons(analysis.first.problem):
        policy, is_between_levels = comparison.policy, comparison.reference != TREAT_NO_ONE
        for evaluator, values in secondary.values.items():
            if policy not in values:
                continue
            contrast = contrast_of(comparison, values)
            is_checked = evaluator == "tmle" and not is_between_levels
            gap = secondary.blip_checks.gaps.get(policy, np.nan) if is_checked else np.nan
            cells = {
                "policy": comparison.name,
                "evaluator": evaluator,
                "valued": contrast.is_estimable,
                "gap_p_value": float(gap),
                **risk_cells(analysis, contrast),
            }
            shares = policy_shares(analysis, values, comparison.policies[::-1])
            yield AuditedRow(cells, [RestsOn(shares)])
            if is_checked and analysis.options.evaluator == "tmle" and not contrast.is_estimable:
                yield Note.of("too few for tmle", policy=policy.name)


EVALUATORS: ComputedTable[None] = ComputedTable("evaluators", _rows)
