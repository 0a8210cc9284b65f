"""Sheets of whether the results can be trusted: checks, propensity models, weights, balance."""

from itertools import groupby

from pathdtr.report import layout
from pathdtr.report.effect_sheets import interval_columns, interval_entries, variance_note
from pathdtr.report.layout import (
    COUNT,
    P_VALUE,
    THREE,
    TWO,
    Column,
    Entry,
    Formatted,
    Row,
    Sheet,
    section,
)
from pathdtr.report.sample_sheets import suppression_notes
from pathdtr.report.wording import CONFIGURATION_TITLES, Labels
from pathdtr.results.description import LARGEST_IMBALANCE
from pathdtr.results.estimates import FittedStage
from pathdtr.results.records import Results, StageDescription

_MODELS = {"margins": "A member's treatment", "association": "Log odds ratio between members"}
_AFTER = {
    "adjusted": "'After' uses the weights' overlap part: their adjustment is for the logit link, "
    "and is not meant to balance means.",
    "orthogonal": "The orthogonal fit has no balancing weights. 'After' first takes from each mean "
    "what the propensity models expect of that configuration, so it shows what they miss. In a "
    "rare configuration much of it is chance; the Summary warns of a gap that is beyond chance.",
}


def _or_suppressed(value: float | None, form: str) -> Entry:
    return layout.SUPPRESSED if value is None else Formatted(value, form)


def _checks(fitted: FittedStage, stage: StageDescription) -> dict[tuple[str, str], Entry]:
    ratio, brant, arms = stage.odds_ratio, fitted.brant, stage.arms
    ranges = [arm.propensity_range for arm in arms if arm.propensity_range]
    sizes = [arm.effective_size for arm in arms if arm.effective_size is not None]
    whole = len(sizes) == len(arms)

    def propensity(end: int) -> Entry:
        if not whole:
            return layout.SUPPRESSED
        return Formatted(sorted(r[end] for r in ranges)[-end] if ranges else None, THREE)

    def imbalance(when: str) -> Entry:
        gaps = [gap for row in stage.balance if (gap := getattr(row, when)) is not None]
        return _or_suppressed(max(gaps, default=None), TWO) if stage.balance else None

    treatment, weights, odds, fit = (
        "Treatment model",
        "Weights",
        "Proportional odds (Brant test)",
        "Fit",
    )
    return {
        (treatment, "Odds ratio between the members' treatments"): Formatted(
            ratio.estimate if ratio else None, TWO
        ),
        (treatment, "    lower 95% limit"): Formatted(ratio.lower if ratio else None, TWO),
        (treatment, "    upper 95% limit"): Formatted(ratio.upper if ratio else None, TWO),
        (treatment, "Lowest joint propensity"): propensity(0),
        (treatment, "Highest joint propensity"): propensity(1),
        (weights, "Smallest effective sample size of a configuration"): _or_suppressed(
            min(sizes) if whole else None, COUNT
        ),
        (weights, "Largest standardised difference before balancing"): imbalance("before"),
        (weights, "Largest standardised difference after balancing"): imbalance("after"),
        (odds, "Chi-square"): Formatted(brant.statistic, layout.ONE),
        (odds, "Degrees of freedom"): Formatted(brant.df, COUNT),
        (odds, "p"): Formatted(brant.p_value, P_VALUE),
        (odds, "Tested on"): brant.note
        or (
            f"{brant.draws} draws; {brant.rejected} reject"
            if brant.draws
            else "the observed outcome"
        ),
        (fit, "Every fit converged, in the full sample and any replicates"): "yes",
        (fit, "Most Newton steps in the full sample"): Formatted(stage.iterations, COUNT),
        (fit, "Households with no clear best configuration, about"): Formatted(
            stage.unclear_share, layout.PERCENT
        ),
    } | (
        {(fit, "Adaptive bootstrap's resample size, m"): Formatted(fitted.resample_size, COUNT)}
        if fitted.resample_size
        else {}
    )


def check_sheet(results: Results) -> Sheet:
    labels = Labels(results)
    stages = [
        _checks(*pair)
        for pair in zip(results.estimates.stages, results.description.stages, strict=True)
    ]
    rows = []
    for topic, keys in groupby(stages[0], lambda key: key[0]):
        rows += [
            section(topic),
            *(Row([key[1], *(stage[key] for stage in stages)]) for key in keys),
        ]
    return Sheet(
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
            "The odds ratio is at the sample's mean covariates; above 1, members tend to do the "
            "same. The standardised differences leave out any covariate with a suppressed count.",
            "The Brant test allows for the survey weights, but not for the balancing weights or "
            "for clustering. At earlier stages it is run on seeded draws of the pseudo-utility, "
            "and the medians are shown. A small p is evidence against proportional odds.",
            "The lowest and highest values are means over the most extreme households, so that "
            f"none is one household's. {layout.NOT_ESTIMABLE}: not estimated.",
            *suppression_notes(results),
        ],
    )


def propensity_sheet(results: Results) -> Sheet:
    labels, rows = Labels(results), []
    for number, stage in enumerate(results.description.stages, 1):
        learner = results.estimates.stages[number - 1].learner
        absent = f". Predicted by {learner}" if learner else "" if stage.terms else ". Not fitted"
        if not (learner or stage.terms) and any(arm.count is None for arm in stage.arms):
            absent = ". Withheld, since it would reveal a suppressed count"
        rows.append(section(labels.stage(number) + absent))
        for model, terms in groupby(stage.terms, lambda term: term.model):
            rows += [
                Row([_MODELS[model] * (k == 0), labels.term(term.term), *interval_entries(term)])
                for k, term in enumerate(terms)
            ]
    return Sheet(
        "Propensity",
        "The two treatment models",
        [Column("Model", width=29), Column("Term", width=36), *interval_columns()],
        rows,
        notes=[
            "Estimates are on the log-odds scale, and a positive one makes treatment more likely. "
            "The first model pools both members, each with their own covariates.",
            variance_note(results),
        ],
    )


def weight_sheet(results: Results) -> Sheet:
    labels, rows = Labels(results), []
    for number, stage in enumerate(results.description.stages, 1):
        rows.append(section(labels.stage(number)))
        for title, arm in zip(CONFIGURATION_TITLES, stage.arms, strict=True):
            entries: list[Entry] = [arm.count, arm.effective_size, arm.weight_cv, arm.weight_top]
            entries += arm.propensity_range or (None, None)
            rows.append(Row([title, *([layout.SUPPRESSED] * 6 if arm.count is None else entries)]))
    minimum = max(results.estimates.options.min_count, 1)
    return Sheet(
        "Weights",
        "Weights and propensities, by configuration",
        [
            Column("Configuration", width=20),
            Column("Households", COUNT, 12),
            Column("Effective sample size", COUNT, 12, "Final weights"),
            Column("Coefficient of variation", TWO, 13, "Final weights"),
            Column("Largest over mean", layout.ONE, 12, "Final weights"),
            Column("Lowest", THREE, 12, "Propensity, over all households"),
            Column("Highest", THREE, 12, "Propensity, over all households"),
        ],
        rows,
        notes=[
            "A final weight is the survey weight times the main method's balancing weight, if any. "
            "The effective sample size is Kish's. The largest, lowest and highest values are each "
            f"a mean over {minimum} households.",
            *suppression_notes(results),
        ],
    )


def balance_sheet(results: Results) -> Sheet:
    labels, rows = Labels(results), []
    for number, stage in enumerate(results.description.stages, 1):
        rows.append(section(labels.stage(number)))
        rows += [
            Row(
                [
                    labels.level(row.column, row.level),
                    _or_suppressed(row.before, TWO),
                    _or_suppressed(row.after, TWO),
                ],
                "warning" if (row.after or 0) > LARGEST_IMBALANCE else "plain",
            )
            for row in stage.balance
        ]
    return Sheet(
        "Balance",
        "Standardised differences between configurations",
        [
            Column("Covariate", width=50),
            Column("Before balancing", TWO, 17),
            Column("After balancing", TWO, 17),
        ],
        rows,
        notes=[
            "Each is the largest difference in means between any two of the four configurations, "
            f"in standard deviations of the whole sample. Those left above {LARGEST_IMBALANCE} "
            "are shaded.",
            "Both columns use the survey weights. "
            + _AFTER.get(results.estimates.options.balancing, ""),
            *suppression_notes(results),
        ],
    )
