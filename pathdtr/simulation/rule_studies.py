"""When is a rule stated? The shipped plans, where one effect holds for all, and in the demos."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import pathdtr
from pathdtr.simulation.demo import PAIRS, PEOPLE, PEOPLE_WITH_LEVELS, Demo
from pathdtr.simulation.generate import Generator
from pathdtr.simulation.mechanism import UNASKED_IN_PATH, Mechanism, simulate_cohort
from pathdtr.simulation.path_like import shipped_plan, shipped_stages
from pathdtr.simulation.small_sample_studies import FAY, RECOMMENDED
from pathdtr.simulation.study import Measures, Setting, Study, Trials, fit

_SAME_FOR_ALL = Mechanism(young=1.0, old=1.0, unasked=UNASKED_IN_PATH, vaping=0.6)
# Surveys for the trials: files like the demos', with that effect. For people it is daily vaping's.
_PAIRS_ALIKE = replace(PAIRS, homes=1100, mechanism=_SAME_FOR_ALL)
_PEOPLE_ALIKE = replace(
    PEOPLE,
    homes=2000,
    mechanism=replace(_SAME_FOR_ALL, some_days=PEOPLE_WITH_LEVELS.mechanism.some_days),
)


def _smokers(rng: Generator, mechanism: Mechanism, size: int, members: int) -> pd.DataFrame:
    """About `size` rows in which all smoke at wave 1, with the columns that the plans name."""
    cohort = simulate_cohort(rng, round(size / mechanism.smoking**members), mechanism, members)
    table = cohort.table("quit")[cohort.members["smoker1"].all(axis=0)]
    if members == 2:
        return table
    derived = {f"dependent{wave}": table[f"dependence{wave}"] >= 3 for wave in (1, 2, 3)}
    derived |= {"under25": table["age1"] < 25, "over54": table["age1"] > 54}
    return table.assign(utility=table["abstinent"], **{k: 1 * x for k, x in derived.items()})


def _what_is_stated(fitted: "pathdtr.Fit", true_rule_is_tailored: bool) -> Measures:
    rules = fitted.table("rules")
    every_stage = rules["stage"].unique()
    stages = dict(list(rules.dropna(subset="stated").groupby("stage")))
    is_tailored = [rows["stated"].nunique() > 1 for rows in stages.values()]
    measures = {"Tailored rule stated": any(is_tailored), "Any rule stated": bool(stages)}
    if true_rule_is_tailored:
        is_true = [_treats_the_young_alone(rows, number) for number, rows in stages.items()]
        measures["True rule stated, and no other"] = bool(stages) and all(is_true)
        measures["Another rule stated"] = not all(is_true)
        measures |= {f"Stated at stage {number}": number in stages for number in every_stage}
    return {name: float(value) for name, value in measures.items()}


def _treats_the_young_alone(rules: pd.DataFrame, stage: object) -> bool:
    """Where vaping has levels, the young must be given the best, which is daily."""
    young = rules.filter(regex=f"^under35_{stage}").astype(int).astype(str)
    stated = rules["stated"].replace({"(None)": "(0)", "(Daily)": "(1)"})
    return bool((stated == "(" + young.agg(",".join, axis=1) + ")").all())


def _rule_of(plan: str, table: pd.DataFrame, mechanism: Mechanism) -> Trials:
    is_tailored = mechanism.young != mechanism.old
    options = shipped_plan(plan)["analysis"] | {"design": FAY, "inference": "auto"}
    if is_tailored:
        options["policies"] = shipped_plan(plan)["policies"]
    else:  # Subgroups take time, and can only withdraw a rule.
        del options["subgroups"]
    return {plan: lambda: _what_is_stated(fit(table, shipped_stages(plan), **options), is_tailored)}


def _sample(rng: Generator, mechanism: Mechanism, size: int, members: int) -> Trials:
    plan = "path_pairs" if members == 2 else "path_people"
    return _rule_of(plan, _smokers(rng, mechanism, size, members), mechanism)


def _trials_of_demo(rng: Generator, demo: Demo, plan: str) -> pd.DataFrame:
    """A new survey like the demo's, as the plan's codebook reads it."""
    files, keys = demo.tables(rng), shipped_plan(plan)
    with TemporaryDirectory() as folder:
        for number, table in files.items():
            table.to_parquet(Path(folder, f"36000-{number}-Data.parquet"), index=False)
        panel = pathdtr.read_panel(folder, keys["codebook"])
        if demo.members == 1:
            return panel.people(stages=shipped_stages(plan), **keys["people"])
        return panel.households(stages=shipped_stages(plan), **keys["households"])


def _trials_sample(rng: Generator, demo: Demo, plan: str) -> Trials:
    return _rule_of(plan, _trials_of_demo(rng, demo, plan), demo.mechanism)


def _one_stage(rng: Generator, size: int) -> Trials:
    """Three variables, one of them continuous, give chance many rules to choose from."""
    a, male, daily = rng.integers(2, size=(3, size))
    age = rng.integers(18, 80, size)
    log_odds = -0.5 + 0.4 * a - 0.5 * daily + 0.01 * (age - 45)
    table = pd.DataFrame({"a": a, "male": male, "daily": daily, "age": age})
    table["utility"] = 1 * (log_odds + rng.logistic(size=size) > 0)
    stage = pathdtr.Stage("a", "male + daily + age", blip="male + daily + age")
    options = RECOMMENDED | {"inference": "auto"}
    return {"One stage": lambda: _what_is_stated(fit(table, stage, **options), False)}


def _setting(name: str, mechanism: Mechanism, size: int, members: int, share: float) -> Setting:
    sample = partial(_sample, mechanism=mechanism, size=size, members=members)
    return Setting(f"{name}, {size:,} {'pairs' if members == 2 else 'people'}", sample, share)


STUDIES = {
    "tailoring": Study(
        "Is a tailored rule stated where the effect is the same for all?",
        [
            Setting("Three tailoring variables, 1,500 people", partial(_one_stage, size=1500)),
            _setting("Three stages", _SAME_FOR_ALL, 2000, members=1, share=1.0),
            _setting("Three stages", _SAME_FOR_ALL, 700, members=2, share=1.0),
            Setting(
                "Stacked trials, 2,000 people",
                partial(_trials_sample, demo=_PEOPLE_ALIKE, plan="path_people_trials"),
                0.5,
            ),
            Setting(
                "Stacked trials, 1,100 pairs",
                partial(_trials_sample, demo=_PAIRS_ALIKE, plan="path_pairs_trials"),
                0.5,
            ),
        ],
        [
            "With one stage, the odds ratio is 1.5 for all. Elsewhere, vaping multiplies every "
            "smoker's odds of quitting by the next wave by 2.7. In the people's trials, vaping on "
            "some days has half that odds ratio."
        ],
    ),
    "demos": Study(
        "Do the demos state the true rule?",
        [
            *(
                _setting("The demo", demo.mechanism, demo.analysed, demo.members, share=1.0)
                for demo in (PAIRS, PEOPLE)
            ),
            *(
                Setting(f"The demo of {plan}", partial(_trials_sample, demo=demo, plan=plan))
                for demo, plan in (
                    (PAIRS, "path_pairs_trials"),
                    (PEOPLE_WITH_LEVELS, "path_people_trials"),
                )
            ),
        ],
        [
            "The true rule is to treat the smokers under 35, since the others have no benefit. "
            "With levels, it is to treat them daily. A sample for stages has about as many "
            "complete rows as the demo's files leave. One for trials is a new set of those files."
        ],
    ),
}
