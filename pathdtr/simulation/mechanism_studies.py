"""Is the question sound? The shipped plans, in a world that is not drawn from their models."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import pathdtr
from pathdtr.basics.seeds import generator
from pathdtr.simulation.generate import Generator
from pathdtr.simulation.mechanism import Mechanism, simulate_cohort
from pathdtr.simulation.path_like import shipped_plan, shipped_stages
from pathdtr.simulation.small_sample_studies import FAY, RECOMMENDED
from pathdtr.simulation.study import (
    UNSUPPRESSED,
    Measures,
    Setting,
    Study,
    Trials,
    claim_measures,
    difference_measures,
    fit,
)

_NO_EFFECT, _BY_AGE, _HELPS = Mechanism(uptake=1.3), Mechanism(0.7, -0.5), Mechanism(0.5, 0.5)
_LARGE, _POPULATION = 60_000, 400_000
_YOUNG, _EVERYONE, _AGE = "Under 35 only", "Treat everyone", "under35_1"
_OUTCOMES = {"quit": "quit or tried", "abstinent": "abstinent"}
_ORDINAL, _BINARY = {"Ordinal": "utility"}, {"Binary": "best"}
# Point estimates are all that a large sample is for. A few replicates keep the rule's value cheap.
_WITHOUT_ERRORS = {"design": replace(FAY, replicates="weight[1-4]"), "rule": "estimated"}


def _people_stages() -> list["pathdtr.Stage"]:
    stages, history = [], ""
    for j in (1, 2, 3):
        terms = f"male + white + under35_{j} + college{j} + daily{j} + dependence{j} + plan{j}"
        terms += f" + smokefree{j}{history}"
        smokes, young = f"smoker{j} == 1", f"under35_{j}"
        stage = pathdtr.Stage(f"ecig{j}", terms, propensity=terms, eligible=smokes, blip=young)
        stages.append(stage)
        history += f" + ecig{j}"
    return stages


def _draw(
    rng: Generator, mechanism: Mechanism, size: int, members: int, outcome: str
) -> pd.DataFrame:
    """The column `best` is 1 if every member has the outcome."""
    cohort = simulate_cohort(rng, size, mechanism, members)
    return cohort.table(outcome).assign(best=cohort.members[outcome].all(axis=0).astype(int))


def _fit(table: pd.DataFrame, stages: Any, **options: Any) -> "pathdtr.Fit":
    errors = _WITHOUT_ERRORS if len(table) >= _LARGE else {"design": FAY, "inference": "auto"}
    return fit(table, stages, draws=1, **{**RECOMMENDED, **errors, **options})


def _odds_ratios(rng: Generator, outcome: str) -> Trials:
    table = _draw(rng, _NO_EFFECT, _LARGE, 2, outcome).assign(Intercept=1)

    def score(plan: str, stages: int = 3) -> Measures:
        options = {key: shipped_plan(plan)["analysis"][key] for key in ("balancing", "pseudo")}
        blips = _fit(table, shipped_stages(plan)[:stages], **options).blips
        alone = blips[blips["component"] != "both"]
        means = alone["estimate"] * table[alone["term"]].mean().to_numpy() / 2
        return {f"Odds ratio, stage {j}": np.exp(x.sum()) for j, x in means.groupby(alone["stage"])}

    plans = ("path_pairs", "path_recommended", "path_with_history", "path_paper")
    return {plan: partial(score, plan) for plan in plans} | {
        "path_recommended, waves 2 and 3 only": partial(score, "path_recommended", 2)
    }


def _no_effect(rng: Generator, size: int, members: int, outcome: str) -> Trials:
    table = _draw(rng, _NO_EFFECT, size, members, outcome)
    if members == 1:
        return {"People": lambda: claim_measures(_fit(table, _people_stages(), outcome="best"))}
    return {"path_pairs": lambda: claim_measures(_fit(table, shipped_stages("path_pairs")))}


@cache
def _truths(mechanism: Mechanism, members: int, outcome: str) -> dict[tuple[str, str], float]:
    """By policy and subgroup, as the table of contrasts names them."""
    people = simulate_cohort(generator(0, "population"), _POPULATION, mechanism, members)
    truths = {(_EVERYONE, "All"): people.contrast(_EVERYONE, outcome)}
    if mechanism == _BY_AGE:
        truths[_YOUNG, "All"], young = people.contrast(_YOUNG, outcome), people.members[_AGE].sum(0)
        for k in range(members + 1):
            truths[_EVERYONE, f"{_AGE}_h = {k}"] = people.contrast(_EVERYONE, outcome, young == k)
    return truths


def _contrasts(fitted: "pathdtr.Fit", truths: dict[tuple[str, str], float]) -> Measures:
    rows = fitted.table("contrasts").query("against == 'Treat no one'")
    rows, measures = rows.set_index(["policy", "subgroup"]).reindex(list(truths)), Measures()
    differences = rows[["estimate", "lower", "upper"]].to_numpy()
    for ((policy, group), truth), difference in zip(truths.items(), differences, strict=True):
        measures |= difference_measures(f"{policy}, {group}", difference, truth)
    return measures


def _by_age(rng: Generator, size: int) -> Trials:
    table = _draw(rng, _BY_AGE, size, 2, "quit")
    stages = [replace(stage, blip=None) for stage in shipped_stages("path_pairs")]
    named = {"policies": shipped_plan("path_pairs")["policies"], "subgroups": [_AGE]}

    def score(outcome: str) -> Measures:
        fitted = _fit(table, stages, outcome=outcome, **named, **UNSUPPRESSED)
        return _contrasts(fitted, _truths(_BY_AGE, 2, "quit"))

    outcomes = _ORDINAL | _BINARY if size >= _LARGE else _ORDINAL
    return {method: partial(score, outcome) for method, outcome in outcomes.items()}


def _helps(rng: Generator, size: int, members: int, outcomes: dict[str, str]) -> Trials:
    table = _draw(rng, _HELPS, size, members, "abstinent")
    stages = _people_stages() if members == 1 else shipped_stages("path_pairs")

    def score(outcome: str) -> Measures:
        fitted = _fit(table, stages, outcome=outcome, **UNSUPPRESSED)
        measures = _contrasts(fitted, _truths(_HELPS, members, "abstinent"))
        return measures | (claim_measures(fitted) if size < _LARGE else {})

    return {method: partial(score, outcome) for method, outcome in outcomes.items()}


_NOTES = [
    "Each survey has unequal weights, 92 strata of two PSUs, and 100 Fay replicates. With no "
    "effect, 35% of recent quitters vape. Where vaping helps everyone, it multiplies the odds of "
    "quitting by 1.65, and the outcome is abstinence.",
    "A contrast is the risk difference for the best outcome, against treating no one, in "
    f"percentage points. Its truth comes from running {_POPULATION:,} homes under each policy. "
    "'Binary' fits the best outcome alone. No contrast is withheld: min_count is 0.",
]
STUDIES = {
    "timing": Study(
        "Pairs who vape, quit and relapse: is the question sound?",
        [
            *(
                Setting(
                    f"No effect, {words}, {_LARGE:,} pairs", partial(_odds_ratios, outcome=o), 0.005
                )
                for o, words in _OUTCOMES.items()
            ),
            *(
                Setting(
                    f"No effect, {words}, {n} pairs",
                    partial(_no_effect, size=n, members=2, outcome=o),
                )
                for o, words in _OUTCOMES.items()
                for n in (350, 700)
            ),
            *(
                Setting(f"Helps the young, harms the old, {n:,} pairs", partial(_by_age, size=n), s)
                for n, s in ((_LARGE, 0.01), (700, 1 / 3))
            ),
            *(
                Setting(
                    f"Helps everyone, {n:,} pairs",
                    partial(_helps, size=n, members=2, outcomes=_ORDINAL | _BINARY),
                    share,
                )
                for n, share in ((_LARGE, 0.005), (700, 1 / 6))
            ),
        ],
        [*_NOTES, "An odds ratio is for treating one member, averaged over members and ages."],
    ),
    "people": Study(
        "Single people, beside 700 pairs",
        [
            *(
                Setting(
                    f"No effect, {n:,} people",
                    partial(_no_effect, size=n, members=1, outcome="abstinent"),
                )
                for n in (1000, 6000)
            ),
            *(
                Setting(
                    f"Helps everyone, {n:,} {units}",
                    partial(_helps, size=n, members=members, outcomes=outcomes),
                    share,
                )
                for n, units, members, outcomes, share in (
                    (1000, "people", 1, _BINARY, 1.0),
                    (6000, "people", 1, _BINARY, 0.5),
                    (700, "pairs", 2, _ORDINAL, 0.25),
                )
            ),
        ],
        _NOTES,
    ),
}
