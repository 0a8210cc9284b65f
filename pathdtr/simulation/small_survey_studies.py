"""Does the recommended plan, path_pairs, tell the truth with a few hundred pairs?"""

import warnings
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import pathdtr
from pathdtr.basics.arrays import Integers
from pathdtr.basics.names import EVERYONE, NO_ONE
from pathdtr.basics.seeds import generator
from pathdtr.simulation.generate import Generator
from pathdtr.simulation.mechanism import (
    POLICIES,
    UNASKED_IN_PATH,
    Cohort,
    Mechanism,
    Variables,
    simulate_cohort,
)
from pathdtr.simulation.path_like import shipped_plan, shipped_stages
from pathdtr.simulation.small_sample_studies import FAY, NO_EFFECT
from pathdtr.simulation.study import (
    UNSUPPRESSED,
    Measures,
    Setting,
    Study,
    Trials,
    claim_measures,
    difference_measures,
    fit,
    recommended,
)

_PLAN, _OUTCOME, _POPULATION = "path_pairs", "quit", 30_000
WORLDS = {
    NO_EFFECT: Mechanism(unasked=UNASKED_IN_PATH),
    "Benefit": Mechanism(young=0.7, old=0.7, unasked=UNASKED_IN_PATH),
    "Harm": Mechanism(young=-0.7, old=-0.7, unasked=UNASKED_IN_PATH),
    "Tailoring": Mechanism(young=0.7, old=-0.7, unasked=UNASKED_IN_PATH),
}
# All that the plan's rule can depend on at a wave, and every combination of their values.
_PROFILE_COLUMNS = ("under35_{}_s", "under35_{}_r", "smoker{}_s", "smoker{}_r")
_PROFILES = np.array(list(product((0, 1), repeat=len(_PROFILE_COLUMNS))))


def fit_plan(table: pd.DataFrame, **changes: Any) -> "pathdtr.Fit":
    plan = shipped_plan(_PLAN)
    options = plan["analysis"] | {"policies": plan["policies"]} | changes
    return fit(table, shipped_stages(_PLAN), design=FAY, inference="auto", **options)


@cache
def _population(world: str) -> Cohort:
    return simulate_cohort(generator(0, "population"), _POPULATION, WORLDS[world])


@cache
def _true_effects_of_everyone(world: str) -> tuple[float, float]:
    """Against treating no one: in the risk that both succeed, and in the share of members."""
    people = _population(world)
    treated, untreated = people.under(POLICIES[EVERYONE]), people.under(lambda *_: 0)
    return (
        treated.chance(_OUTCOME) - untreated.chance(_OUTCOME),
        treated.share(_OUTCOME) - untreated.share(_OUTCOME),
    )


def learned_choices(fitted: "pathdtr.Fit") -> Integers:
    """The estimated rule's treatments, as (stages, members, profiles)."""
    choices = []
    for stage in (1, 2, 3):
        grid = pd.DataFrame(_PROFILES, columns=[name.format(stage) for name in _PROFILE_COLUMNS])
        with warnings.catch_warnings(action="ignore"):  # The probabilities aren't wanted.
            choices.append(recommended(fitted, grid, stage=stage))
    return np.array(choices)


def true_gain(choices: Integers, people: Cohort) -> float:
    """What following the rule would add to the risk that both succeed, over observed practice."""

    def rule(x: Variables, wave: int) -> Integers | int:
        if wave > len(choices):  # Vaping at the last wave comes too late to matter.
            return 0
        profile = np.ravel_multi_index((*x[f"under35_{wave}"], *x[f"smoker{wave}"]), (2, 2, 2, 2))
        return np.asarray(choices[wave - 1][:, profile])

    return people.under(rule).chance(_OUTCOME) - people.chance(_OUTCOME)


def _draw(rng: Generator, world: str, pairs: int) -> pd.DataFrame:
    return simulate_cohort(rng, pairs, WORLDS[world]).table(_OUTCOME)


def _everyone(fitted: "pathdtr.Fit") -> pd.DataFrame:
    """Treating everyone against no one: first in the whole sample, and then in each subgroup."""
    rows = fitted.table("contrasts")
    rows = rows[(rows["policy"] == EVERYONE) & (rows["against"] == NO_ONE)]
    return rows.set_index("subgroup").reindex(["All", *(f"under35_1_h = {k}" for k in range(3))])


def _rule(fitted: "pathdtr.Fit") -> pd.Series:
    """The estimated rule against observed practice. It is blank if the table has no row."""
    return fitted.table("overall").reindex([0]).iloc[0]


def _accuracy(rng: Generator, world: str, pairs: int) -> Trials:
    table = _draw(rng, world, pairs)

    def score() -> Measures:
        fitted = fit_plan(table, **UNSUPPRESSED)
        everyone, rule = _everyone(fitted).loc["All"], _rule(fitted)
        gain = 0.0 if world == NO_EFFECT else true_gain(learned_choices(fitted), _population(world))
        of_both, of_members = _true_effects_of_everyone(world)
        limits = ["estimate", "lower", "upper"]
        members = everyone[[f"member_{column}" for column in limits]]
        return {
            **claim_measures(fitted),
            "Penalised": float(any("penalty was used" in text for text in fitted.warnings)),
            **difference_measures("rule", rule[["gain", "gain_lower", "gain_upper"]], gain),
            **difference_measures("everyone, both", everyone[limits], of_both),
            **difference_measures("everyone, members", members, of_members),
        }

    return {_PLAN: score}


def _whole_report(rng: Generator, pairs: int) -> Trials:
    """How often is an estimate left blank, under the plan's own `min_count`?"""
    table = _draw(rng, NO_EFFECT, pairs)

    def score() -> Measures:
        fitted = fit_plan(table)
        is_blank = _everyone(fitted)["estimate"].isna()
        return {
            "Blank: rule": float(pd.isna(_rule(fitted)["gain"])),
            "Blank: everyone": float(is_blank["All"]),
            "Blank: everyone, in a subgroup": float(is_blank.drop("All").mean()),
        }

    return {_PLAN: score}


# With each number of pairs, the share of the samples that it runs.
_SHARES = {
    NO_EFFECT: {350: 1.0, 700: 1 / 2},
    "Benefit": {700: 1 / 6, 3000: 1 / 8},
    "Harm": {700: 1 / 6},
    "Tailoring": {700: 1 / 6},
}
STUDIES = {
    "small": Study(
        "The plan path_pairs with a few hundred pairs, few of whom vape",
        [
            *(
                Setting(f"{world}, {n:,} pairs", partial(_accuracy, world=world, pairs=n), share)
                for world, shares in _SHARES.items()
                for n, share in shares.items()
            ),
            Setting("The whole report, 350 pairs", partial(_whole_report, pairs=350), 1 / 12),
        ],
        [
            "Each survey has unequal weights, 92 strata of two PSUs, and 100 Fay replicates. "
            "Vaping doubles the odds of quitting or trying to (benefit), halves them (harm), or "
            "doubles them under 35 and halves them from 35 (tailoring).",
            "The estimated rule is set against observed practice, and treating everyone against "
            "treating no one, in percentage points. 'Both' is the risk that both members succeed, "
            "and 'members' the share who do. A gain is claimed if the rule's interval is above 0.",
            f"A truth comes from running the same {_POPULATION:,} pairs under each rule or policy.",
            "Estimates are scored with min_count = 0, so that none is withheld. 'The whole report' "
            "has no effect and the plan's own min_count, and counts the estimates left blank.",
        ],
    )
}
