"""Sheets of words: the methods, the reporting checklist and the settings."""

from collections.abc import Iterator
from dataclasses import asdict

from pathdtr.report.tables.layout import PAGE_COLUMNS, Column, Line, Sheet, section
from pathdtr.report.tables.table import Listing, Table
from pathdtr.report.text.labels import Labels
from pathdtr.report.text.methods import method_paragraphs
from pathdtr.report.text.pricssa import FROM_RUN, checklist
from pathdtr.report.text.references import references
from pathdtr.report.text.variants import variants_in_words
from pathdtr.results.stored import Results

_OF_PAIRS = (
    "blip_s",
    "blip_r",
    "blip_both",
    "association",
    "symmetric",
    "relabellings",
    "margins",
    "member_gap",
    "suffixes",
)


def _method_sheet(results: Results) -> Iterator[Sheet]:
    paragraphs = method_paragraphs(results)
    if results.description.variants:
        paragraphs["Sensitivity analyses"] = variants_in_words(results)
    rows = []
    for title, text in paragraphs.items():
        rows += [section(title), Line([text], "paragraph")]
    cited = references(" ".join(paragraphs.values()))
    rows += [section("References"), *(Line([entry], "paragraph") for entry in cited)]
    yield Sheet("Methods", "A methods section, from this run", PAGE_COLUMNS, rows)


def _setting_sheet(results: Results) -> Iterator[Sheet]:
    estimates, labels, provenance = results.estimates, Labels(results), results.provenance
    variance = estimates.variance
    rows, absent = [section("Analysis")], () if labels.who.paired else _OF_PAIRS
    for name, value in asdict(estimates.options).items():
        shown = ", ".join(value) if isinstance(value, tuple | dict) else value
        if name not in absent:
            rows.append(Line([name, _plain(shown)]))
    rows += [
        section("Survey design"),
        Line(["weight", variance.weight or "none"]),
        Line(["standard errors", variance.description]),
        Line(["centre", variance.centre]),
        Line(["degrees of freedom", variance.df or "infinite"]),
    ]
    if variance.rank is not None:
        rows.append(Line(["rank of the replicates", variance.rank]))
    for number, stage in enumerate(estimates.stages, 1):
        settings = asdict(stage.specification) | {"learner": stage.learner}
        settings = {key: value for key, value in settings.items() if key not in absent}
        rows += [
            section(labels.stage(number)),
            *(Line([k, _plain(v)]) for k, v in settings.items()),
        ]
    if provenance.derivation:
        rows.append(section("How the variables were derived (other codes are unknown)"))
        rows += [Line(line.split(": ", 1)) for line in provenance.derivation]
    if provenance.inputs:
        rows.append(section("Inputs, with their SHA-256 checksums"))
        rows += [
            Line([file.role, f"{file.name}\n{file.sha256 or ''}".strip()])
            for file in provenance.inputs
        ]
    rows += [
        section("Thresholds"),
        *(Line([k, round(v, 3)]) for k, v in results.thresholds if k not in absent),
    ]
    rows += [section("Versions"), *(Line(list(pair)) for pair in results.versions.items())]
    yield Sheet("Settings", "Settings, derivations, inputs and versions", PAGE_COLUMNS, rows)


def _plain(value: str | float | None) -> str | float:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return " ".join(value.split()) or "none"
    return "none" if value is None else value


METHODS_TEXT = Table("", sheet=_method_sheet)
SETTINGS = Table("", sheet=_setting_sheet)
CHECKLIST = Table(
    "checklist",
    (
        Column("Item", key="item", width=6),
        Column("Topic", key="topic", width=24),
        Column("Source", key="source", width=12),
        Column("What to say", key="answer", width=80),
    ),
    Listing(
        "Checklist",
        "What a paper on a complex survey should report",
        "The shaded items need something that only the author knows.",
        lambda _: [
            "The items are those of PRICSSA, in our own words: Seidenberg, Moser and West, Journal "
            "of Survey Statistics and Methodology 2023; 11: 743."
        ],
        shaded=lambda _, row: row["source"] != FROM_RUN,
    ),
    lambda results: (item._asdict() for item in checklist(results)),
)
