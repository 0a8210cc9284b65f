"""The sheets of each policy's value by every evaluator, and after every stage."""

from collections.abc import Iterator

import numpy as np

from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import Column
from pathdtr.report.tables.risk_columns import RISK_COLUMNS, leading_first, risk_notes
from pathdtr.report.tables.table import Listing, Table, keys, variance_note
from pathdtr.report.text.numbers import p_equals
from pathdtr.results.stored import Results, Row

EVALUATOR_TITLES = {
    "blips": "Blips",
    "tmle": "TMLE",
    "weighted": "Followers, weighted",
    "crude": "Followers, crude",
}


def _with_followers(results: Results) -> Iterator[Row]:
    policies = {row["policy"]: row for row in results.tables.get("policies", ())}
    for row in results.tables.get("evaluators", ()):
        # One level minus another has no followers of its own.
        policy = policies.get(row["policy"], {"followed": np.nan, "capped": np.nan})
        yield row | {"followers": policy["followed"], "capped": policy["capped"]}


def _evaluator_notes(results: Results) -> list[str]:
    thresholds, units = results.thresholds, results.estimates.members.units
    main = EVALUATOR_TITLES[results.estimates.options.evaluator]
    notes = [
        f"The main estimate is: {main}. The blips' estimate is right only if the blips are. TMLE "
        "needs either the right propensity models or the right regressions, and the weighted "
        "estimate the right propensity models. The crude one allows for no confounding.",
        f"The followers are the {units} whose treatments were the policy's at every stage. A "
        f"follower's weight is capped if the probability of following was under "
        f"{thresholds.least_propensity:g}. 'Gap p' tests TMLE's estimate against the blips'.",
        f"{layout.NOT_ESTIMABLE}: too few followed the policy. The last three evaluators need, in "
        f"effect, {thresholds.fewest_followers:g} followers at every stage, of whom "
        f"{thresholds.fewest_cases:g} had the outcome and as many did not. Or else the estimate "
        "would reveal a suppressed count.",
    ]
    earlier_treatment = results.description.headline.earlier_treatment_p_value
    if earlier_treatment is not None:
        notes.append(
            "The test of whether earlier treatments that the blips omit change a later effect "
            f"gives {p_equals(earlier_treatment)}."
        )
    return [*notes, *risk_notes(results), variance_note(results)]


def _trajectory_notes(results: Results) -> list[str]:
    rows = results.tables["trajectory"]
    notes = [
        "Each row has the same sample and weights, with the later stages cut off. People can "
        "relapse, so a risk may fall from one stage to the next."
    ]
    if len({row["stage"] for row in rows}) < len(results.estimates.stages):
        notes.append("A stage has rows only if its `outcome` is named, or is in the codebook.")
    if stages := sorted({row["stage"] for row in rows if row["some_unknown"]}):
        notes.append(
            f"After stage {' and '.join(map(str, stages))} some outcomes are unknown. Those "
            f"{results.estimates.members.units} are left out of that stage's rows alone."
        )
    notes.append(
        f"{layout.NOT_ESTIMABLE}: too few did anything like the policy, or the estimate would "
        "reveal a suppressed count."
    )
    return [*notes, *risk_notes(results), variance_note(results)]


_POLICY = Column("Policy", width=24, key="policy")
EVALUATORS = Table(
    "evaluators",
    (
        _POLICY,
        Column(
            "Evaluator",
            width=20,
            key="evaluator",
            words=lambda _, row: EVALUATOR_TITLES[row["evaluator"]],
        ),
        Column("Followers", layout.COUNT, 10, key="followers", counted=True),
        Column("Weights capped", layout.COUNT, 9, key="capped", counted=True),
        *RISK_COLUMNS,
        Column("Gap p", layout.P_VALUE, 8, key="gap_p_value"),
        *keys("valued"),
    ),
    Listing(
        "Evaluators",
        "Do other estimators agree? Each policy against treating no one",
        notes=_evaluator_notes,
        arranged=leading_first,
    ),
    view=_with_followers,
    why_empty="the policies could not be valued, or the results are from before release 1.3.",
)
TRAJECTORY = Table(
    "trajectory",
    (_POLICY, Column("After stage", layout.COUNT, 8, key="stage"), *RISK_COLUMNS),
    Listing(
        "Trajectory",
        "The outcome after each stage: each policy against treating no one",
        notes=_trajectory_notes,
        arranged=leading_first,
    ),
    why_empty="the policies could not be valued, or the results are from before release 1.3.",
)
