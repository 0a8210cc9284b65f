"""Each policy's value by every evaluator, against treating no one."""

from collections.abc import Iterator

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.basics.notes import Note
from pathdtr.estimation.policies.policy import TREAT_EVERYONE, TREAT_NO_ONE, named_policies
from pathdtr.results.disclosure.risks import policy_shares
from pathdtr.results.disclosure.rows import AuditedRow, RestsOn
from pathdtr.results.tables.computed import ComputedTable
from pathdtr.results.tables.risk_cells import risk_cells


def _rows(analysis: Analysis, secondary: SecondaryAnalyses) -> Iterator[AuditedRow | Note]:
    for policy in [*named_policies(analysis.first.problem), TREAT_EVERYONE, TREAT_NO_ONE]:
        for evaluator, values in secondary.values.items():
            if policy not in values:
                continue
            contrast = values[policy].against_no_one
            gap = secondary.blip_checks.gaps.get(policy, np.nan) if evaluator == "tmle" else np.nan
            cells = {
                "policy": policy.name,
                "evaluator": evaluator,
                "valued": contrast.is_estimable,
                "gap_p_value": float(gap),
                **risk_cells(analysis, contrast),
            }
            shares = policy_shares(analysis, values, [TREAT_NO_ONE, policy])
            yield AuditedRow(cells, [RestsOn(shares)])
            if evaluator == analysis.options.evaluator == "tmle" and not contrast.is_estimable:
                yield Note.of("too few for tmle", policy=policy.name)


EVALUATORS: ComputedTable[None] = ComputedTable("evaluators", _rows)
