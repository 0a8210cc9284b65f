"""Two devices for small samples: the pooled rule, and the errors of a rare configuration."""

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
)

NO_EFFECT = "No effect"
TRUTHS = {
    NO_EFFECT: thin_world(np.zeros(6)),
    "Benefit": thin_world([0.25, 0, 0.25, 0, 0, 0]),
    "Harm": thin_world([-0.3, 0, -0.3, 0, 0, 0]),
    "Tailoring": thin_world([-0.5, 1.2, -0.5, 1.2, 0, 0]),
    "Effects that differ by stage": thin_world(EFFECTS),
}
RECOMMENDED: dict[str, Any] = {"balancing": "orthogonal", "pseudo": "shift", "rule": "pooled"}
FAY = pathdtr.SurveyDesign("weight", r"weight\d+", "fay", RHO)
_POPULATION, _PAIRS = 50_000, 700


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


def _pooling(rng: Generator, truth: str) -> Trials:
    table, stages = simulate_survey(rng, _PAIRS, world=TRUTHS[truth]).table(), history_stages()

    def score(**options: Any) -> Measures:
        fitted = fit(table, stages, design=FAY, draws=1, **options)
        return {"True gain": true_gain(fitted, population(truth))}

    return {
        "Adjusted": score,
        "Orthogonal": partial(score, inference="auto", **RECOMMENDED | {"rule": "estimated"}),
        "Orthogonal, pooled": partial(score, inference="auto", **RECOMMENDED),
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
    "pooling": Study(
        f"The true gain from a pooled and an unpooled rule, with {_PAIRS} pairs",
        [
            Setting(f"{truth}, {_PAIRS} pairs", partial(_pooling, truth=truth))
            for truth in TRUTHS
            if truth != NO_EFFECT
        ],
        [
            "Each survey has unequal weights, 92 strata of two PSUs, and 100 Fay replicates. Its "
            "outcomes are drawn from path_with_history's model. 'Adjusted' has dwpom's defaults.",
            "A gain is in the probability that both members quit, over observed practice. It "
            f"comes from applying that survey's rule to {_POPULATION:,} new households.",
        ],
    ),
}
