"""PRICSSA's 17 items for reporting a complex survey, answered as far as a run can."""

from typing import NamedTuple

from pathdtr.report.text.methods import missing_sentence, variance_sentences
from pathdtr.results.stored import Results

FROM_RUN, FOR_AUTHOR, BOTH = "This run", "Author", "Both"


class Item(NamedTuple):
    item: str
    topic: str
    source: str
    answer: str


def _losses(results: Results) -> str:
    kept = [row for row in results.description.flow if row.kind == "kept"]
    steps = (
        f"{row.text}: {'suppressed' if row.count is None else f'{row.count:,}'}" for row in kept
    )
    return f"{'. '.join(steps)}. The sample flow gives each reason."


def checklist(results: Results) -> list[Item]:
    estimates, provenance = results.estimates, results.provenance
    variance, minimum = estimates.variance, estimates.options.min_count
    designed = variance.kind == "replicate"
    traced = bool(provenance.pairing)
    weighting = "No survey weight was used, so the results describe this sample alone."
    if variance.weight:
        rules = [line[8:] for line in provenance.derivation if line.startswith("weight: ")]
        weighting = f"Every model and percentage used the weight `{variance.weight}`"
        weighting += f"; {rules[0]}." if rules else "."
        weighting += " Name the survey's own weight."
    if variance.supplied:
        subgroup = (
            "The sample is a subpopulation. Each row kept its supplied replicate weights, which "
            "gives the same variance as keeping the whole survey."
        )
        singleton = "This doesn't arise: the survey supplied the replicate weights."
    elif designed:
        subgroup = (
            "Replicates were built on all the PSUs that pathdtr was given, and then restricted to "
            "the sample. Confirm that those were the whole survey's."
        )
        singleton = "There were none: pathdtr refuses a stratum with one PSU."
    else:
        subgroup = singleton = "No strata or PSUs were used. If the survey has them, say why not."
    suppression = f"Counts from 1 to {minimum - 1} were suppressed, with any that reveal them."
    suppression = suppression if minimum > 1 else "No count was suppressed."
    if results.description.reliability == "NCHS":
        suppression += " Percentages that fail NCHS's standard of reliability are marked."
    files = "The data are synthetic." if provenance.synthetic else provenance.title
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
        Item(
            "2.2",
            "Deleted observations",
            FROM_RUN if traced else BOTH,
            _losses(results) + " Add any that were removed before pathdtr saw them." * (not traced),
        ),
        Item(
            "2.3",
            "Sample sizes",
            FROM_RUN,
            f"{estimates.households:,} {estimates.members.units}, unweighted. Table 1 gives each "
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
        Item("2.5", "Weights", BOTH if variance.weight else FROM_RUN, weighting),
        Item("2.6", "Variance method", FROM_RUN, " ".join(variance_sentences(results))),
        Item("2.7", "Subpopulations", FROM_RUN if variance.supplied else BOTH, subgroup),
        Item("2.8", "Suppression", FROM_RUN, suppression),
        Item(
            "2.9",
            "Software and code",
            BOTH,
            f"pathdtr {results.versions['pathdtr']}, on Python {results.versions['Python']}. Say "
            "where your plan and codebook, or script, can be had.",
        ),
        Item("2.10", "Strata with one PSU", FROM_RUN if designed else BOTH, singleton),
        Item(
            "2.11",
            "Public or restricted data",
            BOTH if files else FOR_AUTHOR,
            f"{files.rstrip('.')}. Say which files you used, and how others can get them.".lstrip(
                ". "
            ),
        ),
        Item("2.12", "Embedded experiments", FOR_AUTHOR, "Say if the survey had any that matter."),
    ]
