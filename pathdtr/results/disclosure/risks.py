"""Withhold a policy's risk where it is, in effect, a suppressed count of its followers' outcomes.

With one stage and little confounding, the risk under "treat everyone" is the share of the treated
who had the outcome, and the number treated is published. A risk difference goes with its risk,
since the other risk is published too.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.values.contrast import Contrast
from pathdtr.analysis.values.policy_values import PolicyValues
from pathdtr.basics.arrays import Flags, Integers
from pathdtr.estimation.policies.policy import TREAT_NO_ONE, Policy, static_policies
from pathdtr.results.disclosure.audit import Audit, Share
from pathdtr.results.stored import APPARENT, ESTIMATED, Value


def risk_share(
    analysis: Analysis, followers: Flags, contrast: Contrast, outcome: Integers | None = None
) -> list[Share]:
    """What the policy's risks may be in effect, if it has any. `outcome` is an earlier stage's."""
    if not contrast.is_estimable:
        return []
    problem = analysis.first.problem
    outcome = problem.categories if outcome is None else outcome
    best = float(expit(contrast.log_odds[-1]))
    shares = [Share(outcome == len(problem.levels) - 1, followers, modelled=best)]
    if contrast.members:
        # With the risk that both succeed, the share of members gives the risk that just one does.
        just_one = 2 * (float(expit(contrast.members.log_odds[0])) - best)
        shares.append(Share(outcome == 1, followers, modelled=just_one))
    return shares


def policy_shares(
    analysis: Analysis, values: PolicyValues, policies: Sequence[Policy], group: Flags | None = None
) -> list[Share]:
    """Those of several policies, in the whole sample or in one `group`."""
    shares = []
    for policy in policies:
        followers = policy.followers(analysis.first.problem)[-1]
        if group is not None:
            followers = followers & group
        # Either contrast holds the same risk, but one may be estimable where the other is not.
        contrast = values[policy].against_practice
        if not contrast.is_estimable:
            contrast = values[policy].against_no_one
        shares += risk_share(analysis, followers, contrast)
    return shares


def withheld_policies(analysis: Analysis, values: PolicyValues, audit: Audit) -> list[Policy]:
    """Those whose risk in the whole sample can't be shown. The usual reference is asked first."""
    policies = sorted(values, key=lambda policy: policy != TREAT_NO_ONE)
    return [
        policy
        for policy in policies
        if not all(map(audit.allows, policy_shares(analysis, values, [policy])))
    ]


def rule_is_withheld(analysis: Analysis, rule_value: Contrast | None, audit: Audit) -> bool:
    shares = risk_share(analysis, _rule_followers(analysis), rule_value) if rule_value else []
    return not all(map(audit.allows, shares))


def _rule_followers(analysis: Analysis) -> Flags:
    stages = analysis.first.problem.stages
    followed = [stage.tailoring.best(analysis.rule_at(stage)) == stage.received for stage in stages]
    return np.asarray(np.all(followed, axis=0))


def audited_values(analysis: Analysis, values: Sequence[Value], audit: Audit) -> list[Value]:
    """The table of values, which has the risk of every level of the outcome."""
    problem = analysis.first.problem
    followers = dict.fromkeys([ESTIMATED, APPARENT], _rule_followers(analysis))
    for name, policy in static_policies(analysis.members).items():
        followers[name] = policy.followers(problem)[-1]

    def audited(value: Value) -> Value:
        shares = [
            Share(problem.categories == level, followers[value.regime], modelled=risk.estimate)
            for level, risk in enumerate(value.probabilities or ())
            if value.regime in followers and risk.estimate is not None
        ]
        return (
            value
            if all(map(audit.allows, shares))
            else Value(regime=value.regime, probabilities=None)
        )

    return [audited(value) for value in values]
