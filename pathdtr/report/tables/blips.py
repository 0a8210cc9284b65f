"""The blips' estimates and tests."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import pandas as pd

from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import (
    THREE,
    TWO,
    Column,
    Entry,
    Line,
    Sheet,
    coefficient,
    in_brackets,
    section,
)
from pathdtr.report.tables.table import (
    INTERVAL,
    TERM,
    Listing,
    Table,
    by_stage,
    keys,
    variance_note,
)
from pathdtr.report.text.labels import SIGN, Labels, sharers, who_of
from pathdtr.report.text.method_names import BALANCING
from pathdtr.results.stored import Blip, Estimates, Results, WaldTest

_SYMBOLS = {"blip_s": "ξ", "blip_r": "ψ", "blip_both": "φ", "blip": "ψ"}


def _notes(results: Results) -> list[str]:
    sparse = (
        f"{layout.UNRELIABLE} Unreliable: under the main method, a configuration that this part "
        f"compares has an effective sample size below {results.thresholds.fewest_effective}."
    )
    flagged = any(results.is_sparse(blip) for blip in results.estimates.blips)
    paired = who_of(results).of_pairs(
        "The blip of treating both is the sum of the parts that apply. "
        "s and r are the two members. "
    )
    blip = f"A blip is a log odds ratio of a better outcome, against no treatment. {paired}{SIGN}"
    notes = [blip, variance_note(results)]
    if flagged:
        notes.append(sparse)
    return notes


def _estimate_and_se(blip: Blip) -> list[Entry]:
    return [
        coefficient(blip.estimate, THREE, blip.estimate, blip.se),
        coefficient(blip.se, in_brackets(THREE), blip.estimate, blip.se),
    ]


def _by_method(results: Results) -> Iterator[Sheet]:
    """The paper's layout: stages by terms, against methods."""
    estimates, labels = results.estimates, Labels(results)
    methods = estimates.options.methods
    columns = [Column("Part", width=20), Column("", width=4), Column("Term", width=36)]
    for method in methods:
        group = BALANCING[method].title
        columns += [
            Column("Estimate", THREE, 9, group),
            Column("(SE)", in_brackets(THREE), 9, group),
        ]
    by_method = [[blip for blip in estimates.blips if blip.balancing == m] for m in methods]
    rows = []
    for stage, in_stage in groupby(zip(*by_method, strict=True), lambda blips: blips[0].stage):
        rows.append(section(labels.stage(stage)))
        for component, in_part in groupby(in_stage, lambda blips: blips[0].component):
            for k, blips in enumerate(in_part):
                subscript = "".join(chr(0x2080 + int(digit)) for digit in str(k))
                symbol = _SYMBOLS[labels.members.blip_key(component)] + subscript
                term = labels.term(blips[0].term)
                if results.is_sparse(blips[0]):
                    term += f" {layout.UNRELIABLE}"
                part = labels.members.part_titles[component] if k == 0 else ""
                numbers = [entry for blip in blips for entry in _estimate_and_se(blip)]
                rows.append(Line([part, symbol, term, *numbers]))
    main = f"The rules and values come from {BALANCING[estimates.options.balancing].title}."
    notes = [main, *_notes(results)]
    yield Sheet("Blips", "Blip estimates and their standard errors", columns, rows, notes=notes)


def _test_sheet(results: Results) -> Iterator[Sheet]:
    labels, rows = Labels(results), []
    if test := results.description.headline.overall:
        shared_by = sharers(results) or "a variable's terms"
        rows += [
            section("All stages: does any treatment matter?"),
            Line(["Overall test", "", "", test.p_value], "strong"),
            Line(["Every term", test.terms, "", test.p_every_term], "indented"),
            Line([f"Effects shared by {shared_by}", "", "", test.p_shared], "indented"),
        ]
    for number, stage in enumerate(results.description.stages, 1):
        rows.append(section(labels.stage(number)))
        rows += [
            Line([labels.members.part_titles[t.component], t.terms, t.statistic, t.p_value])
            for t in stage.tests
        ]
    notes = [
        "F is the adjusted Wald statistic, on k and df - k + 1 degrees of freedom for k terms. No "
        "allowance is made for multiple tests.",
        variance_note(results),
    ]
    if test:
        notes.insert(
            0,
            "The overall test combines two score tests by Simes's rule, and is the same for every "
            "method. The stages' tests are the main method's.",
        )
    yield Sheet(
        "Tests",
        "Does each part of the blip matter?",
        [
            Column("Part", width=44),
            Column("Terms", "0"),
            Column("F", TWO),
            Column("p", layout.P_VALUE),
        ],
        rows,
        "Tests that all of a part's coefficients are zero. Among so many, some will be small by "
        "chance, so read them only if the overall test is significant.",
        notes,
    )


def blip_frame(estimates: Estimates) -> pd.DataFrame:
    rows = (blip.model_dump(exclude={"missing_information"}) for blip in estimates.blips)
    return ESTIMATES.frame(rows)


BLIPS_BY_METHOD = Table("", sheet=_by_method)
ESTIMATES = Table(
    "",
    (
        Column("Balancing", key="balancing", width=12),
        Column("Stage", "0", 6, key="stage"),
        Column("Part", key="component", width=7),
        Column("Term", key="term", width=20),
        replace(TERM, key="", heading="Meaning", width=34),
        *INTERVAL,
        Column("", width=3, words=lambda _, row: layout.UNRELIABLE if row["thin"] else ""),
    ),
    Listing("Estimates", "Every blip estimate, one to a row", notes=_notes),
    lambda results: (dict(b, thin=results.is_sparse(b)) for b in results.estimates.blips),
)
TESTS = Table("tests", keys("stage", *WaldTest.model_fields), _test_sheet, by_stage("tests"))
