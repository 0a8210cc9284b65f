"""Each policy's value after an earlier stage: the same rows and weights, later stages cut off."""

from dataclasses import replace
from functools import partial

from pathdtr.analysis.inference.analysis import Analysis, PenaltyStep
from pathdtr.analysis.values.policy_values import PolicyValues, value_policies
from pathdtr.estimation.policies.effect_modifiers import with_every_modifier
from pathdtr.estimation.policies.policy import treating_policies
from pathdtr.estimation.problem.problem import Problem


def earlier_values(analysis: Analysis, penalty_step: PenaltyStep) -> dict[int, PolicyValues]:
    """By the main evaluator, under the number of each stage but the last whose outcome is known."""
    problem, main = analysis.first.problem, analysis.options.evaluator
    policies = treating_policies(problem)
    values = {}
    for number, outcome in enumerate(problem.stage_outcomes[:-1], 1):
        if outcome is not None:
            model_of = partial(_ending_after, number)
            values[number] = value_policies(analysis, penalty_step, policies, [main], model_of)[
                main
            ][0]
    return values


def _ending_after(number: int, problem: Problem) -> Problem:
    outcome = problem.stage_outcomes[number - 1]
    assert outcome is not None
    problem = with_every_modifier(problem)
    return replace(problem, stages=problem.stages[:number], categories=outcome)
