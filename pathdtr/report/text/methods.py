"""The workbook's Methods sheet. The manuscript is made from the same sentences."""

from collections.abc import Iterator

from pathdtr.report.text.checks import check_sentences
from pathdtr.report.text.dropout import dropout_sentences, missing_sentence
from pathdtr.report.text.estimator_methods import (
    coefficient_variance_sentences,
    estimator_paragraphs,
    sparse_data_sentences,
    variance_sentences,
)
from pathdtr.report.text.labels import Labels
from pathdtr.report.text.rule_methods import rule_sentences
from pathdtr.report.text.strategies import dated_variables
from pathdtr.results.stored import Results

ASSUMPTIONS = (
    "These are effects of treatment only if nothing unmeasured drives both treatment and outcome, "
    "the model of the effects is right, and the treatment model or the treatment-free model is "
    "about right. They are not advice for individuals."
)


def overall_test_sentence(results: Results) -> str:
    kind = "design-based" if results.estimates.variance.kind == "replicate" else "robust"
    return (
        f"One {kind} score test of all the treatment terms (the overall test) assessed whether "
        "treatment had any effect."
    )


def method_paragraphs(results: Results) -> dict[str, str]:
    """Each paragraph under its heading."""
    sample = [results.provenance.pairing] if results.provenance.pairing else []
    sample += [*dropout_sentences(results), missing_sentence(results)]
    if (minimum := results.estimates.options.min_count) > 1:
        sample.append(f"Counts below {minimum}, other than zero, are suppressed.")
    errors = [*variance_sentences(results), *coefficient_variance_sentences(results)]
    if results.description.headline.overall:
        errors.append(overall_test_sentence(results))
    if results.description.reliability == "NCHS" and results.estimates.variance.kind != "none":
        errors.append("Table 1's percentages have the intervals of Korn and Graubard (1998).")
    paragraphs = {
        "Sample": sample,
        "Covariates": list(_covariate_sentences(results)),
        "The strategies' values": estimator_paragraphs(results),
        "The learned rule": list(rule_sentences(results)),
        "Sparse data": list(sparse_data_sentences(results)),
        "Standard errors": errors,
        "Checks and further analyses": list(check_sentences(results)),
        "Software": [f"The analysis used pathdtr {results.versions['pathdtr']}."],
    }
    return {title: " ".join(sentences) for title, sentences in paragraphs.items() if sentences}


def _covariate_sentences(results: Results) -> Iterator[str]:
    labels = Labels(results)
    for number, stage in enumerate(results.estimates.stages, 1):
        yield f"At stage {number} the treatment was {labels.column(stage.specification.treatment)}."
    yield f"The outcome was {labels.outcome_with_levels}"
    uses = {
        "The outcome models adjusted for": ("treatment_free",),
        "The treatment models used": ("propensity", "association"),
        "Effects could vary with": ("blip_s", "blip_r", "blip_both", "blip"),
    }
    for opening, formulas in uses.items():
        yield f"{opening}: {dated_variables(results, *formulas) or 'nothing'}."
    if censoring := dated_variables(results, "censoring"):
        yield f"The censoring models used: {censoring}."
    yield "The workbook's Settings sheet gives each stage's formulas."
