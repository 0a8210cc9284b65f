"""Is a policy's value right, and are we warned when it is not? TMLE, and the share of members."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import pandas as pd

import pathdtr
from pathdtr.basics.names import EVERYONE, NO_ONE
from pathdtr.basics.seeds import generator
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.simulation.generate import Generator
from pathdtr.simulation.mechanism import POLICIES, UNASKED_IN_PATH, Mechanism, simulate_cohort
from pathdtr.simulation.path_like import shipped_plan, shipped_stages
from pathdtr.simulation.small_sample_studies import FAY
from pathdtr.simulation.study import SQUARED_ERROR, Measures, Setting, Study, Trials, fit

Stages = Sequence["pathdtr.Stage"]

_PEOPLE, _PAIRS, _POPULATION = 6000, 700, 400_000
_NO_EFFECT, _HELPS = Mechanism(unasked=UNASKED_IN_PATH), Mechanism(0.5, 0.5)
_THEN_HARMS, _SUSTAINED = Mechanism(0.55, 0.55, continued=-0.9), Mechanism(continued=1.2)
_BY_AGE = Mechanism(1.0, -1.0)
_THIRTY_REPLICATES = replace(FAY, replicates=r"weight([12]?\d|30)")
_TWO_REPLICATES = replace(FAY, replicates="weight[12]")
_PREVIOUS_WAVE = (
    "",
    " + daily1 + dependent1 + plan_stated1 + C(plan_unasked1)",
    " + daily2 + dependent2 + plan2",
)
# No table has this test's p-value, so the study looks for the warning that a user would see.
EARLIER_TREATMENT_WARNING = "Earlier treatment seems to change the effect"


class _Findings(NamedTuple):
    """`rows` are those of the table of evaluators, under their policy and evaluator."""

    rows: pd.DataFrame
    overall_p_value: float
    warned_of_earlier_treatment: bool


def _findings(table: pd.DataFrame, stages: Stages, **options: Any) -> _Findings:
    fitted = fit(table, stages, inference="auto", **options)
    return _Findings(
        rows=fitted.table("evaluators").set_index(["policy", "evaluator"]),
        overall_p_value=float(fitted.table("overall")["p_value"].min()),
        warned_of_earlier_treatment=EARLIER_TREATMENT_WARNING in " ".join(fitted.warnings),
    )


def _options_of(plan: str) -> dict[str, Any]:
    return {**shipped_plan(plan)["analysis"], "policies": shipped_plan(plan)["policies"]}


@cache
def _truth(mechanism: Mechanism, members: int, outcome: str, policy: str) -> float:
    """What the policy adds to the share of members who have the outcome."""
    population = simulate_cohort(generator(0, "population"), _POPULATION, mechanism, members)
    treated, untreated = population.under(POLICIES[policy]), population.under(lambda *_: 0)
    return treated.share(outcome) - untreated.share(outcome)


def _accuracy(row: pd.Series, truth: float, name: str, prefix: str = "") -> Measures:
    """In points. With the `prefix` "member_" it is that of the share of members."""
    estimate, lower, upper = (row[prefix + key] for key in ("estimate", "lower", "upper"))
    measures = {"Truth": 100 * truth, "No number": pd.isna(estimate)}
    if pd.notna(estimate):
        measures |= {
            "Bias": 100 * (estimate - truth),
            SQUARED_ERROR: (100 * (estimate - truth)) ** 2,
            "Coverage": lower <= truth <= upper,
            "Width": 100 * (upper - lower),
            "Excludes 0": lower > 0 or upper < 0,
        }
    return {f"{kind}: {name}": float(value) for kind, value in measures.items()}


def _people(rng: Generator, mechanism: Mechanism) -> pd.DataFrame:
    """With the variables of `path_people`."""
    table = simulate_cohort(rng, _PEOPLE, mechanism, members=1).table()
    return table.assign(
        utility=table["abstinent"],
        under25=1 * (table["age1"] < 25),
        over54=1 * (table["age1"] > 54),
        **{f"dependent{wave}": 1 * (table[f"dependence{wave}"] > 2) for wave in (1, 2, 3)},
    )


def _people_stages(blip: str) -> Stages:
    """Those of `path_people`, with another blip, in which {wave} stands for the stage's."""
    stages = enumerate(shipped_stages("path_people"), 1)
    return [replace(stage, blip=blip.format(wave=wave)) for wave, stage in stages]


def _checks(rng: Generator, mechanism: Mechanism, blip: str = "under35_{wave}") -> Trials:
    """No policy or subgroup is named, since it would bring its variable into the blips."""
    table, truth = _people(rng, mechanism), _truth(mechanism, 1, "abstinent", EVERYONE)
    options = {"balancing": "orthogonal", "pseudo": "shift", "design": _THIRTY_REPLICATES}

    def score() -> Measures:
        findings = _findings(table, _people_stages(blip), **options)
        blips, tmle = (findings.rows.loc[EVERYONE, name] for name in ("blips", "tmle"))
        by_gap = tmle["gap_p_value"] < THRESHOLDS.blips_doubted
        by_earlier_treatment = findings.warned_of_earlier_treatment
        return {
            **_accuracy(blips, truth, "blips"),
            **_accuracy(tmle, truth, "TMLE"),
            "Warned: gap": float(by_gap),
            "Warned: earlier treatment": float(by_earlier_treatment),
            "Warned": float(by_gap or by_earlier_treatment),
        }

    return {"Blips without earlier treatment": score}


def _path_people(rng: Generator, mechanism: Mechanism, with_alternatives: bool = False) -> Trials:
    """Point estimates alone are wanted, and two replicates keep them cheap."""
    table, truth = _people(rng, mechanism), _truth(mechanism, 1, "abstinent", EVERYONE)
    options = _options_of("path_people") | {"design": _TWO_REPLICATES, "rule": "estimated"}

    def score(stages: Stages) -> Measures:
        row = _findings(table, stages, **options).rows.loc[EVERYONE, "blips"]
        measures = _accuracy(row, truth, "blips").items()
        return {k: v for k, v in measures if k.startswith(("No number", "Bias", SQUARED_ERROR))}

    shipped = shipped_stages("path_people")
    plans: dict[str, Stages] = {"path_people": shipped}
    if with_alternatives:
        plans["Blips without earlier treatment"] = _people_stages("under35_{wave}")
        plans["With the previous wave's confounders"] = [
            replace(s, treatment_free=s.treatment_free + terms, propensity=s.propensity + terms)
            for s, terms in zip(shipped, _PREVIOUS_WAVE, strict=True)
        ]
    return {name: partial(score, stages) for name, stages in plans.items()}


def _path_pairs(rng: Generator, mechanism: Mechanism, earlier_treatment: bool = False) -> Trials:
    table = simulate_cohort(rng, _PAIRS, mechanism).table("quit")
    stages = shipped_stages("path_pairs")
    if earlier_treatment:
        stages[1:] = [replace(stages[j], blip=f"{stages[j].blip} + ecig{j}") for j in (1, 2)]

    def score() -> Measures:
        findings = _findings(table, stages, design=FAY, **_options_of("path_pairs"))
        measures = {"Overall test rejects": float(findings.overall_p_value < 0.05)}
        for policy in POLICIES:
            truth = _truth(mechanism, 2, "quit", policy)
            measures |= _accuracy(findings.rows.loc[policy, "blips"], truth, policy, "member_")
        return measures

    return {"With the last treatment in the blips" if earlier_treatment else "path_pairs": score}


_FOR_PEOPLE = [
    Setting("Helps at first, then harms", partial(_checks, mechanism=_THEN_HARMS), 0.4),
    Setting("Only sustained use helps", partial(_checks, mechanism=_SUSTAINED), 0.4),
    Setting("Depends on an unnamed age", partial(_checks, mechanism=_BY_AGE, blip="1"), 0.4),
    Setting("The blips are right", partial(_checks, mechanism=_HELPS), 0.4),
    Setting("path_people: helps, then harms", partial(_path_people, mechanism=_THEN_HARMS), 0.1),
    Setting("path_people: sustained use helps", partial(_path_people, mechanism=_SUSTAINED), 0.1),
    Setting(
        "path_people: no effect",
        partial(_path_people, mechanism=_NO_EFFECT, with_alternatives=True),
        0.15,
    ),
]
_FOR_PAIRS = [
    Setting("Pairs: helps everyone", partial(_path_pairs, mechanism=_HELPS)),
    Setting("Pairs: no effect", partial(_path_pairs, mechanism=Mechanism())),
    Setting(
        "Pairs: helps everyone, larger blips",
        partial(_path_pairs, mechanism=_HELPS, earlier_treatment=True),
        0.2,
    ),
]
STUDIES = {
    "evaluators": Study(
        f"Policies' values for {_PEOPLE:,} people and {_PAIRS} pairs, and the checks on the blips",
        [*_FOR_PEOPLE, *_FOR_PAIRS],
        [
            f"Each estimate is against '{NO_ONE}', in points. For people it is of treating "
            "everyone, on abstinence, with 30 Fay replicates. For pairs it is of the share of "
            "members who quit or tried to, with 100.",
            f"The truth comes from running {_POPULATION:,} homes under each policy. 'No number' "
            "counts the estimates that could not be made or were withheld.",
        ],
    )
}
