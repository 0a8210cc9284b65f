"""Do censoring weights undo dropout that depends on the last wave's smoking and vaping?"""

from dataclasses import replace
from functools import partial

import pandas as pd

import pathdtr
from pathdtr.basics.names import NO_ONE, PRACTICE
from pathdtr.simulation.generate import Generator
from pathdtr.simulation.mechanism import POLICIES, Cohort, Mechanism, simulate_cohort
from pathdtr.simulation.small_sample_studies import FAY, RECOMMENDED
from pathdtr.simulation.study import Measures, Setting, Study, Trials, fit

_HELPS, _NO_EFFECT = Mechanism(0.5, 0.5, dropout=0.08), Mechanism(dropout=0.08)
_YOUNG = {"Under 35 only": [f"under35_{wave} == 1" for wave in (1, 2, 3)]}


def _stages(members: int, censored: bool) -> list["pathdtr.Stage"]:
    stages, history, total = [], list[str](), "_h" * (members > 1)
    for j in (1, 2, 3):
        terms = [f"{name}{j}" for name in ("under35_", "daily", "dependence", "plan")] + history
        # Everyone smokes at the first wave.
        smoking = [f"smoker{j}"] * (j > 1)
        adjusted = terms + smoking * (members > 1)
        censoring = " + ".join(name + total for name in [*smoking, f"ecig{j}"])
        stage = pathdtr.Stage(
            treatment=f"ecig{j}",
            treatment_free=" + ".join(name + total for name in adjusted),
            propensity=" + ".join(terms),
            eligible=f"smoker{j} == 1",
            censoring=censoring if censored else None,
        )
        stages.append(stage)
        history.append(f"ecig{j}")
    return stages


def _table(cohort: Cohort) -> pd.DataFrame:
    table = cohort.table("abstinent")
    return table if "utility" in table else table.assign(utility=table["abstinent"])


def _errors(table: pd.DataFrame, stages: list["pathdtr.Stage"], truths: Measures) -> Measures:
    # Point estimates are all that a large sample is for. A few replicates keep it cheap.
    options = RECOMMENDED | {"rule": "estimated", "design": replace(FAY, replicates="weight[1-2]")}
    rows = fit(table, stages, policies=_YOUNG, **options).table("contrasts")
    risks = dict(zip(rows["policy"], rows["chance"], strict=True))
    risks |= dict(zip(rows["against"], rows["chance_against"], strict=True))
    return {f"Bias: {policy}": 100 * (risks[policy] - truth) for policy, truth in truths.items()}


def _risks(rng: Generator, size: int, members: int) -> Trials:
    cohort = simulate_cohort(rng, size, _HELPS, members)
    worlds = {name: cohort.under(policy) for name, policy in POLICIES.items()}
    worlds |= {NO_ONE: cohort.under(lambda *_: 0), PRACTICE: cohort}
    truths = {name: world.chance("abstinent") for name, world in worlds.items()}
    table = _table(cohort)
    whole = _table(replace(cohort, mechanism=replace(_HELPS, dropout=0.0)))
    followed = table[table["utility"].notna()]
    return {
        "No one lost": partial(_errors, whole, _stages(members, False), truths),
        "Lost left out": partial(_errors, followed, _stages(members, False), truths),
        "Censoring weights": partial(_errors, table, _stages(members, True), truths),
    }


def _claims(rng: Generator, size: int, members: int) -> Trials:
    table = _table(simulate_cohort(rng, size, _NO_EFFECT, members))

    def score() -> Measures:
        fitted = fit(table, _stages(members, True), design=FAY, inference="auto", **RECOMMENDED)
        return {"Overall test rejects": float((fitted.table("overall")["p_value"] < 0.05).any())}

    return {"Censoring weights": score}


STUDIES = {
    "dropout": Study(
        "Dropout that depends on the last wave's smoking and vaping",
        [
            Setting("100,000 people", partial(_risks, size=100_000, members=1), share=0.02),
            Setting("50,000 pairs", partial(_risks, size=50_000, members=2), share=0.02),
            Setting("No effect, 2,000 people", partial(_claims, size=2000, members=1)),
        ],
        [
            "At each wave 8% of those who neither smoke nor vape leave, 22% of those who only "
            "smoke, and 37% of those who do both.",
            "A bias is in percentage points of abstinence at wave 4 (for pairs, of both members), "
            "against what the same people would have done under the policy.",
        ],
    )
}
