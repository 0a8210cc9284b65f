"""Stacked trials: the size and power of the household question, and intervals with no design."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import logit, ndtr

import pathdtr
from pathdtr.simulation.demo import PAIRS
from pathdtr.simulation.generate import Generator, household_table
from pathdtr.simulation.mechanism import Cohort, Mechanism, simulate_cohort
from pathdtr.simulation.path_like import shipped_stages, weight_columns
from pathdtr.simulation.small_sample_studies import FAY
from pathdtr.simulation.study import Measures, Setting, Study, Trials, fit

# With this dropout about 700 of the pairs stay to wave 4.
_PAIRS, _NO_EFFECT = 1100, Mechanism(uptake=1.3, dropout=0.027)
_OWN, _PARTNER = np.log(1.65), np.log(1.5)
_HELPS_ONESELF = replace(_NO_EFFECT, young=_OWN, old=_OWN)
# The demo's world has a strong direct effect, which depends on age, and no spillover. With this
# many pairs the three trials have as many rows as the demo's.
_AS_IN_THE_DEMO = replace(PAIRS.mechanism, smoking=1.0, dropout=_NO_EFFECT.dropout)
_PAIRS_IN_THE_DEMO = 4000
_AT_THE_START = ("under35_", "college", "daily", "ecig")
_PEOPLE, _ROWS_EACH, _ALIKE = 400, 4, 0.9


def stacked_trials(cohort: Cohort) -> pd.DataFrame:
    """The table that `starts` would make of a cohort of pairs, for the plan path_pairs_trials."""
    x, design, tables = cohort.members, weight_columns(cohort.weights, cohort.psu, True), []
    for start in range(1, cohort.mechanism.waves):
        columns = {name: x[name] for name in ("male", "white", "nonhispanic")}
        columns |= {f"{name}1": x[f"{name}{start}"] for name in _AT_THE_START}
        columns["ecig0"] = x[f"ecig{start - 1}"] if start > 1 else 0 * x["ecig1"]
        columns["plan_unasked1"] = x["plan_unasked1"] * (start == 1)
        columns["plan_stated1"] = x[f"plan{start}"] * (1 - columns["plan_unasked1"])
        columns["not_smoking2"] = 1 - x[f"smoker{start + 1}"]
        table = household_table(columns, utility=1 + columns["not_smoking2"].sum(axis=0), **design)
        in_trial = (x[f"smoker{start}"] & x[f"seen{start + 1}"]).all(axis=0)
        table = table.assign(start=start, pair=np.arange(len(table)))
        tables.append(table[in_trial].drop(columns=["household"], errors="ignore"))
    return pd.concat(tables, ignore_index=True)


def _fit(table: pd.DataFrame, plan: str, cluster: str | None = None) -> "pathdtr.Fit":
    """The tests below make orthogonal fits of their own, so the main fit can be the cheapest."""
    options = {"balancing": "none", "pseudo": "shift", "inference": "auto"}
    return fit(table, shipped_stages(plan), design=FAY, cluster=cluster, **options)


def _household_question(rng: Generator, mechanism: Mechanism, pairs: int = _PAIRS) -> Trials:
    table = stacked_trials(simulate_cohort(rng, pairs, mechanism))

    def score() -> Measures:
        effects = _fit(table, "path_pairs_trials", cluster="pair").table("members")
        effects = effects.query("member == 'either' and not other_treated")
        effects = effects.set_index(["effect", "measure"])
        direct, spillover = effects.loc["own", "odds_ratio"], effects.loc["partner", "odds_ratio"]
        difference = effects.loc["partner", "difference"]
        measures = {
            "Own effect found": direct["p_value"] < 0.05,
            "Partner's effect found": spillover["p_value"] < 0.05,
            "Partner's effect found, as a difference": difference["p_value"] < 0.05,
            "No test": np.isnan(direct["p_value"] + spillover["p_value"]),
            "Rows": len(table),
        }
        if not measures["No test"]:
            measures["Partner's log odds ratio"] = np.log(spillover["estimate"])
            measures["Its standard error"] = spillover["se"]
            measures["Partner's difference, points"] = 100 * difference["estimate"]
        return {name: float(value) for name, value in measures.items()}

    return {"path_pairs_trials": score}


def _three_stages(rng: Generator) -> Trials:
    cohort = simulate_cohort(rng, _PAIRS, _HELPS_ONESELF)
    table = cohort.table("abstinent")[cohort.members["seen4"].all(axis=0)]

    def score() -> Measures:
        p_value = _fit(table, "path_pairs").table("overall")["p_value"]
        return {
            "Overall test rejects": float((p_value < 0.05).any()),
            "No test": float(p_value.isna().all()),
            "Rows": float(len(table)),
        }

    return {"path_pairs": score}


def _coverage(table: pd.DataFrame, truth: float) -> Trials:
    stage = pathdtr.Stage("vapes", "young", propensity="young")

    def score(rows: pd.DataFrame, cluster: str | None) -> Measures:
        blip = fit(rows, stage, outcome="y", inference="auto", cluster=cluster).blips.iloc[0]
        return {"Coverage": float(blip["lower"] <= truth <= blip["upper"])}

    return {
        "With cluster": partial(score, table, "id"),
        "Rows taken as independent": partial(score, table.drop(columns="id"), None),
    }


def _home_rule(rng: Generator) -> Trials:
    """Vaping does nothing to whether a home is smoke-free, and both persist from wave to wave."""
    mechanism = replace(_NO_EFFECT, waves=7, vaping=1.0)
    x = {
        name: rows[0] for name, rows in simulate_cohort(rng, _PEOPLE, mechanism, 1).members.items()
    }
    tables = [
        pd.DataFrame(
            {"young": x[f"under35_{k}"], "vapes": x[f"ecig{k}"], "y": x[f"smokefree{k + 1}"]}
        )[x[f"smoker{k}"] & x[f"seen{k + 1}"] == 1]
        for k in range(1, mechanism.waves)
    ]
    return _coverage(pd.concat(tables).rename_axis("id").reset_index(), truth=0.0)


def _nearly_copies(rng: Generator) -> Trials:
    """Each row follows a logistic model exactly, but a person's rows share most of their luck."""

    def logistic_errors() -> np.ndarray:
        person, row = rng.normal(size=(_PEOPLE, 1)), rng.normal(size=(_PEOPLE, _ROWS_EACH))
        return np.asarray(logit(ndtr(np.sqrt(_ALIKE) * person + np.sqrt(1 - _ALIKE) * row)).ravel())

    young = np.repeat(rng.integers(2, size=_PEOPLE), _ROWS_EACH)
    vapes = (-1.5 + 0.5 * young + logistic_errors() > 0).astype(int)
    y = (-1 + 0.4 * young + _OWN * vapes + logistic_errors() > 0).astype(int)
    ids = np.repeat(np.arange(_PEOPLE), _ROWS_EACH)
    return _coverage(pd.DataFrame({"id": ids, "young": young, "vapes": vapes, "y": y}), _OWN)


STUDIES = {
    "trials": Study(
        "Stacked trials: size, power and coverage",
        [
            Setting("No effect, 1,100 pairs", partial(_household_question, mechanism=_NO_EFFECT)),
            Setting(
                "Own odds ratio 1.65, 1,100 pairs",
                partial(_household_question, mechanism=_HELPS_ONESELF),
                0.4,
            ),
            Setting("Own odds ratio 1.65, the pairs who stay", _three_stages, 0.2),
            Setting(
                "Partner's odds ratio 1.5, 1,100 pairs",
                partial(_household_question, mechanism=replace(_NO_EFFECT, partner=_PARTNER)),
                0.4,
            ),
            *(
                Setting(
                    f"The demo's own effect, {pairs:,} pairs",
                    partial(_household_question, mechanism=_AS_IN_THE_DEMO, pairs=pairs),
                    share,
                )
                for pairs, share in ((_PAIRS, 2.0), (_PAIRS_IN_THE_DEMO, 3.0))
            ),
            Setting("No design, the home's rule, 400 people", _home_rule, 0.4),
            Setting("No design, nearly copies, 400 people", _nearly_copies, 0.4),
        ],
        [
            "The pairs live in the world of the study `timing`, and about 700 stay to wave 4. Each "
            "survey has unequal weights, the same at every wave, and 100 Fay replicates. The "
            "outcome is abstinence. path_pairs has three stages, in the pairs who stayed.",
            "In the demo's world more people vape. It multiplies their own odds of quitting by 6 "
            "under 35 and by 0.7 from 35, and does nothing for the partner.",
            "With no design, the people have up to six rows each, whose outcome is a smoke-free "
            "home; or four rows, whose errors have a correlation of 0.9.",
        ],
    )
}
