"""Studies 1a, 1b and 2 of Jiang, Thompson and Wallace."""

from dataclasses import replace
from functools import partial

import numpy as np

import pathdtr
from pathdtr.simulation import one_stage, two_stage
from pathdtr.simulation.generate import Generator
from pathdtr.simulation.one_stage import LINEAR_FREE, LINEAR_TREATMENT, RIGHT_FREE, RIGHT_TREATMENT
from pathdtr.simulation.study import (
    METHODS,
    Measures,
    Setting,
    Study,
    Trials,
    best_treatments,
    fit,
    recommended,
    rule_measures,
    shared_fits,
    term_measures,
)

RULE_NOTE = (
    "OTR-H and OTR-I are the shares of households and of individuals given their best treatment. "
    "MRV is the mean regret: the best true blip less that of the treatment given."
)
_SCENARIOS = {
    1: (LINEAR_FREE, LINEAR_TREATMENT),
    2: (RIGHT_FREE, LINEAR_TREATMENT),
    3: (LINEAR_FREE, RIGHT_TREATMENT),
    4: (RIGHT_FREE, RIGHT_TREATMENT),
}


def _sample_1a(rng: Generator, households: int) -> Trials:
    sample, stage = one_stage.simulate(rng, households), one_stage.stage(RIGHT_FREE)
    table, seed = sample.table, int(rng.integers(2**31))

    def score(fitted: object) -> Measures:
        return rule_measures(sample.true_blips, recommended(fitted, table))

    return {
        "Interference-unaware": lambda: score(pathdtr.interference_unaware(table, stage, "y")),
        "WPOM": lambda: score(fit(table, stage)),
        "20-fold WPOM": lambda: score(fit(table, stage, folds=20, seed=seed)),
        "Always treat both": lambda: rule_measures(
            sample.true_blips, np.ones((2, households), int)
        ),
    }


def _sample_1b(rng: Generator, scenario: int, households: int) -> Trials:
    sample = one_stage.simulate(rng, households)
    stage = one_stage.stage(*_SCENARIOS[scenario])
    blips = shared_fits(sample.table, stage, METHODS)

    def score(method: str) -> Measures:
        return sample.score(blips(method))

    def flexibly() -> Measures:
        flexible = replace(stage, flexible=True)
        return sample.score(fit(sample.table, flexible, balancing="orthogonal").blips)

    trials: dict = {
        f"M{k} {method}": partial(score, method) for k, method in enumerate(METHODS[:-1])
    }
    trials["Orthogonal"] = partial(score, "orthogonal")
    return trials | ({"Orthogonal, flexible": flexibly} if scenario == 3 else {})


def _sample_2(rng: Generator, case: int) -> Trials:
    sample, fresh = two_stage.simulate(rng, 1000), two_stage.simulate(rng, 5000)
    seed = int(rng.integers(2**31))
    observed = fresh.value(fresh.treatments)

    def true_value(treatments: list[np.ndarray]) -> Measures:
        value = fresh.value(treatments)
        ratio = value / (1 - value) * (1 - observed) / observed
        return {"True P(both)": value, "True value ratio": ratio}

    def score(method: str) -> Measures:
        fitted = fit(
            sample.table, two_stage.stages(case), balancing=method, pseudo="draws", seed=seed
        )
        measures = true_value([recommended(fitted, fresh.table, stage=j) for j in (1, 2)])
        brant, seen = fitted.brant.iloc[0], (sample.table["utility"] == 3).mean()
        own = fitted.recommend(sample.table, stage=1)["probability_3"].mean()
        measures["Model's value ratio"] = own / (1 - own) * (1 - seen) / seen
        if brant["draws"]:
            measures["Brant rejections, stage 1"] = brant["rejected"] / brant["draws"]
        return measures | term_measures(fitted.blips, two_stage.TRUTH * 2)

    return {
        "Q-learning": partial(score, "none"),
        "dWPOM": partial(score, "adjusted"),
        "Observed practice": partial(true_value, fresh.treatments),
        "Best possible": partial(true_value, [best_treatments(blips) for blips in fresh.blips]),
    }


STUDIES = {
    "1a": Study(
        "Study 1a: does allowing for interference help?",
        [
            Setting(f"H = {size:,}", partial(_sample_1a, households=size))
            for size in (500, 1500, 3000)
        ],
        [RULE_NOTE, "Every method has the right treatment-free terms."],
    ),
    "1b": Study(
        "Study 1b: approximate double robustness",
        [
            Setting(
                f"Scenario {scenario}, H = {size:,}",
                partial(_sample_1b, scenario=scenario, households=size),
                violins=size == 3000,
            )
            for scenario in _SCENARIOS
            for size in ((500, 1000, 3000, 5000, 10_000) if scenario == 3 else (3000,))
        ],
        [
            RULE_NOTE,
            "The treatment-free model is right in Scenarios 2 and 4, and the treatment model in "
            "Scenarios 3 and 4.",
        ],
    ),
    "2": Study(
        "Study 2: two stages, 1,000 households",
        [Setting(f"Case {case}", partial(_sample_2, case=case), violins=True) for case in (1, 2)],
        [
            "A value ratio is the odds that both members benefit, over those odds in observed "
            "practice. The model's is the paper's measure. The true one applies the estimated "
            "rules to 5,000 new households from the generator.",
            "Stage 1 is fitted to 15 draws of the pseudo-utility, and each is Brant-tested at 5%.",
        ],
    ),
}
