"""The Methods: the design, and then the analysis as this run made it."""

from collections.abc import Iterator

from pathdtr.report.figures.forests import has_subgroups
from pathdtr.report.figures.trajectory import has_trajectory
from pathdtr.report.manuscript.blocks import Block, Heading, Paragraph, gap, paragraph, ref
from pathdtr.report.manuscript.effects import e_values
from pathdtr.report.manuscript.protocol import data_source, follow_up, protocol_table
from pathdtr.report.text.checks import has_spillover
from pathdtr.report.text.dates import fieldwork_sentence
from pathdtr.report.text.dropout import dropout_sentences, missing_sentence
from pathdtr.report.text.effects import risk_in_words
from pathdtr.report.text.estimator_methods import (
    estimator_paragraphs,
    shifts_outcomes,
    sparse_data_sentences,
    variance_sentences,
)
from pathdtr.report.text.labels import in_words, who_of
from pathdtr.report.text.methods import OVERALL_TEST
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.rule_methods import rule_model, rule_sentences
from pathdtr.report.text.strategies import dated_variables, decision_waves, is_concurrent
from pathdtr.results.conclusions import subgroup_test
from pathdtr.results.stored import Results


def methods(results: Results) -> Iterator[Block]:
    yield Heading("Methods")
    yield Heading("Data source", 2)
    cite = "Add the files' version and DOI" if results.provenance.citation else "Cite the data"
    dates = fieldwork_sentence(results)
    setting = "purpose and setting" if dates else "purpose, setting and dates"
    yield paragraph(
        data_source(results),
        dates,
        gap(f"{cite}. Give their original {setting}, the sample design and the response rates"),
    )
    yield Heading("The target trial and its emulation", 2)
    yield paragraph(
        f"{ref('protocol')} gives the protocol of the target trial, and how we emulated each "
        "component. This report follows the TARGET guideline (Cashin et al., 2025).",
        *_eligibility(results),
    )
    yield paragraph(*_strategies(results))
    yield paragraph(*_outcome_and_confounders(results))
    yield protocol_table(results)
    yield Heading("Statistical analysis", 2)
    yield from map(Paragraph, estimator_paragraphs(results))
    if not shifts_outcomes(results):
        yield paragraph(*rule_sentences(results))
    yield paragraph(*_loss_and_missing_data(results))
    yield paragraph(*variance_sentences(results), *sparse_data_sentences(results))
    if further := list(_further_analyses(results)):
        yield Heading("Further analyses", 2)
        yield paragraph(*further)
    yield paragraph(*_software(results))


def _eligibility(results: Results) -> Iterator[str]:
    words, starts = Wording(results), results.estimates.starts
    waves = decision_waves(results)
    population = words.given.population or gap("say who was eligible")
    if len(starts) > 1:
        yield (
            f"We began the same trial at waves {in_words([str(start) for start in starts])}, each "
            f"time among {population}, and pooled the trials. The same {words.units} could "
            "therefore enter more than one."
        )
    else:
        time_zero = f"wave {waves[0]}" if waves else "the first treatment decision"
        if not waves:
            time_zero += f", {gap('give its date')}"
        yield f"We included {population}. Time zero was {time_zero}."


def _strategies(results: Results) -> Iterator[str]:
    words, estimates = Wording(results), results.estimates
    stages, waves = len(estimates.stages), decision_waves(results)
    treatment = words.given.treatment or gap("name the treatment")
    when = "once, at time zero"
    if stages > 1:
        when = f"at {stages} stages"
        if waves and not estimates.starts:
            when += f" (waves {in_words([str(wave) for wave in waves])})"
    whose = " for each member" if who_of(results).paired else ""
    yield f"The treatment was {treatment}, and it was decided{whose} {when}."
    restricted = [number for number in range(1, stages + 1) if words.eligible(number) != "everyone"]
    if restricted:
        who = {words.eligible(number) for number in restricted}
        at = "At some stages" if restricted != list(range(1, stages + 1)) else "Throughout,"
        if restricted == list(range(2, stages + 1)):
            at = "After the first stage,"
        yield f"{at} only {who.pop() if len(who) == 1 else 'those eligible'} had a decision."
    compared = "giving everyone eligible each level" if estimates.members.is_ordered else ""
    compared = compared or "treating everyone eligible"
    yield f"We compared the strategy of {compared} with that of treating no one."
    if named := [f'"{name}"' for name in estimates.options.policies or ()]:
        yield f"We also assessed {in_words(named)}, as defined in {ref('protocol')}."


def _outcome_and_confounders(results: Results) -> Iterator[str]:
    words = Wording(results)
    yield follow_up(results)
    yield f"We estimated {risk_in_words(results)} had everyone followed each strategy."
    if results.counts_members:
        yield f"We also estimated the probability of {words.outcome}."
    if dated_variables(results, "treatment_free", "propensity"):
        yield f"{ref('protocol')} defines the outcome and lists the confounders."
        yield gap("Say how they were chosen, and confirm that each preceded the treatment")
    else:
        yield f"{ref('protocol')} defines the outcome. We adjusted for no confounder."
    if is_concurrent(results):
        yield "Some treatment was measured at the same wave as the outcome."


def _loss_and_missing_data(results: Results) -> Iterator[str]:
    yield from dropout_sentences(results)
    yield missing_sentence(results)
    if not results.provenance.title and not results.provenance.pairing:
        yield gap("Describe any who were removed before the data reached the software")


def _further_analyses(results: Results) -> Iterator[str]:
    if results.description.headline.overall:
        yield OVERALL_TEST
    if has_trajectory(results):
        yield (
            "The outcome after each earlier stage was estimated in the same sample, with the later "
            "stages cut off."
        )
    if has_spillover(results):
        later = ", with later stages held at no treatment" * (len(results.estimates.stages) > 1)
        yield (
            "The direct effect of a member's own treatment, and the spillover effect of their "
            f"partner's, came from the same kind of model of each member's own outcome{later}. "
            "Each is given as a marginal difference, and as a conditional odds ratio averaged on "
            "the log scale. Their intervals are symmetric on those scales."
        )
    if results.tables.get("trials"):
        yield "We let the effect differ between the trials, and tested whether it did."
    if has_subgroups(results):
        yield f"We estimated the differences within the subgroups named in {ref('protocol')}."
        if subgroup_test(results):
            yield "One p-value for interaction combines all their comparisons, by Simes's rule."
    if shifts_outcomes(results):
        yield (
            f"We also sought the best rule for who should be treated, by {rule_model(results)}, "
            "and corrected its value for optimism (see the Supplement)."
        )
    if results.description.variants:
        names = in_words([f'"{variant.name}"' for variant in results.description.variants])
        yield f"We repeated the analysis with the changes in {ref('changes')}: {names}."
    if e_values(results):
        yield (
            "We assessed sensitivity to unmeasured confounding by the E-value of the risk ratio "
            "(VanderWeele and Ding, 2017)."
        )
    yield gap("Say which of these analyses were specified in advance")


def _software(results: Results) -> Iterator[str]:
    versions = results.versions
    yield f"We used pathdtr {versions['pathdtr']}, on Python {versions['Python']}."
    if (minimum := results.estimates.options.min_count) > 1:
        yield (
            f"Counts from 1 to {minimum - 1} are suppressed, as is any figure from which one could "
            "be worked out."
        )
