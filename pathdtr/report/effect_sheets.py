"""Sheets of what was found: blips, tests, rules and values."""

from collections.abc import Iterator
from itertools import groupby

from pathdtr.describe.profiles import QUANTILES
from pathdtr.describe.records import Profile, Results
from pathdtr.describe.values import ESTIMATED, OBSERVED, PRACTICE
from pathdtr.regime.cautions import FEWEST_EFFECTIVE, configuration_name
from pathdtr.regime.estimates import Blip, Interval
from pathdtr.report import layout
from pathdtr.report.layout import (
    ONE,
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
from pathdtr.report.wording import (
    COMPONENT_TITLES,
    CONFIGURATION_TITLES,
    METHOD_TITLES,
    Labels,
    in_words,
)

_SYMBOLS = {"s": "ξ", "r": "ψ", "both": "φ"}
_ARMS = {"s": (0, 1), "r": (0, 2), "both": (0, 1, 2, 3)}
_BLIP_NOTE = (
    "A blip is a log odds ratio of a better outcome, against treating neither member. The blip of "
    "treating both is the sum of all three parts. s and r are the household's two members."
)
_THIN_NOTE = (
    f"{layout.UNRELIABLE} Unreliable: under the main method, a configuration that this part "
    f"compares has an effective sample size below {FEWEST_EFFECTIVE}."
)


def variance_note(results: Results) -> str:
    variance = results.estimates.variance
    if variance.kind == "none":
        return f"{layout.NOT_ESTIMABLE}: not estimated. No standard errors were asked for."
    df = "the normal distribution" if variance.df is None else f"t with {variance.df:g} df"
    text = f"Standard errors are from {variance.description}. Intervals are 95% and use {df}."
    if variance.kind == "adaptive":
        text += " The blips use the adaptive m-out-of-n bootstrap, and its percentiles."
    return text


def _flag(results: Results, blip: Blip) -> str:
    arms = results.description.stages[blip.stage - 1].arms
    return layout.UNRELIABLE * any(arms[k].thin for k in _ARMS[blip.component])


def _thin_notes(results: Results) -> list[str]:
    return [_THIN_NOTE] * any(_flag(results, blip) for blip in results.estimates.blips)


def blip_sheet(results: Results) -> Sheet:
    """The paper's layout: stages by terms, against methods."""
    estimates, labels = results.estimates, Labels(results)
    methods = estimates.options.methods
    columns = [Column("Part", width=20), Column("", width=4), Column("Term", width=36)]
    for method in methods:
        group = METHOD_TITLES[method]
        columns += [
            Column("Estimate", THREE, 9, group),
            Column("(SE)", layout.in_brackets(THREE), 9, group),
        ]
    by_method = [[blip for blip in estimates.blips if blip.balancing == m] for m in methods]
    rows = []
    for stage, in_stage in groupby(zip(*by_method, strict=True), lambda blips: blips[0].stage):
        rows.append(section(labels.stage(stage)))
        for component, in_part in groupby(in_stage, lambda blips: blips[0].component):
            for k, blips in enumerate(in_part):
                symbol = _SYMBOLS[component] + "".join(chr(0x2080 + int(digit)) for digit in str(k))
                term = f"{labels.term(blips[0].term)} {_flag(results, blips[0])}".strip()
                numbers = [number for blip in blips for number in (blip.estimate, blip.se)]
                rows.append(Row([COMPONENT_TITLES[component] * (k == 0), symbol, term, *numbers]))
    main = f"The rules and values come from {METHOD_TITLES[estimates.options.balancing]}."
    notes = [_BLIP_NOTE, main, variance_note(results), *_thin_notes(results)]
    return Sheet("Blips", "Blip estimates and their standard errors", columns, rows, notes=notes)


def interval_columns(group: str = "") -> list[Column]:
    headings = ("Estimate", "SE", "Lower 95%", "Upper 95%")
    return [
        *(Column(heading, THREE, 11, group) for heading in headings),
        Column("p", P_VALUE, 9, group),
    ]


def interval_entries(interval: Interval) -> list[Entry]:
    return [interval.estimate, interval.se, interval.lower, interval.upper, interval.p_value]


def estimate_sheet(results: Results) -> Sheet:
    labels = Labels(results)
    columns = [
        Column("Balancing", width=12),
        Column("Stage", "0", 6),
        Column("Part", width=7),
        Column("Term", width=20),
        Column("Meaning", width=34),
        *interval_columns(),
        Column("", width=3),
    ]
    rows = [
        Row(
            [
                b.balancing,
                b.stage,
                b.component,
                b.term,
                labels.term(b.term),
                *interval_entries(b),
                _flag(results, b),
            ]
        )
        for b in results.estimates.blips
    ]
    notes = [_BLIP_NOTE, variance_note(results), *_thin_notes(results)]
    return Sheet("Estimates", "Every blip estimate, one to a row", columns, rows, notes=notes)


def wald_sheet(results: Results) -> Sheet:
    labels, rows = Labels(results), []
    for number, stage in enumerate(results.description.stages, 1):
        rows.append(section(labels.stage(number)))
        rows += [
            Row([COMPONENT_TITLES[t.component], t.terms, t.statistic, t.p_value])
            for t in stage.tests
        ]
    return Sheet(
        "Tests",
        "Does each part of the blip matter?",
        [Column("Part", width=44), Column("Terms", "0"), Column("F", TWO), Column("p", P_VALUE)],
        rows,
        "Joint Wald tests that all of a part's coefficients are zero, under the main method.",
        [
            "F is the adjusted Wald statistic, on k and df - k + 1 degrees of freedom for k "
            "terms. No allowance is made for multiple tests.",
            variance_note(results),
        ],
    )


def _ratio_columns(group: str) -> list[Column]:
    return [Column(heading, TWO, 7.5, group) for heading in ("OR", "Lower", "Upper")]


def _ratio_entries(ratio: Interval) -> list[Entry]:
    return [ratio.estimate, ratio.lower, ratio.upper]


def _verdict(profile: Profile) -> str:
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
                _verdict(profile),
                *profile.blips,
                CONFIGURATION_TITLES[profile.runner_up],
                *_ratio_entries(profile.over_runner_up),
                *against_neither,
            ]
            rows.append(Row(entries, "strong" if profile.clear else "plain"))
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
        if not stage.full_grid:
            notes.append("The combinations are too many, so one variable is varied at a time.")
        title = f"Recommendations. {labels.stage(number)}"
        yield Sheet(f"Stage {number} rules", title, columns, rows, notes=notes)


def value_sheet(results: Results) -> Sheet:
    labels, values = Labels(results), results.description.values
    levels = labels.outcome_levels
    columns = [Column("Regime", width=22)]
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
        *(Row([v.regime, *percents(v.differences)]) for v in compared),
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
        "The estimated regime's value is optimistic: the same data chose it and scored it.",
        [
            f"All but '{OBSERVED}' are predictions of the main method's models, averaged over the "
            "sample. Unlike the blips, they need the treatment-free models to be right. A gap "
            f"between '{PRACTICE}' and '{OBSERVED}' is a sign that they are not.",
            "'Always' gives every household that configuration, (s,r), at every stage. The odds "
            f"ratio of '{levels[-1]}' is the value measure of Jiang, Thompson and Wallace.",
            variance_note(results),
            *[f"{layout.SUPPRESSED} Would reveal a suppressed count."]
            * any(v.probabilities is None for v in values),
        ],
    )


def relabelling_sheet(results: Results) -> Sheet:
    labels, rows = Labels(results), []
    for number, terms in groupby(results.description.relabelled, lambda row: row.stage):
        found = list(terms)
        change = f"The recommendation changes for about {found[0].changed:.0%} of households."
        rows.append(section(f"{labels.stage(number)}. {change}"))
        rows += [
            Row(
                [
                    COMPONENT_TITLES[t.component],
                    labels.term(t.term),
                    t.estimate,
                    t.mean,
                    t.sd,
                    t.lower,
                    t.upper,
                ]
            )
            for t in found
        ]
    group = f"Over {results.estimates.options.relabellings} random relabellings"
    return Sheet(
        "Relabelling",
        "Does it matter which member is called s?",
        [
            Column("Part", width=20),
            Column("Term", width=36),
            Column("As labelled", THREE, 11),
            *(Column(heading, THREE, 10, group) for heading in ("Mean", "SD", "2.5%", "97.5%")),
        ],
        rows,
        "The main method, refitted after exchanging s and r in a random half of the households.",
        [
            "If the labels are arbitrary, this spread is noise that the labelling adds, and a "
            "symmetric model removes it. The range is not a confidence interval. This check is "
            "pathdtr's own, not the paper's."
        ],
    )
