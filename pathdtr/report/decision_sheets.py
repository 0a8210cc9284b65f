"""Sheets of what to do: each stage's rule, and the value of each regime."""

from collections.abc import Iterator

from pathdtr.models.configurations import configuration_name
from pathdtr.report import layout
from pathdtr.report.answers import hedged_rule, no_evidence
from pathdtr.report.effect_sheets import variance_note
from pathdtr.report.layout import ONE, TWO, Column, Entry, Formatted, Row, Sheet, section
from pathdtr.report.wording import CONFIGURATION_TITLES, Labels, in_words
from pathdtr.results.estimates import Interval
from pathdtr.results.profiles import QUANTILES
from pathdtr.results.records import APPARENT, ESTIMATED, OBSERVED, PRACTICE, Profile, Results

_OPTIMISTIC = (
    "The estimated regime's value is optimistic: the same data chose it and scored it.",
    f"All but '{OBSERVED}' are predictions of the main method's models, averaged over the sample. "
    "They come from an earlier release. Run the analysis again for corrected values.",
)
_HONEST = (
    "The estimated regime's value allows for its having been chosen on the same data.",
    "Each household's observed outcome is shifted by the blips of the orthogonal fit, whichever "
    "method chose the rule. This evaluator and the correction are pathdtr's own.",
    f"'{APPARENT}' is the main method's prediction for its own best choices. It shows a gain even "
    "where no treatment works, so it has no interval. Don't report it as a finding.",
)


def _ratio_columns(group: str) -> list[Column]:
    return [Column(heading, TWO, 7.5, group) for heading in ("OR", "Lower", "Upper")]


def _ratio_entries(ratio: Interval) -> list[Entry]:
    return [ratio.estimate, ratio.lower, ratio.upper]


def _verdict(results: Results, profile: Profile) -> str:
    if no_evidence(results):
        return "A guess: no effect was shown"
    if not profile.rivals:
        return "Clear" if profile.clear else "Not assessed"
    return f"Data can't tell it from {', '.join(map(configuration_name, profile.rivals))}"


def rule_sheets(results: Results) -> Iterator[Sheet]:
    labels = Labels(results)
    for number, stage in enumerate(results.description.stages, 1):
        columns = [
            *(Column(labels.column(name), "General", 12, "Profile") for name in stage.tailoring),
            Column("Treat", width=14, group="Recommendation"),
            Column("How sure", width=33, group="Recommendation"),
            *(Column(title, TWO, 8, "Blip") for title in CONFIGURATION_TITLES),
            Column("Second best", width=14, group="Best against second best"),
            *_ratio_columns("Best against second best"),
            *_ratio_columns("Best against neither"),
        ]
        rows = []
        for profile in stage.profiles:
            against_neither = _ratio_entries(profile.over_neither) if profile.best else ["", "", ""]
            entries = [
                *profile.values,
                CONFIGURATION_TITLES[profile.best],
                _verdict(results, profile),
                *profile.blips,
                CONFIGURATION_TITLES[profile.runner_up],
                *_ratio_entries(profile.over_runner_up),
                *against_neither,
            ]
            rows.append(
                Row(entries, "strong" if profile.clear and not no_evidence(results) else "plain")
            )
        percentiles = in_words([f"{100 * share:.0f}th" for share in QUANTILES])
        notes = [
            "The recommendation is the configuration with the largest blip. It is clear (in bold) "
            "if its 95% interval against each of the other three excludes an odds ratio (OR) of "
            "1. The intervals don't allow for its having been picked as the best, so they flatter "
            "it.",
            "In a profile, 1 is yes and 0 is no, and s + r adds the two members' values. A "
            f"continuous variable is shown near its {percentiles} percentiles. Some profiles may "
            "be rare.",
            variance_note(results),
        ]
        if results.estimates.options.rule == "pooled":
            notes.append(
                "The rule is pooled: its blips are shrunk toward what members and stages have in "
                "common. The odds ratios are as estimated, so one may be under 1."
            )
        if not stage.full_grid:
            notes.append("The combinations are too many, so one variable is varied at a time.")
        title = f"Recommendations. {labels.stage(number)}"
        yield Sheet(
            f"Stage {number} rules", title, columns, rows, hedged_rule(results, number), notes
        )


def value_sheet(results: Results) -> Sheet:
    labels, values = Labels(results), results.description.values
    levels = labels.outcome_levels
    columns = [Column("Regime", width=32)]
    for group in (f"Outcome: {level}" for level in levels):
        columns += [
            Column("Estimate", ONE, 9, group),
            Column("(SE)", layout.in_brackets(ONE), 7, group),
        ]
        columns += [Column(heading, ONE, 7.5, group) for heading in ("Lower", "Upper")]

    def percents(found: tuple[Interval, ...] | None) -> list[Entry]:
        if found is None:
            return [layout.SUPPRESSED for _ in range(4 * len(levels))]
        numbers = (n for i in found for n in (i.estimate, i.se, i.lower, i.upper))
        return [None if number is None else 100 * number for number in numbers]

    def ratio(found: Interval | None) -> list[Entry]:
        if found is None:
            return [layout.SUPPRESSED] * 4
        se = None if found.se is None or found.estimate is None else found.se * found.estimate
        estimate, lower, upper = (
            Formatted(n, TWO) for n in (found.estimate, found.lower, found.upper)
        )
        return [estimate, Formatted(se, layout.in_brackets(TWO)), lower, upper]

    compared = [value for value in values if value.regime not in (OBSERVED, PRACTICE)]
    between = [""] * 4 * (len(levels) - 2)
    rows = [
        section("Probability of each outcome, %"),
        *(
            Row(
                [v.regime, *percents(v.probabilities)],
                "strong" if v.regime == ESTIMATED else "plain",
            )
            for v in values
        ),
        section("Difference from observed practice, percentage points"),
        *(Row([v.regime, *percents(v.differences)]) for v in compared if v.regime != APPARENT),
        section(
            f"Odds ratio against the observed outcomes: of avoiding '{levels[0]}' (left), and of "
            f"'{levels[-1]}' (right)"
        ),
        *(
            Row([v.regime, *ratio(v.odds_ratio_any), *between, *ratio(v.odds_ratio_top)])
            for v in compared
        ),
    ]
    return Sheet(
        "Value",
        f"What would be gained? Outcome: {labels.column(results.estimates.outcome)}",
        columns,
        rows,
        _OPTIMISTIC[0] if results.description.optimistic else _HONEST[0],
        [
            *(_OPTIMISTIC if results.description.optimistic else _HONEST)[1:],
            *(f"{v.regime}: {v.note}" for v in values if v.note),
            "'Always' gives every household that configuration, (s,r), at every stage. The odds "
            f"ratio of '{levels[-1]}' is the value measure of Jiang, Thompson and Wallace.",
            variance_note(results),
            *[f"{layout.SUPPRESSED} Would reveal a suppressed count."]
            * any(v.probabilities is None for v in values),
        ],
    )
