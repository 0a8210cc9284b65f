"""Are an ordered treatment's levels told apart, where daily use helps and some-day use harms?"""

from dataclasses import replace
from functools import partial

import pandas as pd

import pathdtr
from pathdtr.basics.names import EVERYONE, NO_ONE
from pathdtr.simulation.generate import Generator
from pathdtr.simulation.mechanism import POLICIES, Cohort, Mechanism, simulate_cohort
from pathdtr.simulation.small_sample_studies import FAY, RECOMMENDED
from pathdtr.simulation.study import Measures, Setting, Study, Trials, fit

LEVELS = ("None", "Some days", "Daily")
# Daily vaping adds 1 to the log odds of quitting, and less than daily takes 0.4 away. The more
# dependent vape daily, and quit less.
OPPOSITE = Mechanism(young=1.0, old=1.0, some_days=-1.4, dependent_daily=0.4)
_NO_EFFECT = Mechanism(dependent_daily=0.4)
_LARGE, _PEOPLE_FOR_TRUTH = 100_000, 1_000_000
_THIRTY_REPLICATES = replace(FAY, replicates=tuple(f"weight{k}" for k in range(1, 31)))


def _stages(count: int) -> list["pathdtr.Stage"]:
    stages, history = [], list[str]()
    for j in range(1, count + 1):
        measured = [f"{name}{j}" for name in ("under35_", "daily", "dependence", "plan")]
        terms = " + ".join(measured + history)
        stage = pathdtr.Stage(
            treatment=f"vaping{j}",
            treatment_free=terms,
            propensity=terms,
            eligible=f"smoker{j} == 1",
            levels=LEVELS,
        )
        stages.append(stage)
        history.append(stage.treatment)
    return stages


def _table(cohort: Cohort) -> pd.DataFrame:
    """With the level of vaping at each wave, and abstinence at the last as the utility."""
    for wave in range(1, cohort.mechanism.waves):
        vaping = cohort.members[f"ecig{wave}"] + cohort.members[f"daily_ecig{wave}"]
        cohort = replace(cohort, members=cohort.members | {f"vaping{wave}": vaping})
    table = cohort.table("abstinent")
    return table if "utility" in table else table.assign(utility=table["abstinent"])


def _true_differences(cohort: Cohort) -> Measures:
    """What each level, at every stage, adds to the probability of abstinence."""
    untreated = cohort.under(lambda *_: 0).chance("abstinent")
    return {
        level: cohort.under(POLICIES[EVERYONE], every_day).chance("abstinent") - untreated
        for level, every_day in zip(LEVELS[1:], (False, True), strict=True)
    }


def _cohort(rng: Generator, size: int, stages: int, mechanism: Mechanism) -> Cohort:
    return simulate_cohort(rng, size, replace(mechanism, waves=stages + 1), members=1)


def _prepare(rng: Generator) -> dict[str, dict[str, Measures]]:
    truths = {}
    for stages in (1, 3):
        cohorts = (_cohort(rng, _PEOPLE_FOR_TRUTH // 10, stages, OPPOSITE) for _ in range(10))
        truths[str(stages)] = dict(pd.DataFrame(map(_true_differences, cohorts)).mean())
    return {"truths": truths}


def _against_no_one(fitted: "pathdtr.Fit") -> pd.DataFrame:
    rows = fitted.table("contrasts")
    return rows[rows["against"] == NO_ONE].set_index("policy")


def _large(rng: Generator, truths: dict[str, Measures], stages: int) -> Trials:
    table, truth = _table(_cohort(rng, _LARGE, stages, OPPOSITE)), truths[str(stages)]
    # Point estimates are all that a large sample is for. A few replicates keep it cheap.
    options = RECOMMENDED | {"rule": "estimated", "design": replace(FAY, replicates="weight[1-2]")}

    def by_level() -> Measures:
        points = 100 * _against_no_one(fit(table, _stages(stages), **options))["estimate"]
        measures = {f"Truth: {level}": 100 * truth[level] for level in truth}
        return measures | {f"Bias: {level}": points[level] - 100 * truth[level] for level in truth}

    return {"Three levels": by_level}


def _intervals(
    rng: Generator, truths: dict[str, Measures], stages: int, size: int, mechanism: Mechanism
) -> Trials:
    table = _table(_cohort(rng, size, stages, mechanism))
    truth = truths[str(stages)] if mechanism == OPPOSITE else dict.fromkeys(LEVELS[1:], 0.0)

    def score() -> Measures:
        options = RECOMMENDED | {"design": _THIRTY_REPLICATES, "inference": "auto"}
        fitted = fit(table, _stages(stages), **options)
        measures = {
            "Overall test rejects": float((fitted.table("overall")["p_value"] < 0.05).any())
        }
        for level, row in _against_no_one(fitted).loc[list(truth)].iterrows():
            # A sparse level's estimate may be withheld, or have no interval.
            measures[f"Has an interval: {level}"] = float(pd.notna(row["lower"]))
            if pd.notna(row["lower"]):
                measures[f"Coverage: {level}"] = float(row["lower"] <= truth[level] <= row["upper"])
                measures[f"Bias: {level}"] = 100 * (row["estimate"] - truth[level])
        return measures

    return {"Three levels": score}


def _settings(stages: int, name: str, share: float) -> list[Setting]:
    opposite = partial(_intervals, stages=stages, size=6000, mechanism=OPPOSITE)
    no_effect = partial(_intervals, stages=stages, size=800, mechanism=_NO_EFFECT)
    return [
        Setting(f"{name}, {_LARGE:,} people", partial(_large, stages=stages), share=0.03),
        Setting(f"{name}, 6,000 people", opposite, share),
        Setting(f"{name}, no effect, 800 people", no_effect, share),
    ]


STUDIES = {
    "levels": Study(
        "An ordered treatment: daily vaping helps, and vaping on some days harms",
        [*_settings(1, "One stage", share=1), *_settings(3, "Three stages", share=0.5)],
        [
            "Of smokers, about 11% vape on some days and 4% daily. Truths and biases are in "
            "percentage points of abstinence at the last wave, for a level at every stage against "
            f"none. The truths come from {_PEOPLE_FOR_TRUTH:,} people, under each policy in turn.",
            "Coverage is among the samples that were given an interval. To save time, intervals "
            "use 30 of the 100 replicate weights.",
        ],
        _prepare,
    )
}
