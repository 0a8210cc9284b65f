"""Studies of the further analyses: imputation, own and partner effects, and the cut-points."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import pathdtr
from pathdtr.simulation.generate import Generator, draw_treatments, draw_utility, household_table
from pathdtr.simulation.path_like import history_stages, simulate_survey, thin_world
from pathdtr.simulation.small_sample_studies import FAY, RECOMMENDED
from pathdtr.simulation.study import Measures, Setting, Study, Trials, fit, term_measures

_EFFECT = 0.4


def missing_confounder(
    rng: Generator, households: int, binary: bool, effect: float = _EFFECT
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The whole table, and the same with x_s missing at random given treatment and outcome."""
    x = rng.normal(size=households) + rng.normal(size=(2, households))
    x = (x > 0).astype(float) if binary else x / 2
    a = draw_treatments(rng, x - 0.8, np.full(households, 0.5))
    utility = draw_utility(rng, 0.8 * x.sum(axis=0) + effect * a.sum(axis=0), (0.3, 1.8))
    whole = household_table({"x": x, "a": a}, utility=utility)
    lost = rng.random(households) < expit(-1.8 + 2.2 * a[0] * (utility > 1))
    return whole, whole.assign(**{name: whole[name].mask(lost) for name in ("x_s", "x_h")})


def _imputation(rng: Generator, binary: bool, effect: float) -> Trials:
    whole, seen = missing_confounder(rng, 1000, binary, effect)
    stage, seed = pathdtr.Stage("a", "x_s + x_r", propensity="x"), int(rng.integers(2**31))

    def score(table: pd.DataFrame, **options: int) -> Measures:
        fitted = fit(table, stage, balancing="orthogonal", inference="auto", seed=seed, **options)
        measures = term_measures(fitted.blips, (effect, effect, 0))
        if not effect:
            found = fitted.table("overall").iloc[0]
            measures["Reported gain"] = found["gain"]
            measures["Gain claimed"] = float(found["gain_lower"] > 0)
            measures["Overall test rejects"] = float(found["p_value"] < 0.05)
        return measures

    return {
        "Nothing missing": partial(score, whole),
        "Complete cases": partial(score, seen.dropna()),
        "20 imputations": partial(score, seen, imputations=20),
    }


def _joint(rng: Generator, psus: int) -> Trials:
    """No effect, and five tailoring variables that are each missing in a third of households."""
    names, x = " + ".join("uvwxy"), rng.normal(size=(5, 600))
    seen = dict(zip("uvwxy", np.where(rng.random(x.shape) < 1 / 3, np.nan, x), strict=True))
    treated, psu = rng.integers(2, size=(2, 600)), np.arange(600) % psus
    table = household_table(
        {"a": treated}, utility=draw_utility(rng, x[0] / 2, (0, 1.5)), psu=psu, **seen
    )
    design = pathdtr.SurveyDesign(method="jk1", psu="psu")

    def score() -> Measures:
        options = {"design": design, "inference": "auto", "balancing": "none", "imputations": 10}
        fitted = fit(table, pathdtr.Stage("a", names, names), **options)
        return {
            "Test of a part rejects": float(fitted.table("tests")["p_value"][0] < 0.05),
            "Overall test rejects": float(fitted.table("overall")["p_value"][0] < 0.05),
            "Cuts test rejects": float(fitted.table("cuts")["test_p_value"][0] < 0.05),
        }

    return {"10 imputations": score}


def spillover(rng: Generator, households: int, own: float, partner: float) -> pd.DataFrame:
    """A sixth of people are treated, and each has a logistic outcome."""
    x = rng.integers(2, size=(2, households)).astype(float)
    a = draw_treatments(rng, x - 2.2, np.full(households, 0.8))
    quit_ = draw_treatments(rng, 0.6 * x - 1.2 + own * a + partner * a[::-1], np.ones(households))
    return household_table({"x": x, "a": a, "quit": quit_}, utility=1 + quit_.sum(axis=0))


def _members(rng: Generator, own: float, partner: float) -> Trials:
    stage = pathdtr.Stage("a", "x_s + x_r", "x_s", "x_r", propensity="x")

    def score() -> Measures:
        table = fit(spillover(rng, 700, own, partner), stage, inference="auto").table("members")
        measures = {}
        for row in table.query("member == 'either' and not other_treated").itertuples():
            effect, base = own if row.effect == "own" else partner, np.array([-1.2, -0.6])
            truth = np.exp(effect)
            if row.measure == "difference":
                truth = (expit(base + effect) - expit(base)).mean()
            name = f"{row.effect}, {row.measure.replace('_', ' ')}"
            measures[f"Coverage, {name}"] = float(row.lower <= truth <= row.upper)
            if row.measure == "difference":
                measures[f"Bias, {name}"] = row.estimate - truth
        return measures

    return {"Members": score}


def clustered_cuts(rng: Generator, effect: float) -> pd.DataFrame:
    """Places differ in who is treated and in the upper cut-point, which alone has the `effect`."""
    psu = np.repeat(np.arange(60), 50)
    keen, gap = rng.normal(size=(2, 60))[:, psu]
    a = draw_treatments(rng, np.tile(2 * keen - 0.5, (2, 1)), np.zeros(len(psu)))
    latent = rng.logistic(size=len(psu))
    utility = 1 + (latent > 0) + (latent > np.exp(0.3 + 0.7 * gap - effect * a.sum(axis=0)))
    return household_table({"a": a}, utility=utility, psu=psu)


def _cuts(rng: Generator, effect: float) -> Trials:
    design = pathdtr.SurveyDesign(method="jk1", psu="psu")

    def score() -> Measures:
        fitted = fit(
            clustered_cuts(rng, effect), pathdtr.Stage("a"), design=design, inference="auto"
        )
        return {
            "Cuts test rejects": float(fitted.table("cuts")["test_p_value"][0] < 0.05),
            "Brant test rejects": float(fitted.brant["p_value"][0] < 0.05),
        }

    return {"Cuts": score}


def _nothing(rng: Generator, households: int, vaping: float = 0, rarity: float = 0) -> Trials:
    """The whole of path_recommended's report, where no treatment does anything.

    `vaping` is added to the log odds of treatment, and `rarity` taken from those of the outcome.
    """
    world = thin_world(np.zeros(6))
    world = replace(world, thresholds=tuple(cut + rarity for cut in world.thresholds))
    world = replace(world, vaping=tuple(intercept + vaping for intercept in world.vaping))

    def score() -> Measures:
        table = simulate_survey(rng, households, world=world).table()
        fitted = fit(table, history_stages(), design=FAY, inference="auto", draws=1, **RECOMMENDED)
        members, cuts = fitted.table("members"), fitted.table("cuts")
        found = fitted.table("overall").iloc[0]
        small = {
            "Members' odds ratios": members.query("measure == 'odds_ratio'")["p_value"],
            "Members' differences": members.query("measure == 'difference'")["p_value"],
            "Cuts tests": cuts["test_p_value"],
            "Blips at a cut": cuts["p_value"],
            "Blips": fitted.blips["p_value"],
            "Tests of a part": fitted.table("tests")["p_value"],
        }
        return {f"{name}, p < 0.05": float((p < 0.05).mean()) for name, p in small.items()} | {
            "Overall test rejects": float(found["p_value"] < 0.05),
            "Gain claimed": float(found["gain_lower"] > 0),
        }

    return {"Recommended": score}


STUDIES = {
    "imputation": Study(
        "A confounder that is missing at random, 1,000 households",
        [
            Setting("Binary", partial(_imputation, binary=True, effect=_EFFECT), violins=True),
            Setting("Continuous", partial(_imputation, binary=False, effect=_EFFECT)),
            Setting("Binary, no effect", partial(_imputation, binary=True, effect=0.0), 0.5),
        ],
        ["It is missing for a quarter of households, mostly treated ones with a good outcome."],
    ),
    "joint": Study(
        "Joint tests after imputation, with no effect and 600 households",
        [Setting(f"{psus} PSUs", partial(_joint, psus=psus)) for psus in (16, 60)],
        ["The part has six terms, and the overall and Cuts tests eight. Each should reject in 5%."],
    ),
    "referee": Study(
        "Own and partner effects, and the test of proportional odds",
        [
            Setting("Spillover, 700 pairs", partial(_members, own=0.7, partner=0.5)),
            Setting("No spillover, 700 pairs", partial(_members, own=0.7, partner=0.0)),
            Setting("Clustered, proportional odds", partial(_cuts, effect=0.0)),
            Setting("Clustered, an effect at one cut", partial(_cuts, effect=0.4), 0.4),
            Setting("No effect, 700 pairs", partial(_nothing, households=700), 0.6),
            Setting("No effect, 350 pairs", partial(_nothing, households=350), 0.6),
            Setting("No effect, 3% treated", partial(_nothing, households=700, vaping=-1.6), 0.6),
            Setting("No effect, rare outcome", partial(_nothing, households=700, rarity=1.6), 0.6),
            Setting(
                "No effect, both rare",
                partial(_nothing, households=700, vaping=-1.6, rarity=1.6),
                0.6,
            ),
        ],
        ["The last five settings fit path_recommended's model to surveys that are drawn from it."],
    ),
}
