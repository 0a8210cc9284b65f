"""The counts that the standardised risks of the direct and spillover effects could give away.

With little confounding, such a risk is the share who had the outcome among the members who had
those two treatments, and the number of their pairs is published.
"""

from collections.abc import Iterator

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.members import MemberEffects
from pathdtr.estimation.formulas.columns import binary
from pathdtr.results.disclosure.audit import Share


def member_shares(analysis: Analysis, effects: MemberEffects) -> Iterator[Share]:
    """The outcome's counts in all, and then any that a risk times its base comes within 1 of."""
    problem, present = analysis.first.problem, analysis.weights > 0
    good = 1 if analysis.options.better == "higher" else 0
    names = problem.members.columns(str(analysis.setup.member_outcome))
    succeeded = np.array([binary(problem.columns, name, "outcome") == good for name in names])
    yield from (Share(succeeded.sum(axis=0) >= k, present) for k in (2, 1))
    risks = _risks_by_treatments(effects)
    for stage in problem.stages:
        levels = problem.members.configurations[stage.received].T
        paired = stage.eligible.all(axis=0) & present
        for (own, partner), risk in risks.items():
            had_them = (levels == own) & (levels[::-1] == partner) & paired
            successes = (had_them & succeeded).sum(axis=0)
            if abs(risk * had_them.sum() - successes.sum()) < 1:
                yield from (Share(successes >= k, had_them.any(axis=0)) for k in (1, 2))


def _risks_by_treatments(effects: MemberEffects) -> dict[tuple[int, int], float]:
    """Under a member's own level of treatment and their partner's."""
    by_treatments = {}
    for effect, risks in zip(effects.effects, effects.standardised_risks(), strict=True):
        held = effect.level if effect.other_treated else 0
        for changed, risk in zip((effect.level, 0), risks.estimate, strict=True):
            by_treatments[(changed, held) if effect.direct else (held, changed)] = float(risk)
    return by_treatments
