"""PRICSSA's 17 items for reporting a complex survey, answered as far as a run can."""

from typing import NamedTuple

from pathdtr.report.text.dropout import missing_sentence
from pathdtr.report.text.estimator_methods import coefficient_variance_sentences, variance_sentences
from pathdtr.report.text.labels import sample_size
from pathdtr.results.stored import Results, Variance

FROM_RUN, FOR_AUTHOR, BOTH = "This run", "Author", "Both"


class Item(NamedTuple):
    item: str
    topic: str
    source: str
    answer: str


def _losses(results: Results) -> str:
    steps = []
    for row in results.description.flow:
        if row.kind == "kept":
            count = "suppressed" if row.count is None else f"{row.count:,}"
            trial = "" if row.start is None else f", in the trial from wave {row.start}"
            steps.append(f"{row.text}{trial}: {count}")
    text = f"{'. '.join(steps)}. The sample flow gives each reason."
    if not results.provenance.pairing:
        text += " Add any that were removed before pathdtr saw them."
    return text


def _weighting(results: Results) -> str:
    if not (weight := results.estimates.variance.weight):
        return "No survey weight was used, so the results describe this sample alone."
    text = f"Every model and percentage used the weight `{weight}`"
    derivations = [line for line in results.provenance.derivation if line.startswith("weight: ")]
    if derivations:
        text += f"; {derivations[0].removeprefix('weight: ')}"
    return f"{text}. Name the survey's own weight."


def _subpopulation_and_lone_psus(variance: Variance) -> tuple[str, str]:
    if variance.supplied:
        return (
            "The sample is a subpopulation. Each row kept its supplied replicate weights, which "
            "gives the same variance as keeping the whole survey.",
            "This doesn't arise: the survey supplied the replicate weights.",
        )
    if variance.kind == "replicate":
        return (
            "Replicates were built on all the PSUs that pathdtr was given, and then restricted to "
            "the sample. Confirm that those were the whole survey's.",
            "There were none: pathdtr refuses a stratum with one PSU.",
        )
    no_design = "No strata or PSUs were used. If the survey has them, say why not."
    return no_design, no_design


def _suppression(results: Results) -> str:
    minimum = results.estimates.options.min_count
    if minimum > 1:
        text = f"Counts from 1 to {minimum - 1} were suppressed, with any that reveal them."
    else:
        text = "No count was suppressed."
    if results.description.reliability == "NCHS":
        text += " Percentages that fail NCHS's standard of reliability are marked."
    return text


def _data_access(results: Results) -> tuple[str, str]:
    """Who must answer, and the answer."""
    provenance = results.provenance
    request = "Say which files you used, and how others can get them."
    if provenance.synthetic:
        return BOTH, f"The data are synthetic. {request}"
    if provenance.title:
        return BOTH, f"{provenance.title.rstrip('.')}. {request}"
    return FOR_AUTHOR, request


def checklist(results: Results) -> list[Item]:
    estimates, provenance = results.estimates, results.provenance
    variance = estimates.variance
    designed = variance.kind == "replicate"
    # pathdtr selected the sample itself, and so knows who was lost.
    traced = bool(provenance.pairing)
    variance_method = [*variance_sentences(results), *coefficient_variance_sentences(results)]
    subgroup, singleton = _subpopulation_and_lone_psus(variance)
    return [
        Item("1.1", "Dates", FOR_AUTHOR, "Give each wave's first and last dates of fieldwork."),
        Item("1.2", "Mode", FOR_AUTHOR, "Say how the answers were collected."),
        Item(
            "1.3",
            "Target population",
            BOTH if traced else FOR_AUTHOR,
            f"Say whom the survey represents. {provenance.pairing}".strip(),
        ),
        Item("1.4", "Sample design", FOR_AUTHOR, "Describe the strata, clusters and oversampling."),
        Item("1.5", "Response rates", FOR_AUTHOR, "Give each wave's, and how it was calculated."),
        Item(
            "2.1",
            "Missing answers",
            FROM_RUN if traced or estimates.completed_tables > 1 else BOTH,
            missing_sentence(results),
        ),
        Item("2.2", "Deleted observations", FROM_RUN if traced else BOTH, _losses(results)),
        Item(
            "2.3",
            "Sample sizes",
            FROM_RUN,
            f"{sample_size(results, estimates.members.units)}, unweighted. Table 1 gives each "
            "group's.",
        ),
        Item(
            "2.4",
            "Intervals",
            FOR_AUTHOR if variance.kind == "none" else FROM_RUN,
            "None were computed. Run again with standard errors."
            if variance.kind == "none"
            else "Estimates have standard errors and 95% intervals, unless too few support one.",
        ),
        Item("2.5", "Weights", BOTH if variance.weight else FROM_RUN, _weighting(results)),
        Item("2.6", "Variance method", FROM_RUN, " ".join(variance_method)),
        Item("2.7", "Subpopulations", FROM_RUN if variance.supplied else BOTH, subgroup),
        Item("2.8", "Suppression", FROM_RUN, _suppression(results)),
        Item(
            "2.9",
            "Software and code",
            BOTH,
            f"pathdtr {results.versions['pathdtr']}, on Python {results.versions['Python']}. Say "
            "where your plan and codebook, or script, can be had.",
        ),
        Item("2.10", "Strata with one PSU", FROM_RUN if designed else BOTH, singleton),
        Item("2.11", "Public or restricted data", *_data_access(results)),
        Item("2.12", "Embedded experiments", FOR_AUTHOR, "Say if the survey had any that matter."),
    ]
