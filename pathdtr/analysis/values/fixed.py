"""The gains of regimes that are fixed in advance. No data chose them, so they need no
correction."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from pathdtr.analysis.inference.analysis import Adapt, Analysis
from pathdtr.analysis.inference.rule_learning import sampling
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.values.evaluator import Evaluator, Gain, Score, gain_df, observed_log_odds
from pathdtr.analysis.values.widening import holding_all
from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.estimation.formulas.conditions import holds
from pathdtr.estimation.methods.rules import as_received, given
from pathdtr.estimation.problem.policies import policy_conditions
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.value import Valued, value
from pathdtr.estimation.regime.weighting import Weighting, weigh
from pathdtr.survey.estimated import between_deviations
from pathdtr.survey.perturbations import perturbations
from pathdtr.survey.replicates import Replicates, no_replicates
from pathdtr.survey.variance import ReplicateVariance

# A regime gives each stage's configurations in a completed table. Then come the households of each
# subgroup.
Choices = Callable[[Problem], list[Integers]]
Groups = Callable[[Problem], Sequence[Flags | bool]]


class Gains(NamedTuple):
    over_practice: Gain
    over_no_one: Gain


def always(configuration: int) -> Choices:
    """Every household gets one configuration at every stage, as far as its members are eligible."""

    def choices(problem: Problem) -> list[Integers]:
        treated = problem.members.configurations[configuration]
        return [problem.members.configuration_of(s.eligible.T * treated) for s in problem.stages]

    return choices


def following(conditions: Sequence[str], problem: Problem) -> list[Integers]:
    """Each stage's configurations (n,), treating the eligible who meet its condition."""
    return [
        problem.members.configuration_of(((holds(own, problem.columns) == 1) & s.eligible).T * 1)
        for own, s in zip(conditions, problem.stages, strict=True)
    ]


def fixed_gains(analysis: Analysis, adapt: Adapt) -> tuple[list[Gains], dict[str, Gains]]:
    """What always giving each configuration would gain, and what each named policy would."""
    problem = analysis.problem
    policies = policy_conditions(problem.options, len(problem.stages))
    regimes = [always(k) for k in problem.members.each[1:]]
    regimes += [partial(following, conditions) for conditions in policies.values()]
    found = [by_group[0] for by_group in compare(analysis, partial(holding_all, adapt), regimes)]
    count = len(problem.members.each)
    return found[:count], dict(zip(policies, found[count:], strict=True))


def everyone_gain(analysis: Analysis, adapt: Adapt) -> Gain:
    """What treating everyone would gain over treating no one."""
    return compare(analysis, partial(holding_all, adapt), [always(-1)])[1][0].over_no_one


def compare(
    analysis: Analysis, adapt: Adapt, regimes: Sequence[Choices], groups: Groups = lambda _: [True]
) -> list[list[Gains]]:
    """The gains of treating no one and then of each regime, each within every group."""
    design = perturbations(sampling(analysis.setup), analysis.problem.options.seed)
    if analysis.replicated.kind == "none":
        design = no_replicates(design.base)
    regimes = [always(0), *regimes]
    tables = [Evaluator.of(analysis, part, adapt, as_received) for part in analysis.parts]
    title, first = "Valuing fixed regimes in each imputation", tables[0]
    by_table = analysis.runner.each(title, partial(_scores, design, regimes, groups), tables)

    def gains(k: int, g: int) -> Gains:
        group, choices = groups(first.problem)[g], regimes[k](first.problem)
        observed = observed_log_odds(analysis, lambda problem: groups(problem)[g])
        no_one = observed + np.mean([scores[0, g].gain[0] for scores in by_table], axis=0)
        over_practice = _pooled([scores[k, g] for scores in by_table], observed, design.variance)
        over_no_one = _pooled([s[k, g].against(s[0, g]) for s in by_table], no_one, design.variance)
        return Gains(
            first.guarded(over_practice, analysis.setup, choices, None, group),
            first.guarded(over_no_one, analysis.setup, choices, regimes[0](first.problem), group),
        )

    return [[gains(k, g) for g in range(len(groups(first.problem)))] for k in range(len(regimes))]


def _pooled(scores: Sequence[Score], observed: Floats, spread: ReplicateVariance) -> Gain:
    """Rubin's rules, from each table's scores in the full sample and the replicates."""

    def errors(tables: list[Floats]) -> Floats:
        within = np.vstack([spread.deviations(rows) for rows in tables]) / np.sqrt(len(tables))
        return np.vstack([within, between_deviations(np.array([rows[0] for rows in tables]))])

    estimate = np.mean([score.gain[0] for score in scores], axis=0)
    own = errors([score.gain for score in scores])
    df = gain_df(own, own[-len(scores) :], len(scores), spread.df)
    return Gain(estimate, own, observed, errors([score.observed for score in scores]), df)


def _scores(
    design: Replicates, regimes: Sequence[Choices], groups: Groups, table: Evaluator, runner: Runner
) -> dict[tuple[int, int], Score]:
    """Each regime's score in each group of one table: the full sample's, then the replicates'."""
    problem, full, practice = table.problem, table.full, table.anchor
    rules, masks = [given(choices(problem)) for choices in regimes], groups(problem)
    with runner.full_sample():
        anchors = [value(problem, full, rule, practice, practice) for rule in rules]

    def scored(weighting: Weighting, found: list[Valued]) -> dict[tuple[int, int, str], Floats]:
        return {
            (k, g, part): rows
            for (k, own), (g, group) in product(enumerate(found), enumerate(masks))
            for part, rows in vars(Score.of(problem, weighting, own, group)).items()
        }

    def task(weights: Floats, _: range) -> dict[tuple[int, int, str], Floats]:
        weighting, found = weigh(problem, weights, full), list[Valued]()
        for rule, anchor in zip(rules, anchors, strict=True):
            found.append(value(problem, weighting, rule, anchor, found[0] if found else None))
        return scored(weighting, found)

    rows = runner.replicate("Valuing fixed regimes", task, design, scored(full, anchors))
    treated = [np.any(choices(problem), axis=0) for choices in regimes]

    def score(k: int, g: int) -> Score:
        # Else the refitting would leave a trace of a difference, with a p-value of its own.
        k = k if (treated[k] & masks[g]).any() else 0
        return Score(rows[k, g, "observed"], rows[k, g, "gain"])

    return {(k, g): score(k, g) for k, g, _ in rows}
