"""Sheets of words: the summary, the methods and the settings."""

from dataclasses import asdict
from itertools import groupby

from pathdtr.report import prose
from pathdtr.report.answers import EVIDENCE, answers
from pathdtr.report.layout import FINDINGS, PAGE_COLUMNS, Column, Row, Sheet, section
from pathdtr.report.pricssa import FROM_RUN, checklist
from pathdtr.report.wording import METHOD_PHRASES, Labels
from pathdtr.results.records import Results


def summary_sheet(results: Results, others: list[Sheet]) -> Sheet:
    estimates, labels = results.estimates, Labels(results)
    sample = f"{estimates.households:,} households, each with two members, called s and r."
    if estimates.completed_tables > 1:
        sample += f" Missing answers were imputed {estimates.completed_tables} times."
    method = f"dWPOM with {METHOD_PHRASES[estimates.options.balancing]}."
    if estimates.variance.kind != "none":
        method += f" Standard errors are from {estimates.variance.description}."
    rows = [
        section("What was found"),
        *(Row(pair, "strong" if pair[0] == EVIDENCE else "plain") for pair in answers(results)),
        Row(
            [
                "What this assumes",
                "These are effects of treatment only if nothing unmeasured drives both treatment "
                "and outcome, the blip model is right, and the treatment model or the "
                "treatment-free model is about right. They are not advice for individuals.",
            ]
        ),
        section("What was done"),
        Row(
            [
                "Question",
                "At each stage, which members of a household should have the treatment, for the "
                "best chance of a good outcome?",
            ]
        ),
        Row(
            [
                "Outcome",
                f"{labels.column(estimates.outcome)}. From worst to best: "
                f"{', '.join(labels.outcome_levels)}.",
            ]
        ),
        Row(["Sample", sample]),
        *[Row(["Codebook", results.provenance.title])] * bool(results.provenance.title),
        Row(["Method", method]),
        section("Warnings"),
        *(Row([f"Warning {k}", text], "warning") for k, text in enumerate(results.warnings, 1)),
        *[Row(["None", "No check raised a warning."])] * (not results.warnings),
    ]
    for group, sheets in groupby(others, lambda sheet: sheet.group):
        rows += [
            section(f"Contents: {group.lower()}"),
            *(Row([s.name, s.title], "link") for s in sheets),
        ]
    return Sheet(
        "Summary", "Household treatment regime: summary", PAGE_COLUMNS, rows, group=FINDINGS
    )


def checklist_sheet(results: Results) -> Sheet:
    return Sheet(
        "Checklist",
        "What a paper on a complex survey should report",
        [
            Column("Item", width=6),
            Column("Topic", width=24),
            Column("Source", width=12),
            Column("What to say", width=80),
        ],
        [
            Row(item, "plain" if item.source == FROM_RUN else "warning")
            for item in checklist(results)
        ],
        "The shaded items need something that only the author knows.",
        [
            "The items are those of PRICSSA, in our own words: Seidenberg, Moser and West, Journal "
            "of Survey Statistics and Methodology 2023; 11: 743."
        ],
    )


def method_sheet(results: Results) -> Sheet:
    paragraphs = prose.method_paragraphs(results)
    rows = [
        *(
            row
            for title, text in paragraphs.items()
            for row in (section(title), Row([text], "paragraph"))
        ),
        section("References"),
        *(Row([r], "paragraph") for r in prose.references(" ".join(paragraphs.values()))),
    ]
    return Sheet("Methods", "A methods section, from this run", PAGE_COLUMNS, rows)


def setting_sheet(results: Results) -> Sheet:
    estimates, labels, provenance = results.estimates, Labels(results), results.provenance
    variance = estimates.variance
    rows = [section("Analysis")]
    for name, value in asdict(estimates.options).items():
        shown = ", ".join(value) if isinstance(value, tuple) else value
        rows.append(Row([name, _plain(shown)]))
    rows += [
        section("Survey design"),
        Row(["weight", variance.weight or "none"]),
        Row(["standard errors", variance.description]),
        Row(["centre", variance.centre]),
        Row(["degrees of freedom", variance.df or "infinite"]),
        *[Row(["rank of the replicates", variance.rank])] * (variance.rank is not None),
    ]
    for number, stage in enumerate(estimates.stages, 1):
        settings = asdict(stage.specification) | {"learner": stage.learner}
        rows += [section(labels.stage(number)), *(Row([k, _plain(v)]) for k, v in settings.items())]
    if provenance.derivation:
        rows.append(section("How the variables were derived (other codes are unknown)"))
        rows += [Row(line.split(": ", 1)) for line in provenance.derivation]
    if provenance.inputs:
        rows.append(section("Inputs, with their SHA-256 checksums"))
        rows += [
            Row([file.role, f"{file.name}\n{file.sha256 or ''}".strip()])
            for file in provenance.inputs
        ]
    rows += [section("Versions"), *(Row(list(pair)) for pair in results.versions.items())]
    return Sheet("Settings", "Settings, derivations, inputs and versions", PAGE_COLUMNS, rows)


def _plain(value: str | float | None) -> str | float:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return " ".join(value.split()) or "none"
    return "none" if value is None else value
