"""Sheets of the blips: their estimates, their tests and their sensitivity to the labels."""

from itertools import groupby

from pathdtr.inference.cautions import FEWEST_EFFECTIVE
from pathdtr.report import layout
from pathdtr.report.layout import P_VALUE, THREE, TWO, Column, Entry, Row, Sheet, section
from pathdtr.report.wording import COMPONENT_TITLES, METHOD_TITLES, SIGN, Labels
from pathdtr.results.estimates import Blip, Interval
from pathdtr.results.records import Results

_SYMBOLS = {"s": "ξ", "r": "ψ", "both": "φ"}
_ARMS = {"s": (0, 1), "r": (0, 2), "both": (0, 1, 2, 3)}
_BLIP_NOTE = (
    "A blip is a log odds ratio of a better outcome, against treating neither member. The blip of "
    "treating both is the sum of all three parts. s and r are the household's two members. " + SIGN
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
    if (count := results.estimates.completed_tables) > 1:
        text += f" {count} imputations are pooled by Rubin's rules, which lowers the df."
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


def coefficient_sheet(results: Results) -> Sheet:
    labels, rows = Labels(results), []
    for number, terms in groupby(results.description.coefficients, lambda row: row.stage):
        rows.append(section(labels.stage(number)))
        rows += [Row([labels.term(term.term), *interval_entries(term)]) for term in terms]
    return Sheet(
        "Coefficients",
        "Thresholds and treatment-free coefficients",
        [Column("Term", width=62), *interval_columns()],
        rows,
        "For the main method. These adjust the blips, and are not causal effects themselves.",
        [
            f"The model is logit P(outcome <= level c) = threshold c - slopes x terms. {SIGN}",
            "Before the last stage, the outcome is what later stages' best treatments would give. "
            "The orthogonal fit's m(x), and what `flexible` adds, are in the model but not listed.",
            f"{layout.NOT_ESTIMABLE}: not estimated, resting on too few households, or revealing a "
            "suppressed count.",
            variance_note(results),
        ],
    )


def wald_sheet(results: Results) -> Sheet:
    labels, rows = Labels(results), []
    if test := results.description.headline.overall:
        rows += [
            section("All stages: does any treatment matter?"),
            Row(["Overall test", "", "", test.p_value], "strong"),
            Row(["Every term", test.terms, "", test.p_every_term], "indented"),
            Row(["Effects shared by members and stages", "", "", test.p_shared], "indented"),
        ]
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
        "Tests that all of a part's coefficients are zero. Among so many, some will be small by "
        "chance, so read them only if the overall test is significant.",
        [
            *[
                "The overall test combines two score tests by Simes's rule, and is the same for "
                "every method. The stages' tests are the main method's."
            ]
            * bool(test),
            "F is the adjusted Wald statistic, on k and df - k + 1 degrees of freedom for k "
            "terms. No allowance is made for multiple tests.",
            variance_note(results),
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
