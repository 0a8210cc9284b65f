"""The share of members who succeed, for pairs whose utility counts them.

It is (P(U > 1) + P(U > 2)) / 2. "Both succeed" is rare, and proportional odds can understate an
effect on it. The share rests on both cut-points, and can be set beside a study of single people.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from pathdtr.analysis.setup.setup import Setup
from pathdtr.analysis.values.contrast import Contrast
from pathdtr.estimation.formulas.columns import binary
from pathdtr.estimation.policies.evaluator import ModelError


def counts_members(setup: Setup) -> bool:
    """Do the members' own outcomes show that the utility's levels are none, one and both?"""
    problem = setup.problem
    if setup.member_outcome is None or len(problem.levels) != len(problem.members) + 1:
        return False
    good = 1 if problem.options.better == "higher" else 0
    names = problem.members.columns(setup.member_outcome)
    successes = sum(binary(problem.columns, name, "outcome") == good for name in names)
    return bool(np.array_equal(successes, problem.categories))


def with_member_share(measures: Contrast, model: ModelError) -> Contrast:
    """Take the first of the `measures` as the share, and the rest as cut-points. Bound both.

    The model's variance is that of a shift in the linear predictor. Such a shift moves each
    cut-point's log odds by as much, and the share's by the mean of p (1 - p) over s (1 - s).
    """
    share, cuts = measures.take(slice(None, 1)), measures.take(slice(1, None))
    above, successes = expit(cuts.log_odds), expit(share.log_odds[0])
    slope = (above * (1 - above)).mean() / (successes * (1 - successes))
    share_model = model._replace(variance=model.variance * slope**2)
    cuts = cuts.with_lower_bound(model)
    if not cuts.is_estimable:  # The share is made of the cut-points, and is audited with them.
        share_model = share_model._replace(effective_size=0.0)
    return replace(cuts, members=share.with_lower_bound(share_model))
