"""Whether the results can be trusted: the checks, propensity models, weights and balance."""

from collections.abc import Iterator

import pandas as pd

from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import (
    ONE,
    THREE,
    TWO,
    Column,
    Entry,
    Formatted,
    Line,
    Sheet,
    section,
)
from pathdtr.report.tables.table import (
    INTERVAL,
    STAGE,
    TERM,
    Listing,
    Table,
    by_stage,
    suppression_notes,
    variance_note,
)
from pathdtr.report.text.labels import Labels, who_of
from pathdtr.report.text.method_names import BALANCING
from pathdtr.results.stored import (
    NO_INTERVAL,
    Estimates,
    FittedStage,
    Results,
    Row,
    StageDescription,
)

_MODELS = {"margins": "Being treated", "association": "Log odds ratio between members"}


_NO_BRANT: dict[str | None, str] = {
    "two levels": "Not needed: the outcome has two levels.",
    "separated": "Could not be computed: one of its binary fits is separated.",
}


def _checks(fitted: FittedStage, stage: StageDescription) -> dict[str, dict[str, Entry]]:
    """One stage's checks, by topic."""
    ratio, brant, arms = stage.odds_ratio or NO_INTERVAL, fitted.brant, stage.arms
    ranges = [arm.propensity_range for arm in arms if arm.propensity_range]
    sizes = [arm.effective_size for arm in arms if arm.effective_size is not None]
    whole = all(arm.count is not None for arm in arms)

    def propensity(end: int) -> Entry:
        extreme = Formatted(sorted(r[end] for r in ranges)[-end] if ranges else None, THREE)
        return extreme if whole else layout.SUPPRESSED

    def imbalance(when: str) -> Entry:
        gaps = [gap for row in stage.balance if (gap := getattr(row, when)) is not None]
        return max(gaps, default=layout.SUPPRESSED if stage.balance else None)

    smallest = Formatted(min(sizes), layout.COUNT) if len(sizes) == len(arms) else layout.SUPPRESSED
    association = {
        "Odds ratio between the members' treatments": ratio.estimate,
        "    lower 95% limit": ratio.lower,
        "    upper 95% limit": ratio.upper,
    }
    draws = f"{brant.draws} draws; {brant.rejected} reject"
    fit: dict[str, Entry] = {
        "Every fit converged, in the full sample and any replicates": "yes",
        "Most Newton steps in the full sample": Formatted(stage.iterations, layout.COUNT),
        "Share with no clear best choice, about": Formatted(stage.unclear_share, layout.PERCENT),
    }
    if fitted.resample_size:
        fit["Adaptive bootstrap's resample size, m"] = Formatted(fitted.resample_size, layout.COUNT)
    return {
        "Treatment model": {
            **(association if len(fitted.model.blips) > 1 else {}),
            "Lowest propensity": propensity(0),
            "Highest propensity": propensity(1),
        },
        "Weights": {
            "Smallest effective sample size of a configuration": smallest,
            "Largest standardised difference before balancing": imbalance("before"),
            "Largest standardised difference after balancing": imbalance("after"),
        },
        "Proportional odds (Brant test)": {
            "Chi-square": Formatted(brant.statistic, ONE),
            "Degrees of freedom": Formatted(brant.df, layout.COUNT),
            "p": Formatted(brant.p_value, layout.P_VALUE),
            "Tested on": _NO_BRANT.get(
                brant.absent, draws if brant.draws else "the observed outcome"
            ),
        },
        "Fit": fit,
    }


def _check_sheet(results: Results) -> Iterator[Sheet]:
    labels = Labels(results)
    stages = [
        _checks(*pair)
        for pair in zip(results.estimates.stages, results.description.stages, strict=True)
    ]
    rows = []
    for topic, checks in stages[0].items():
        rows.append(section(topic))
        rows += [Line([check, *(stage[topic][check] for stage in stages)]) for check in checks]
    yield Sheet(
        "Checks",
        "Can this be trusted?",
        [
            Column("Check", width=52),
            *(Column(labels.stage(k + 1), TWO, 21) for k in range(len(stages))),
        ],
        rows,
        "For the main method. The next sheets give the details. No check can show that there "
        "is no unmeasured confounding.",
        [
            labels.who.of_pairs(
                "The odds ratio is at the sample's mean covariates; above 1, members tend to do "
                "the same. "
            )
            + "The standardised differences are those of the Balance sheet, which may merge or "
            "leave out small configurations.",
            "The Brant test allows for the survey weights, but not for the balancing weights or "
            "for clustering. At earlier stages it is run on seeded draws of the pseudo-utility, "
            "and the medians are shown. A small p is evidence against proportional odds.",
            "The lowest and highest values are means over the most extreme rows, so that "
            f"none is one respondent's. {layout.NOT_ESTIMABLE}: not estimated.",
            *suppression_notes(results),
        ],
    )


def _check_rows(results: Results) -> Iterator[Row]:
    pairs = zip(results.estimates.stages, results.description.stages, strict=True)
    for number, (fitted, stage) in enumerate(pairs, 1):
        yield {
            "stage": number,
            "odds_ratio": stage.odds_ratio and stage.odds_ratio.estimate,
            "iterations": stage.iterations,
            "unclear_share": stage.unclear_share,
            "resample_size": fitted.resample_size,
        }


def _weights(results: Results) -> Iterator[Row]:
    for number, stage in enumerate(results.description.stages, 1):
        for k, arm in enumerate(stage.arms):
            low, high = arm.propensity_range or (None, None)
            sizes = arm.model_dump(include={"count", "effective_size", "weight_cv", "weight_top"})
            names = {"stage": number, "configuration": results.estimates.members.label(k)}
            yield {**names, **sizes, "propensity_low": low, "propensity_high": high}


def _balance(results: Results) -> Iterator[Row]:
    label = results.estimates.members.label
    for row in by_stage("balance")(results):
        yield row | {key: " ".join(map(label, row[key])) for key in ("merged", "omitted")}


def brant_frame(estimates: Estimates) -> pd.DataFrame:
    return Table("").frame(
        {"stage": number, **stage.brant.model_dump(exclude={"absent"})}
        | {"note": _NO_BRANT.get(stage.brant.absent, "")}
        for number, stage in enumerate(estimates.stages, 1)
    )


def _why_no_terms(results: Results, number: int) -> str:
    stage = results.description.stages[number - 1]
    if learner := results.estimates.stages[number - 1].learner:
        return f". Predicted by {learner}"
    if stage.terms:
        return ""
    hidden = any(arm.count is None for arm in stage.arms)
    return ". Withheld, since it would reveal a suppressed count" if hidden else ". Not fitted"


def _configuration(labels: Labels, row: Row) -> str:
    members = labels.members
    return members.titles[[*map(members.label, members.each)].index(row["configuration"])]


def _model(labels: Labels, row: Row) -> str:
    levels = labels.members.levels
    if row["model"] in levels[2:]:
        below = levels[levels.index(row["model"]) - 1]
        return f"Above {below}, among those with at least that"
    return _MODELS[row["model"]]


CHECKS_TABLE = Table("checks", sheet=_check_sheet, view=_check_rows)
PROPENSITY = Table(
    "propensity",
    (STAGE, Column("Model", key="model", width=29, words=_model), TERM, *INTERVAL),
    Listing(
        "Propensity",
        "The treatment models",
        notes=lambda results: [
            "Estimates are on the log-odds scale, and a positive one makes treatment more likely."
            + who_of(results).of_pairs(
                " The first model pools both members, each with their own covariates."
            ),
            variance_note(results),
        ],
        aside=_why_no_terms,
    ),
    by_stage("terms"),
)
WEIGHTS = Table(
    "weights",
    (
        STAGE,
        Column("Configuration", key="configuration", width=20, words=_configuration),
        Column("{title}", layout.COUNT, 12, key="count", counted=True),
        Column("Effective sample size", layout.COUNT, 12, "Final weights", key="effective_size"),
        Column("Coefficient of variation", TWO, 13, "Final weights", key="weight_cv"),
        Column("Largest over mean", ONE, 12, "Final weights", key="weight_top"),
        Column("Lowest", THREE, 12, "Propensity, over all {units}", key="propensity_low"),
        Column("Highest", THREE, 12, "Propensity, over all {units}", key="propensity_high"),
    ),
    Listing(
        "Weights",
        "Weights and propensities, by configuration",
        notes=lambda results: [
            "A final weight is the survey weight times the main method's balancing weight, if any. "
            "The effective sample size is Kish's. The largest, lowest and highest values are each "
            f"a mean over {max(results.estimates.options.min_count, 1)} {who_of(results).units}."
        ],
    ),
    _weights,
)
BALANCE = Table(
    "balance",
    (
        STAGE,
        Column(
            "Covariate",
            key="column",
            width=50,
            words=lambda say, r: say.level(r["column"], r["level"]),
        ),
        Column(None, key="level"),
        Column("Before balancing", TWO, 17, key="before", counted=True),
        Column("After balancing", TWO, 17, key="after"),
        Column("Compared as one group", key="merged", width=22),
        Column("Left out", key="omitted", width=12),
    ),
    Listing(
        "Balance",
        "Standardised differences between configurations",
        notes=lambda results: [
            "Each is the largest difference in means between any two configurations, in standard "
            "deviations of the whole sample. Those left above "
            f"{results.thresholds.largest_imbalance} are shaded.",
            "Configurations whose cells Table 1 suppresses are compared as one group. If even "
            "their total is suppressed they are left out, of the SD too. Either can make a "
            "difference smaller, so the Summary's warning rests on all of them apart.",
            "Both columns use the survey weights. "
            + BALANCING[results.estimates.options.balancing].balance_note,
        ],
        shaded=lambda results, row: (row["after"] or 0) > results.thresholds.largest_imbalance,
    ),
    _balance,
)
