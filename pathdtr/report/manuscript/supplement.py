"""The Supplement: the rule's methods, the models' checks, and the tables of detail."""

import re
from collections.abc import Iterator
from itertools import groupby

from pathdtr.report.figures.forests import forest_rows, has_subgroups
from pathdtr.report.manuscript import cells
from pathdtr.report.manuscript.baseline import further_baseline_tables
from pathdtr.report.manuscript.blocks import Block, Heading, Table, paragraph
from pathdtr.report.manuscript.effects import effects_table, risk_headings, trajectory_tables
from pathdtr.report.manuscript.equations import equations
from pathdtr.report.manuscript.model_tables import models_table, variables_table
from pathdtr.report.manuscript.secondary import exploratory_rule
from pathdtr.report.manuscript.sensitivity import everyone_table, varies_members
from pathdtr.report.text.effects import risk_in_words
from pathdtr.report.text.estimator_methods import shifts_outcomes
from pathdtr.report.text.findings import is_too_thin, rule_is_reported
from pathdtr.report.text.labels import Labels
from pathdtr.report.text.numbers import p_equals
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.rule_methods import criterion_details, rule_sentences
from pathdtr.report.text.sample_flow import has_losses
from pathdtr.report.text.strategies import counted_units
from pathdtr.report.text.treated import occasions
from pathdtr.results.conclusions import leading, proportional_odds_test
from pathdtr.results.stored import ALL, Results

# The flow's steps are stored as text. Each pattern is replaced in turn.
_FLOW_IN_WORDS = (
    (r'\(("[^"]+") is 1\)', r"(\1)"),
    (r"^Followed through", "Seen at"),
    (r"^The person is not in wave", "Not seen at wave"),
    (r"^A member is not in wave", "A member was not seen at wave"),
    (r"^Unknown: ", "Missing: "),
    (r" is unknown$", " unknown"),
    (r" \((those who stayed|the complete ones) are weighted up for them\)", ""),
)


def supplement(results: Results) -> Iterator[Block]:
    yield Heading("Supplement", new_page=True)
    if shifts_outcomes(results):
        yield from equations(results)
    about_rule = []
    if shifts_outcomes(results) and rule_is_reported(results):
        about_rule.append(paragraph(*rule_sentences(results)))
        about_rule.append(paragraph(*criterion_details(results)))
    if blocks := [*about_rule, *exploratory_rule(results)]:
        yield Heading("The exploratory treatment rule", 2)
        yield from blocks
    if checks := list(model_checks(results)):
        yield Heading("Checks of the models", 2)
        yield paragraph(*checks)
    yield Heading("Tables", 2)
    yield models_table(results)
    if variables := variables_table(results):
        yield variables
    if has_losses(results):
        yield _flow_table(results)
    if results.tables.get("missing") and results.estimates.completed_tables > 1:
        yield _missing_table(results)
    yield from further_baseline_tables(results)
    if results.counts_members:
        yield effects_table(results, "both", f"the probability of {Wording(results).outcome}", dict)
    yield from trajectory_tables(results)
    if has_subgroups(results) and not is_too_thin(results):
        yield _subgroups_table(results)
    if varies_members(results):
        yield everyone_table(results)


def _proportional_odds_sentence(results: Results) -> str:
    if not (test := proportional_odds_test(results)):
        return "The assumption of proportional odds could not be tested."
    return (
        "The test of proportional odds, that the effects of treatment were the same at each "
        f"cut-point of the outcome, gave {p_equals(test.p_value)}."
    )


def model_checks(results: Results) -> Iterator[str]:
    description = results.description
    if len(results.estimates.levels) > 2 and "cuts" in results.tables:
        yield _proportional_odds_sentence(results)
    if (p_value := description.headline.earlier_treatment_p_value) is not None:
        yield (
            "The test of whether earlier treatment changed the effect of later treatment gave "
            f"{p_equals(p_value)}."
        )


def _step(results: Results, text: str) -> str:
    for stored, printed in _FLOW_IN_WORDS:
        text = re.sub(stored, printed, text)
    stages = len(results.estimates.stages)

    def as_wave(match: re.Match[str]) -> str:
        return occasions(results, [int(match[1])]) if int(match[1]) <= stages else match[0]

    return re.sub(r"(?:(?<=^Lost after )|(?<=^Eligibility at ))stage (\d+)", as_wave, text)


def _flow_table(results: Results) -> Table:
    rows = [["Step", "n"]]
    for start, steps in groupby(results.description.flow, lambda row: row.start):
        if start is not None:
            rows.append([f"Trial from wave {start}"])
        for kind, alike in groupby(steps, lambda row: row.kind):
            run = list(alike)
            if kind == "kept":
                rows += [[_step(results, row.text), cells.count(row.count)] for row in run]
            elif kind == "lost":
                rows.append(["\u2003Left out", cells.count(run[0].count)])
            elif kind == "reason":
                shown = [(_step(results, row.text), row.count) for row in run if row.count]
                rows += [[f"\u2003\u2003{text}", cells.count(count)] for text, count in shown]
                if hidden := [_step(results, row.text) for row in run if row.count is None]:
                    text = hidden[0] if len(hidden) == 1 else f"Each of {len(hidden)} other reasons"
                    rows.append([f"\u2003\u2003{text}", cells.count(None)])
    caption = "The sample flow, step by step."
    notes = ["Each is counted under one reason only, even if several applied."]
    return Table("flow_in_full", caption, rows, (6, 1), notes + cells.key_to_marks(results, rows))


def _missing_table(results: Results) -> Table:
    labels, rows = Labels(results), [["Variable", capitalised(counted_units(results))]]
    for row in results.tables["missing"]:
        name = labels.column(row["column"]) if row["column"] else "Any"
        rows.append([name, cells.count(row["count"])])
    caption = "Missing answers that were imputed."
    return Table("missing", caption, rows, (4, 1), cells.key_to_marks(results, rows))


def _subgroups_table(results: Results) -> Table:
    labels, rows = Labels(results), [risk_headings(results, "Strategy and subgroup")]
    for row in forest_rows(results):
        if row["subgroup"] == ALL:
            rows.append([f"{row['policy']}, against treating no one"])
        else:
            rows.append([labels.subgroup(row["subgroup"]), *cells.risks(leading(row), False)])
    notes = cells.rounding_notes(rows)
    if results.estimates.options.policies:
        notes.append(
            "Each strategy has its own model, so the comparator's estimates can differ slightly. "
            "A subgroup in which a strategy treats no one is left out."
        )
    if any(cells.NOT_ESTIMABLE in row for row in rows):
        notes.append(f"{cells.NOT_ESTIMABLE}, not estimable, or withheld to protect a small count.")
    if any(cells.count(None) in row for row in rows):
        notes.append(cells.suppression_note(results))
    caption = f"{capitalised(risk_in_words(results))}, by subgroup."
    return Table("subgroups", caption, rows, (2, 1.4, 1, 1.5, 1.4), notes)
