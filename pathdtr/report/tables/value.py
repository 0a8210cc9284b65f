"""The value of each regime."""

from collections.abc import Iterator

from pathdtr.basics.names import PRACTICE
from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import (
    ONE,
    TWO,
    Column,
    Entry,
    Formatted,
    Line,
    Sheet,
    in_brackets,
    section,
)
from pathdtr.report.tables.table import INTERVAL, Table, floor_note, keys, variance_note
from pathdtr.report.text.labels import Labels
from pathdtr.report.text.notes import sentences_about
from pathdtr.results.stored import APPARENT, ESTIMATED, OBSERVED, Interval, Results, Row

_OPTIMISTIC = (
    "The estimated regime's value is optimistic: the same data chose it and scored it.",
    f"All but '{OBSERVED}' are predictions of the main method's models, averaged over the sample. "
    "They come from an earlier release. Run the analysis again for corrected values.",
)


_CORRECTED = (
    "The estimated regime's value is optimism-corrected, since the same data chose it.",
    "Each observed outcome is shifted by the blips of the orthogonal fit, whichever "
    "method chose the rule. This evaluator and the correction are pathdtr's own.",
    f"'{APPARENT}' is the main method's prediction for its own best choices. It shows a gain even "
    "where no treatment works, so it has no interval. Don't report it as a finding.",
)


def _rows(results: Results) -> Iterator[Row]:
    levels = results.estimates.levels
    for value in results.description.values:
        measures = [
            *(
                ("probability", *pair)
                for pair in zip(levels, value.probabilities or (), strict=False)
            ),
            *(("difference", *pair) for pair in zip(levels, value.differences or (), strict=False)),
            ("odds_ratio_top", levels[-1], value.odds_ratio_top),
            ("odds_ratio_any", levels[1], value.odds_ratio_any),
        ]
        for measure, level, interval in measures:
            if interval is not None:
                yield {"regime": value.regime, "measure": measure, "level": level, **dict(interval)}


def _sheet(results: Results) -> Iterator[Sheet]:
    labels, values = Labels(results), results.description.values
    if not values:
        return
    levels = labels.outcome_levels
    columns = [Column("Regime", width=32)]
    for group in (f"Outcome: {level}" for level in levels):
        columns += [Column("Estimate", ONE, 9, group), Column("(SE)", in_brackets(ONE), 7, group)]
        columns += [Column(heading, ONE, 7.5, group) for heading in ("Lower", "Upper")]

    def percents(intervals: tuple[Interval, ...] | None) -> list[Entry]:
        if intervals is None:
            return [layout.SUPPRESSED for _ in range(4 * len(levels))]
        numbers = (n for i in intervals for n in (i.estimate, i.se, i.lower, i.upper))
        return [None if number is None else 100 * number for number in numbers]

    def ratio(interval: Interval | None) -> list[Entry]:
        if interval is None:
            return [layout.SUPPRESSED] * 4
        se = (
            None
            if interval.se is None or interval.estimate is None
            else interval.se * interval.estimate
        )
        estimate, lower, upper = (
            Formatted(n, TWO) for n in (interval.estimate, interval.lower, interval.upper)
        )
        return [estimate, Formatted(se, in_brackets(TWO)), lower, upper]

    suppressed = any(value.probabilities is None for value in values)
    compared = [value for value in values if value.regime not in (OBSERVED, PRACTICE)]
    between = [""] * 4 * (len(levels) - 2)
    rows = [
        section("Probability of each outcome, %"),
        *(
            Line(
                [v.regime, *percents(v.probabilities)],
                "strong" if v.regime == ESTIMATED else "plain",
            )
            for v in values
        ),
        section("Difference from observed practice, percentage points"),
        *(Line([v.regime, *percents(v.differences)]) for v in compared if v.regime != APPARENT),
        section(
            f"Odds ratio against the observed outcomes: of avoiding '{levels[0]}' (left), and of "
            f"'{levels[-1]}' (right)"
        ),
        *(
            Line([v.regime, *ratio(v.odds_ratio_any), *between, *ratio(v.odds_ratio_top)])
            for v in compared
        ),
    ]
    yield Sheet(
        "Value",
        f"The value of each regime. Outcome: {labels.column(results.estimates.outcome)}",
        columns,
        rows,
        _OPTIMISTIC[0] if results.description.optimistic else _CORRECTED[0],
        [
            *(_OPTIMISTIC if results.description.optimistic else _CORRECTED)[1:],
            *sentences_about(results, (n for n in results.notes if n.kind == "unvalued")),
            f"'Always' gives every {labels.who.unit} that "
            f"configuration{labels.who.of_pairs(', (s,r),')} at every stage, as far as they are "
            f"eligible. The odds ratio of '{levels[-1]}' is the value measure of Jiang, Thompson "
            "and Wallace.",
            *floor_note(results, [value.regime for value in values if value.floored]),
            "The estimated regime may give the same treatments as an 'Always' one. Its value is "
            "then still another, since only it is corrected for having been chosen.",
            variance_note(results),
            *([f"{layout.SUPPRESSED} Would reveal a suppressed count."] if suppressed else []),
        ],
    )


VALUE = Table("value", (*keys("regime", "measure", "level"), *INTERVAL), _sheet, _rows)
