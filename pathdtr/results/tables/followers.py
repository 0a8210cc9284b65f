"""How many really followed each policy throughout."""

from collections.abc import Iterator

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.analysis.values.policy_values import rows_with_capped_weights
from pathdtr.basics.arrays import Flags
from pathdtr.basics.notes import Note
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.policies.policy import TREAT_NO_ONE, treating_policies
from pathdtr.results.stored import Row
from pathdtr.results.tables.computed import ComputedTable


def _followers(analysis: Analysis, secondary: SecondaryAnalyses) -> Iterator[Row | Note]:
    capped = POLICIES.fitted(secondary)
    problem = analysis.first.problem
    policies = [*treating_policies(problem), TREAT_NO_ONE]
    for policy in policies:
        followed = policy.followers(problem)[-1]
        yield {
            "policy": policy.name,
            "treats": "; ".join(dict.fromkeys(map(policy.decision_at, problem.stages))),
            "followed": followed,
            "capped": None if capped is None else followed & capped,
        }
        if analysis.count(followed) < THRESHOLDS.fewest_effective:
            yield Note.of("few followed", policy=policy.name, fewest=THRESHOLDS.fewest_effective)


POLICIES: ComputedTable[Flags] = ComputedTable(
    "policies", _followers, fits=rows_with_capped_weights
)
