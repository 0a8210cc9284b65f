"""Do 95% intervals cover? In a complex survey, and where the best treatment is a tie."""

from functools import cache, partial
from typing import Any

import numpy as np

import pathdtr
from pathdtr.simulation import one_stage
from pathdtr.simulation.generate import (
    Generator,
    draw_treatments,
    draw_utility,
    four_blips,
    household_table,
    pick,
)
from pathdtr.simulation.one_stage import linear_free, paper_free
from pathdtr.simulation.option_studies import confounded_by_a_curve, scikit_learn
from pathdtr.simulation.path_like import history_stages, simulate_survey
from pathdtr.simulation.small_sample_studies import FAY
from pathdtr.simulation.study import Measures, Setting, Study, Trials, fit, term_measures

_HOUSEHOLDS, _TARGET_HOUSEHOLDS, _RESAMPLES = 800, 1_000_000, 200


def _target(rng: Generator) -> dict[str, Any]:
    """What the estimator tends to: its value in one huge survey with PSUs of the usual size."""
    table = simulate_survey(rng, _TARGET_HOUSEHOLDS, _TARGET_HOUSEHOLDS // 4).table(
        replicates=False
    )
    blips = fit(table, history_stages(), design=pathdtr.SurveyDesign("weight"), draws=1).blips
    return {"target": blips["estimate"].tolist()}


def _survey_sample(rng: Generator, target: list[float]) -> Trials:
    table, stages = simulate_survey(rng, _HOUSEHOLDS).table(), history_stages()
    weighted, seed = pathdtr.SurveyDesign("weight"), int(rng.integers(2**31))

    def score(design: "pathdtr.SurveyDesign", inference: str) -> Measures:
        options = {"design": design, "inference": inference, "resamples": _RESAMPLES, "seed": seed}
        if inference == "sandwich":
            blips = fit(table, stages[-1], **options).blips.assign(stage=len(stages))
        else:
            blips = fit(table, stages, **options).blips
        return term_measures(blips, target[-len(blips) :])

    return {
        "Fay": partial(score, FAY, "replicate"),
        "Bootstrap": partial(score, weighted, "bootstrap"),
        "Sandwich": partial(score, weighted, "sandwich"),
    }


def _tie_sample(rng: Generator, effect: float) -> Trials:
    """Stage 2 is tailored on the first treatments. With no `effect`, its four blips tie."""
    households = 500
    x = rng.normal(size=(2, households))
    first, second = (draw_treatments(rng, 0.3 * x, np.full(households, 0.3)) for _ in range(2))
    ones = np.ones(households)
    index = 0.4 * x.sum(axis=0) + pick(four_blips(0.5 * ones, 0.5 * ones, -0.5 * ones), first)
    index += effect * (second.sum(axis=0) - 1)
    table = household_table(
        {"x": x, "a1": first, "a2": second}, utility=draw_utility(rng, index, (-0.4, 1.2))
    )
    stages = [
        pathdtr.Stage("a1", "x_h", propensity="x"),
        pathdtr.Stage("a2", "x_h + a1_s * a1_r", "a1_s", "a1_r", propensity="x"),
    ]
    seed = int(rng.integers(2**31))

    def score(inference: str) -> Measures:
        blips = fit(table, stages, inference=inference, resamples=_RESAMPLES, seed=seed).blips
        return term_measures(blips, (0.5, 0.5, -0.5, effect, 0, effect, 0, 0))

    return {
        "Bootstrap": partial(score, "bootstrap"),
        "Adaptive m-out-of-n": partial(score, "adaptive"),
    }


def _flexible_sample(rng: Generator, households: int, curved: bool) -> Trials:
    sample = one_stage.simulate(rng, households, paper_free if curved else linear_free)

    def score(balancing: str) -> Measures:
        stage = one_stage.stage(flexible=True)
        return sample.score(fit(sample.table, stage, balancing=balancing, inference="auto").blips)

    return {method: partial(score, method) for method in ("adjusted", "orthogonal")}


def _learned_sample(rng: Generator) -> Trials:
    """One tree, since the learner is refitted five times in every resample."""
    sample, seed = confounded_by_a_curve(rng, 1500, curved=True), int(rng.integers(2**31))
    learner = scikit_learn("tree").DecisionTreeClassifier(min_samples_leaf=60)
    stage = one_stage.stage(treatment=("x1 + x2 + x3", "1"), learner=learner)
    options = {"inference": "bootstrap", "resamples": 30, "seed": seed, "compare": ["orthogonal"]}
    blips = cache(lambda: fit(sample.table, stage, **options).comparison)

    def score(balancing: str) -> Measures:
        return sample.score(blips()[blips()["balancing"] == balancing])

    return {method: partial(score, method) for method in ("adjusted", "orthogonal")}


STUDIES = {
    "extensions": Study(
        "Coverage of 95% intervals with a flexible model, and with learned propensities",
        [
            *(
                Setting(
                    f"Flexible, {'Scenario 3' if curved else 'linear truth'}, H = {size:,}",
                    partial(_flexible_sample, households=size, curved=curved),
                )
                for curved, size in ((True, 500), (True, 3000), (False, 3000))
            ),
            Setting("Learned, H = 1,500", _learned_sample, 0.4),
        ],
        ["A flexible stage uses the sandwich, and a learner a bootstrap of 30 resamples."],
    ),
    "coverage": Study(
        "Coverage of 95% intervals in clustered, unequally weighted surveys",
        [Setting(f"{_HOUSEHOLDS} households", _survey_sample, violins=True)],
        [
            "Each survey has 92 strata of two PSUs, and real effects at all three stages. The "
            "model is that of path_with_history.toml, with adjusted weights. The truth is its "
            f"estimate in one survey of {_TARGET_HOUSEHOLDS:,} households.",
            f"The bootstrap ({_RESAMPLES} resamples) and the sandwich use the weights but ignore "
            "the clusters. The sandwich serves one stage, so it is run on the last alone.",
        ],
        _target,
    ),
    "adaptive": Study(
        "Coverage of 95% intervals when a later stage's best treatment is a tie",
        [
            Setting("Regular: treating both is clearly best", partial(_tie_sample, effect=1.5)),
            Setting("Near a tie: small effects", partial(_tie_sample, effect=0.2)),
            Setting("Non-regular: no effect", partial(_tie_sample, effect=0.0)),
        ],
        [f"Two stages, 500 households and {_RESAMPLES} resamples. The settings differ at stage 2."],
    ),
}
