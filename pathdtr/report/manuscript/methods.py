"""The Methods: the design, and then the analysis as this run made it."""

import re
from collections.abc import Iterator

from pathdtr.basics.names import NO_ONE
from pathdtr.report.figures.forests import has_subgroups
from pathdtr.report.figures.trajectory import has_trajectory
from pathdtr.report.manuscript.blocks import Block, Heading, Paragraph, gap, paragraph, ref
from pathdtr.report.manuscript.effects import e_values
from pathdtr.report.manuscript.model_tables import variables_table
from pathdtr.report.manuscript.protocol import data_source, follow_up, protocol_table
from pathdtr.report.manuscript.supplement import model_checks
from pathdtr.report.text.checks import both_eligible, has_spillover
from pathdtr.report.text.dates import fieldwork_sentence
from pathdtr.report.text.dropout import dropout_sentences, missing_sentence
from pathdtr.report.text.effects import risk_in_words
from pathdtr.report.text.estimator_methods import (
    coefficient_variance_sentences,
    estimator_paragraphs,
    has_checks,
    shifts_outcomes,
    sparse_data_sentences,
    variance_sentences,
)
from pathdtr.report.text.findings import is_too_thin, leads_with_members, rule_is_reported
from pathdtr.report.text.labels import in_words, who_of
from pathdtr.report.text.methods import overall_test_sentence
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.rule_methods import CRITERION, rule_model, rule_sentences
from pathdtr.report.text.sample_flow import short_flow
from pathdtr.report.text.strategies import counted_units, dated_variables, is_concurrent
from pathdtr.report.text.treated import by_whom, occasion, occasions, stage_waves, strategy
from pathdtr.report.text.variants import name_in_paper
from pathdtr.results.conclusions import interaction_tests, reported_variants, trial_comparisons
from pathdtr.results.stored import Results

_ROLES = {
    "negative control": "This was a negative control, in which we expected no effect.",
    "comparison": "This was only for comparison, and was not a check of the main analysis.",
}
_IF_THEY_DIFFER = "discuss the risk of immortal time and of selection"


def methods(results: Results) -> Iterator[Block]:
    yield Heading("Methods")
    yield Heading("Data source", 2)
    dates = fieldwork_sentence(results)
    setting = "purpose and setting" if dates else "purpose, setting and dates"
    yield paragraph(
        data_source(results),
        dates,
        gap(f"Give the data's original {setting}, the sample design and the response rates"),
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
        yield paragraph(*rule_sentences(results), CRITERION)
    if has_spillover(results):
        yield paragraph(*_member_effects(results))
    yield paragraph(*dropout_sentences(results), missing_sentence(results))
    yield paragraph(*_uncertainty(results))
    further, repeated = list(_further_analyses(results)), list(_sensitivity_analyses(results))
    if further or repeated:
        yield Heading("Further analyses", 2)
    if further:
        yield paragraph(*further)
    yield from repeated
    yield paragraph(gap("Say which analyses were specified in advance"), *_software(results))


def _eligibility(results: Results) -> Iterator[str]:
    """No date is asserted that the data don't give."""
    words, starts, waves = Wording(results), results.estimates.starts, stage_waves(results)
    population = words.given.population or gap("say who was eligible")
    if len(starts) > 1:
        yield (
            f"We began the same trial at waves {in_words([str(start) for start in starts])}, each "
            f"time among {population}, and pooled the trials. The same {words.units} could "
            "therefore enter more than one."
        )
        if results.estimates.rows_share == "unit":
            yield f"We call each entry a {counted_units(results).removesuffix('s')}."
    else:
        yield f"We included {population}."
    if not short_flow(results).ineligible:
        yield gap("Describe any who were removed before the data file was made")
    if len(starts) == 1:
        yield f"Time zero was wave {starts[0]}."
    elif waves:
        yield f"Time zero was wave {waves[0]}."
        entry = re.search(r"at wave (\d+)", results.provenance.pairing)
        if entry and int(entry[1]) < int(waves[0]):
            yield f"The sample was selected earlier, at wave {entry[1]}."
            yield gap(capitalised(_IF_THEY_DIFFER))
    elif not starts:
        yield gap(
            "Say when eligibility, treatment and the start of follow-up (time zero) were each "
            f"fixed. If they differ, {_IF_THEY_DIFFER}"
        )


def _strategies(results: Results) -> Iterator[str]:
    words, estimates = Wording(results), results.estimates
    stages = range(1, len(estimates.stages) + 1)
    treatment = words.given.treatment or gap("name the treatment")
    when = "once" + " in each trial" * (len(estimates.starts) > 1)
    if stage_waves(results):
        when = f"at {occasions(results, stages)}"
    elif len(stages) > 1:
        when = f"at {len(stages)} decisions"
    whose = " for each member" if who_of(results).paired else ""
    yield f"The treatment was {treatment}, recorded{whose} {when}."
    if restricted := [number for number in stages if words.eligible(number) != "everyone"]:
        who = {words.eligible(number) for number in restricted}
        at = f"at {occasions(results, restricted)}, " if len(stages) > 1 else ""
        eligible = who.pop() if len(who) == 1 else "those eligible"
        yield capitalised(f"{at}the strategies applied only to {eligible}.")
    compared = [strategy(results, name) for name in results.description.headline.for_everyone]
    each = ", each" * (len(compared) > 1)
    no_one, we = strategy(results, NO_ONE), "We"
    if leads_with_members(results):
        alone = f"{words.given.treatment or 'treatment'} {by_whom(results)} one member alone"
        yield (
            f"The main comparison was of {alone} with {no_one}, for that member's outcome (the "
            "direct effect) and for their partner's (the spillover effect)."
        )
        we = "We also"
    yield f"{we} compared {in_words(compared)}{each} with {no_one}."
    if named := [f'"{name}"' for name in estimates.options.policies or ()]:
        kind = "strategy" if len(named) == 1 else "strategies"
        yield f"We assessed the conditional {kind} {in_words(named)} in the same way."


def _outcome_and_confounders(results: Results) -> Iterator[str]:
    words = Wording(results)
    yield follow_up(results)
    yield f"We estimated {risk_in_words(results)} had everyone adhered to each strategy."
    if results.counts_members:
        yield f"We also estimated the probability of {words.outcome}."
    coding = f", and {ref('variables')} gives their coding" if variables_table(results) else ""
    if dated_variables(results, "treatment_free", "propensity"):
        yield f"{ref('protocol')} defines the outcome and lists the confounders{coding}."
        yield gap("Say how they were chosen, and confirm that each preceded the treatment")
    else:
        yield f"{ref('protocol')} defines the treatment and the outcome{coding}."
        yield "We adjusted for no confounder."
    if is_concurrent(results):
        yield "Some treatment was measured at the same wave as the outcome."


def _uncertainty(results: Results) -> Iterator[str]:
    yield from variance_sentences(results)
    if has_spillover(results) or not shifts_outcomes(results):  # Only these rest on coefficients.
        yield from coefficient_variance_sentences(results)
    yield from sparse_data_sentences(results)


def _member_effects(results: Results) -> Iterator[str]:
    several, step = len(results.estimates.stages) > 1, occasion(results)
    later = f" and with no treatment at later {step}s" * several
    yield (
        "The direct effect of a member's own treatment, and the spillover effect of their "
        "partner's, came from a logistic regression of each member's own outcome, with the same "
        f"covariates{later}."
    )
    over = f" and the {step}s" * several
    pairs = both_eligible(results) or "sample"
    averaged = f"averaged over the members{over}, and standardised to the covariates of the {pairs}"
    if results.tables.get("member_risks"):
        yield (
            f"Each effect compares two probabilities, {averaged}. The interval of their difference "
            "is symmetric, and that of their ratio is by Fieller's method."
        )
    else:
        yield f"Each effect is a difference of probabilities, {averaged}."
    yield (
        "The test for spillover combines those of its log odds ratios, in treated and in untreated "
        "members (Simes, 1986)."
    )
    analyses = {
        "TMLE": has_checks(results),
        "the subgroup analyses": has_subgroups(results) and not is_too_thin(results),
    }
    if others := [name for name, is_reported in analyses.items() if is_reported]:
        yield capitalised(
            f"{in_words(others)} covered only the other strategies, and not these effects."
        )


def _trials(results: Results) -> Iterator[str]:
    yield "We tested whether the effects differed between the trials, on the log-odds scale."
    if len(trial_comparisons(results)) > 1:
        yield "We adjusted those tests for their number (Benjamini and Hochberg, 1995)."


def _subgroups(results: Results) -> Iterator[str]:
    yield (
        f"We estimated the differences within the subgroups named in {ref('protocol')}, from a "
        "separate model for each strategy and subgroup variable."
    )
    if tests := interaction_tests(results):
        yield (
            "A variable's p-value for interaction combines the comparisons of its subgroups' "
            "differences (Simes, 1986)."
        )
        if len(tests) > 1:
            yield f"It was multiplied by {len(tests)}, the number of variables (Bonferroni)."


def _further_analyses(results: Results) -> Iterator[str]:
    if results.description.headline.overall:
        yield overall_test_sentence(results)
    if has_trajectory(results):
        earlier = "at each earlier wave" if stage_waves(results) else "after each earlier decision"
        yield f"We repeated the analysis for the outcome {earlier}, in the same sample."
    if results.tables.get("trials"):
        yield from _trials(results)
    if has_subgroups(results) and not is_too_thin(results):
        yield from _subgroups(results)
    if shifts_outcomes(results) and rule_is_reported(results):
        yield (
            f"In an exploratory analysis, we estimated a treatment rule by {rule_model(results)}, "
            "and corrected its value for optimism (see the Supplement)."
        )
        yield CRITERION
    if any(model_checks(results)):
        yield "The Supplement reports checks of the models."
    if e_values(results):
        yield (
            "We assessed sensitivity to unmeasured confounding by the E-value of the risk ratio "
            "(VanderWeele and Ding, 2017)."
        )


def _sensitivity_analyses(results: Results) -> Iterator[Block]:
    if variants := reported_variants(results):
        changes = "the following change" if len(variants) == 1 else "each of the following changes"
        yield Paragraph(f"We repeated the analysis with {changes}.")
    for variant in variants:
        description = variant.description or gap(
            "Say all that this analysis changed. The workbook has its settings"
        )
        text = paragraph(description, _ROLES.get(variant.role, "")).text
        yield Paragraph(text, lead=f"{name_in_paper(results, variant).rstrip('.')}.")


def _software(results: Results) -> Iterator[str]:
    versions = results.versions
    yield f"We used pathdtr {versions['pathdtr']}, on Python {versions['Python']}."
    if (minimum := results.estimates.options.min_count) > 1:
        yield (
            f"Counts from 1 to {minimum - 1} are suppressed, as is any figure from which one could "
            "be worked out."
        )
