"""Studies of the options that are pathdtr's own: when each helps, and when it doesn't."""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from types import ModuleType

import numpy as np
import pandas as pd
from scipy.special import expit

import pathdtr
from pathdtr.basics.arrays import Floats
from pathdtr.simulation import one_stage, two_stage
from pathdtr.simulation.generate import Generator, draw_treatments, draw_utility, household_table
from pathdtr.simulation.one_stage import LINEAR_FREE, Covariates, linear_free, paper_free, stage
from pathdtr.simulation.paper_studies import RULE_NOTE
from pathdtr.simulation.study import (
    Measures,
    Setting,
    Study,
    Trials,
    fit,
    shared_fits,
    term_measures,
)

_DOZEN = " + ".join(f"x{k}_{member}" for k in range(1, 7) for member in "sr")


def _wavy_free(x: Covariates) -> Floats:
    (s, r), (flag_s, flag_r) = x["x1"], x["x3"]
    return np.asarray(
        1.5 * np.sin(7 * s) + 4 * np.abs(r - 0.4) + 3 * s * flag_r - 2 * flag_s * flag_r - 1
    )


def _three_way_free(x: Covariates) -> Floats:
    """Beyond the reach of splines and pairwise products."""
    return np.asarray(1.3 + 12 * (x["x1"] - 0.5).prod(axis=0) * (2 * x["x3"][0] - 1))


def _flexible(
    rng: Generator,
    households: int,
    free: Callable[[Covariates], Floats],
    formula: str = LINEAR_FREE,
) -> Trials:
    sample = one_stage.simulate(rng, households, free, extra_covariates=2)
    methods = ("overlap", "adjusted")
    fits = {
        name: shared_fits(sample.table, stage(formula, flexible=name == "flexible"), methods)
        for name in ("linear", "flexible")
    }

    def score(name: str, method: str) -> Measures:
        return sample.score(fits[name](method))

    return {
        f"{name}, {method}": partial(score, name, method) for name in fits for method in methods
    }


def _shift(rng: Generator, households: int) -> Trials:
    sample, stages = two_stage.simulate(rng, households), two_stage.stages(1)

    @cache
    def oracle() -> pd.DataFrame:
        return fit(sample.table.assign(utility=sample.ideal_utility), stages[0]).blips

    def score(pseudo: str) -> Measures:
        blips = fit(sample.table, stages, pseudo=pseudo, draws=1).blips.query("stage == 1")
        gap = blips["estimate"] - oracle()["estimate"]
        return term_measures(blips, two_stage.TRUTH) | {"RMSE from the oracle": (gap**2).mean()}

    trials: dict = {pseudo: partial(score, pseudo) for pseudo in ("expected", "shift")}
    return trials | {"oracle": lambda: term_measures(oracle(), two_stage.TRUTH)}


def _incomplete(rng: Generator, cause: str) -> Trials:
    """Treatment helps only where z is 1, but the blip model averages over z."""
    households = 2000
    x, z = rng.normal(size=(2, households)), rng.binomial(1, 0.5, households)
    a = draw_treatments(rng, 0.4 * x, np.full(households, 0.4))
    utility = draw_utility(rng, 0.4 * x.sum(axis=0) + 1.2 * z * a.sum(axis=0), (-0.2, 1.4))
    table = household_table({"x": x, "a": a}, z=z, utility=utility)
    risk = {
        "chance": np.full(households, -0.5),
        "baseline": -2 + 2.5 * z + 0.2 * x.sum(axis=0),
        "outcome": -1.5 + 2 * (utility == 1) * a[0],
    }[cause]
    seen = table.assign(utility=np.where(rng.random(households) < expit(risk), np.nan, utility))
    model = pathdtr.Stage("a", "x_h + z", propensity="x")

    def score(data: pd.DataFrame, **options: str) -> Measures:
        return term_measures(fit(data, model, **options).blips, fit(table, model).blips["estimate"])

    return {
        "Complete cases": partial(score, seen.dropna()),
        "Completeness weights": partial(score, seen, completeness="x_h + z"),
    }


def _symmetric(rng: Generator, truth: tuple[float, ...]) -> Trials:
    sample = one_stage.simulate(rng, 1000, linear_free, truth=truth)
    return {
        "Usual": lambda: sample.score(fit(sample.table, stage()).blips),
        "Symmetric": lambda: sample.score(fit(sample.table, stage(), symmetric=True).blips),
    }


def _levels(rng: Generator, thresholds: tuple[float, ...]) -> Trials:
    def curved(x: Covariates) -> Floats:
        return np.asarray(linear_free(x) + 2 * (x["x1"] ** 2).sum(axis=0) - 1.5)

    sample = one_stage.simulate(rng, 3000, curved, thresholds=thresholds)
    return {"adjusted": lambda: sample.score(fit(sample.table, stage(), inference="auto").blips)}


def scikit_learn(module: str) -> ModuleType:
    try:
        return import_module(f"sklearn.{module}")
    except ImportError:
        raise pathdtr.PathdtrError(
            "This study needs scikit-learn: pathdtr's `learn` extra."
        ) from None


def confounded_by_a_curve(rng: Generator, households: int, curved: bool) -> one_stage.Sample:
    """The outcome depends on x2 squared, which only a treatment model can allow for here."""

    def free(x: Covariates) -> Floats:
        return np.asarray(linear_free(x) + 0.5 * (np.minimum(x["x2"] ** 2, 4) - 1).sum(axis=0))

    def propensity(x: Covariates) -> Floats:
        return np.asarray(x["x1"] - 0.5 + (0.6 - 0.7 * x["x2"] ** 2 if curved else 0.5 * x["x2"]))

    return one_stage.simulate(rng, households, free, propensity)


def _learned(rng: Generator, curved: bool) -> Trials:
    sample = confounded_by_a_curve(rng, 3000, curved)
    terms = ("x1 + x2 + x3", "x1_h + x3_h")
    boosting = scikit_learn("ensemble").HistGradientBoostingClassifier
    trees = boosting(max_iter=50, max_depth=2, learning_rate=0.15)
    return {
        "Logistic": lambda: sample.score(fit(sample.table, stage(treatment=terms)).blips),
        "Boosted trees": lambda: sample.score(
            fit(sample.table, stage(treatment=terms, learner=trees)).blips
        ),
    }


STUDIES = {
    "flexible": Study(
        "A flexible treatment-free model, given only the linear formula",
        [
            *(
                Setting(
                    f"Study 1b, Scenario 3, H = {size:,}",
                    partial(_flexible, households=size, free=paper_free),
                    share,
                    size == 3000,
                )
                for size, share in ((500, 1), (3000, 1), (10_000, 1), (300_000, 0.06))
            ),
            Setting(
                "The same with 12 covariates, H = 500",
                partial(_flexible, households=500, free=paper_free, formula=_DOZEN),
                0.4,
            ),
            *(
                Setting(
                    f"{name} truth, H = 3,000", partial(_flexible, households=3000, free=free), 0.4
                )
                for name, free in (
                    ("Linear", linear_free),
                    ("Wavy", _wavy_free),
                    ("Three-way", _three_way_free),
                )
            ),
        ],
        [RULE_NOTE, "The treatment model is right throughout."],
    ),
    "shift": Study(
        "The shifted pseudo-utility, in Study 2, Case 1",
        [
            Setting(f"H = {size:,}", partial(_shift, households=size), share, violins=True)
            for size, share in ((1000, 1), (10_000, 0.4), (200_000, 0.08))
        ],
        [
            "Adjusted weights. Only stage 1 is shown, since stage 2 is the same for both.",
            "The oracle fits stage 1 to the utility that each household would really have had "
            "under its best stage 2 treatment. It is what a perfect pseudo-utility would give.",
        ],
    ),
    "incomplete": Study(
        "Weighting for incomplete pairs, 2,000 households",
        [
            Setting(f"Dropout depends on {name}", partial(_incomplete, cause=cause), violins=True)
            for cause, name in (
                ("baseline", "baseline variables"),
                ("chance", "nothing"),
                ("outcome", "the outcome"),
            )
        ],
        ["The truth is the estimate from the same sample before anyone drops out."],
    ),
    "symmetric": Study(
        "One blip for both members, 1,000 households",
        [
            Setting(
                "The members are alike", partial(_symmetric, truth=one_stage.TRUTH), violins=True
            ),
            Setting(
                "The members differ",
                partial(_symmetric, truth=(-0.5, 1, 0.75, -1.5, -1, 0.5)),
                violins=True,
            ),
        ],
        [RULE_NOTE],
    ),
    "utilities": Study(
        "Utilities with other numbers of levels, 3,000 households",
        [
            Setting(f"{len(cuts) + 1} levels", partial(_levels, thresholds=cuts))
            for cuts in ((1.0,), (0.3, 1.7), (0.0, 1.0, 2.0), (-0.6, 0.3, 1.0, 1.7, 2.6))
        ],
        [RULE_NOTE, "The treatment-free model omits a curve. Intervals are the sandwich's."],
    ),
    "learned": Study(
        "Learned joint propensities, 3,000 households",
        [
            Setting(
                "The logistic model is wrong", partial(_learned, curved=True), 0.4, violins=True
            ),
            Setting(
                "The logistic model is right", partial(_learned, curved=False), 0.4, violins=True
            ),
        ],
        [RULE_NOTE, "The treatment-free model is wrong in both settings."],
    ),
}
