"""Does pathdtr tell the truth with a few hundred pairs, few of whom vape?"""

import warnings
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import pathdtr
from pathdtr.basics.seeds import generator
from pathdtr.simulation.generate import Generator, draw_utility, four_blips, household_table
from pathdtr.simulation.path_like import (
    EFFECTS,
    RHO,
    Survey,
    history_stages,
    simulate_survey,
    thin_world,
)
from pathdtr.simulation.study import (
    METHODS,
    Measures,
    Setting,
    Study,
    Trials,
    best_treatments,
    fit,
    recommended,
    term_measures,
)

NO_EFFECT, _UNEVEN = "No effect", "Effects that differ by stage"
TRUTHS = {
    NO_EFFECT: thin_world(np.zeros(6)),
    "Benefit": thin_world([0.25, 0, 0.25, 0, 0, 0]),
    "Harm": thin_world([-0.3, 0, -0.3, 0, 0, 0]),
    "Tailoring": thin_world([-0.5, 1.2, -0.5, 1.2, 0, 0]),
    _UNEVEN: thin_world(EFFECTS),
}
RECOMMENDED: dict[str, Any] = {"balancing": "orthogonal", "pseudo": "shift", "rule": "pooled"}
FAY = pathdtr.SurveyDesign("weight", r"weight\d+", "fay", RHO)
_POPULATION, _TARGET_HOUSEHOLDS = 50_000, 400_000


@cache
def population(truth: str) -> Survey:
    """The households on which a rule's true gain is worked out."""
    return simulate_survey(generator(0, "population"), _POPULATION, _POPULATION // 4, TRUTHS[truth])


def true_gain(fitted: "pathdtr.Fit", people: Survey) -> float:
    """What following the rule would really add to the chance that both members quit."""
    profiles, treatments = np.array(list(product((0, 1), (0, 1), (0, 1, 2)))), []
    for j in (1, 2, 3):
        young, plans = people.members[f"under35_{j}"], people.members[f"plan{j}"].sum(axis=0)
        grid = pd.DataFrame(profiles, columns=[f"under35_{j}_s", f"under35_{j}_r", f"plan{j}_h"])
        with warnings.catch_warnings(action="ignore"):  # The probabilities aren't wanted.
            choices = recommended(fitted, grid, stage=j)
        treatments.append(choices[:, 6 * young[0] + 3 * young[1] + plans])
    return people.chance_of_both(treatments) - people.chance_of_both()


def best_gain(people: Survey) -> float:
    """That of a rule that knew the effects, though not how they vary from place to place."""
    treatments = []
    for j, (s, young_s, r, young_r, both, plans) in enumerate(people.world.effects, 1):
        young, plan = people.members[f"under35_{j}"], people.members[f"plan{j}"].sum(axis=0)
        blips = four_blips(s + young_s * young[0], r + young_r * young[1], both + plans * plan)
        treatments.append(best_treatments(blips))
    return people.chance_of_both(treatments) - people.chance_of_both()


def _targets(rng: Generator) -> dict[str, Any]:
    """What the blips tend to: their values in one huge survey. With no effect they are 0."""

    def limit(truth: str) -> list[float]:
        survey = simulate_survey(rng, _TARGET_HOUSEHOLDS, _TARGET_HOUSEHOLDS // 4, TRUTHS[truth])
        options = {**RECOMMENDED, "rule": "estimated", "design": pathdtr.SurveyDesign("weight")}
        found = fit(survey.table(replicates=False), history_stages(), draws=1, **options)
        return list(found.blips["estimate"])

    return {"targets": {t: [0.0] * EFFECTS.size if t == NO_EFFECT else limit(t) for t in TRUTHS}}


def _claims(fitted: "pathdtr.Fit", truth: float) -> Measures:
    overall = fitted.table("overall")
    if overall.empty or pd.isna((found := overall.iloc[0])["gain"]):
        return {"Gain claimed": 0.0, "No value": 1.0}
    return {
        "Gain claimed": float(found["gain_lower"] > 0),
        "No value": 0.0,
        "Reported gain": found["gain"],
        "Gain covered": float(found["gain_lower"] <= truth <= found["gain_upper"]),
        "Gain's SE": found["gain_se"],
        "RMSE of the gain": (found["gain"] - truth) ** 2,
    }


def _sample(rng: Generator, truth: str, households: int, targets: dict[str, list[float]]) -> Trials:
    table, stages = simulate_survey(rng, households, world=TRUTHS[truth]).table(), history_stages()

    def score(valued: bool = True, **options: Any) -> Measures:
        inference = "auto" if valued else "none"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", pathdtr.PathdtrWarning)
            fitted = fit(table, stages, design=FAY, inference=inference, draws=1, **options)
        measures = {"True gain": true_gain(fitted, population(truth))}
        if valued:
            measures |= _claims(fitted, measures["True gain"])
        if options == RECOMMENDED:
            known = fitted.blips["se"].notna().to_numpy()
            measures |= term_measures(fitted.blips[known], np.array(targets[truth])[known])
            measures["Overall test rejects"] = float(fitted.table("overall")["p_value"][0] < 0.05)
            measures["Penalised"] = float(any("penalty was used" in str(w.message) for w in caught))
            measures["Blips left blank"] = float(1 - known.mean())
        return measures

    return {
        "Recommended": partial(score, **RECOMMENDED),
        "Not pooled": partial(score, **{**RECOMMENDED, "rule": "estimated"}),
        "Defaults": partial(score, truth == NO_EFFECT and households == 700),
        "Best possible": lambda: {"True gain": best_gain(population(truth))},
    }


def _rare(rng: Generator, configuration: int, households: int, both: str) -> Trials:
    """A trial with no effect, in which one configuration is rare."""
    counts = np.where(np.arange(4) == configuration, households, [470, 240, 240, 120])
    given = np.repeat(np.arange(4), counts)
    x = rng.integers(2, size=len(given))
    utility = draw_utility(rng, x / 2, (0.4, 1.4))
    table = household_table({"a": np.stack([given % 2, given // 2])}, x=x, utility=utility)
    stage = pathdtr.Stage("a", "x", blip_both=both)
    blips = cache(lambda: fit(table, stage, compare=METHODS, inference="auto").comparison)

    def score(method: str) -> Measures:
        p_values = blips().loc[blips()["balancing"] == method, "p_value"]
        return {"p < 0.05": float((p_values < 0.05).mean()), "Blank": float(p_values.isna().mean())}

    return {method: partial(score, method) for method in METHODS}


STUDIES = {
    "rare": Study(
        "A trial with no effect, and one rare configuration",
        [
            Setting(
                f"{size} in {name}, blip_both = {both}",
                partial(_rare, configuration=configuration, households=size, both=both),
            )
            for name, configuration, both in (
                ("(1,1)", 3, "0"),
                ("(1,1)", 3, "1"),
                ("(1,0)", 1, "1"),
            )
            for size in (1, 3, 10, 30)
        ],
        ["The other configurations have 120 to 470 households. The SEs are the sandwich's."],
    ),
    "small": Study(
        "A few hundred pairs, few of whom vape",
        [
            Setting(f"{truth}, {size:,} pairs", partial(_sample, truth=truth, households=size))
            for truth in TRUTHS
            for size in ((700,) if truth == _UNEVEN else (350, 700, 3000))
        ],
        [
            "Each survey has unequal weights, 92 strata of two PSUs, and 100 Fay replicates. The "
            "model is path_recommended's: orthogonal, shift and pooled. The defaults are dwpom's.",
            "A gain is in the chance that both members quit, over observed practice. The true one "
            f"applies that survey's rule to {_POPULATION:,} new households. A gain is claimed if "
            "its interval lies above 0.",
            f"A blip's truth is its estimate in one survey of {_TARGET_HOUSEHOLDS:,} households.",
        ],
        _targets,
    ),
}
