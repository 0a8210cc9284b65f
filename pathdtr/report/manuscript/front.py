"""The title, the structured abstract and the introduction."""

from collections.abc import Iterator

from pathdtr.basics.names import NO_ONE
from pathdtr.report.manuscript.blocks import Block, Heading, Paragraph, gap, paragraph
from pathdtr.report.manuscript.follow_up import events_sentence
from pathdtr.report.manuscript.limitations import gravest_caution
from pathdtr.report.manuscript.participants import group_sizes_sentence
from pathdtr.report.manuscript.protocol import data_source, follow_up
from pathdtr.report.text.effects import in_one_member, ratio_scale_sentence, risk_in_words
from pathdtr.report.text.estimator_methods import shifts_outcomes, tmle_name
from pathdtr.report.text.findings import (
    conclusion,
    leads_with_members,
    named_findings,
    paper_finding,
    question,
)
from pathdtr.report.text.labels import in_words, sample_size, who_of
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.strategies import dated_variables
from pathdtr.report.text.subgroups import found_subgroup_sentences
from pathdtr.report.text.treated import occasion, strategy
from pathdtr.results.conclusions import headline_effects
from pathdtr.results.stored import Results

_MOST_NAMED_IN_ABSTRACT = 2


def _title(results: Results) -> str:
    given = Wording(results).given
    subject = gap("The treatment, the outcome and the population")
    if given.treatment and given.outcome:
        among = given.population or gap("the population")
        subject = f"{capitalised(given.treatment)} and {given.outcome} among {among}"
    return f"{subject}: a target trial emulation"


def _design(results: Results) -> str:
    starts, stages = results.estimates.starts, len(results.estimates.stages)
    trial = "a target trial"
    if len(starts) > 1:
        waves = in_words([str(start) for start in starts])
        trial = f"a sequence of target trials, begun at waves {waves} and pooled"
    elif stages > 1:
        trial += f" of strategies sustained over {stages} {occasion(results)}s"
    return f"Observational emulation of {trial}. {data_source(results)}"


def _confounders(results: Results) -> str:
    """Whatever the first stage's models lack is taken to have been measured later."""
    specifications = [stage.specification for stage in results.estimates.stages]
    first, *later = (
        set(map(results.estimates.members.stem, stage.variables("treatment_free", "propensity")))
        for stage in specifications
    )
    added = set[str]().union(*later) - first
    if added - {stage.treatment for stage in specifications}:
        return "baseline and time-varying confounders"
    return "baseline confounders" + (" and earlier treatment" if added else "")


def _analysis(results: Results) -> str:
    method = "weighted outcome regression"
    if results.estimates.options.evaluator == "tmle":
        method = tmle_name(results)
    elif shifts_outcomes(results):
        method = "outcome regression with a propensity score covariate"
    assumption = "with no adjustment for confounding"
    if dated_variables(results, "treatment_free", "propensity"):
        assumption = (
            f"adjusting for {_confounders(results)}, and assuming no unmeasured confounding"
        )
    return f"We estimated per-protocol effects by {method}, {assumption}."


def _strategies(results: Results) -> str:
    words = Wording(results)
    treating = [strategy(results, name) for name in results.description.headline.for_everyone]
    if leads_with_members(results):
        treating.insert(0, f"{in_one_member(results, None)} (the main comparison)")
    sentences = [f"We compared {in_words(treating)} with {strategy(results, NO_ONE)}."]
    if any(stage.specification.eligible for stage in results.estimates.stages[1:]):
        last = len(results.estimates.stages)
        sentences.append(f"After time zero, the strategies applied to {words.eligible(last)}.")
    if others := [words.had(name) for name in results.estimates.options.policies or ()]:
        sentences.append(f"We also estimated the outcome {in_words(others)}.")
    if not words.given.treatment:
        sentences.append(gap("Name the treatment"))
    return " ".join(sentences)


def _named_results(results: Results) -> Iterator[str]:
    """All of the user's own strategies or none, so that no result is picked for its size."""
    has_risks = all(effect.risk is not None for effect in headline_effects(results))
    is_brief = len(results.estimates.options.policies or ()) <= _MOST_NAMED_IN_ABSTRACT
    if has_risks and is_brief and not leads_with_members(results):
        yield from named_findings(results)


def _unit_definition(results: Results) -> str:
    if results.estimates.rows_share != "unit":
        return ""
    unit = "pair" if who_of(results).paired else "person"
    return f"A {unit}-wave is one {unit} in one trial."


def abstract(results: Results) -> Iterator[Block]:
    words = Wording(results)
    population = words.given.population or gap("Say who was eligible")
    outcome = f"{capitalised(risk_in_words(results))}."
    if not words.given.outcome:
        outcome += f" {gap('Name the outcome')}"
    yield Heading(_title(results), level=0)
    yield Paragraph(gap("Authors and affiliations"))
    yield Heading("Abstract")
    parts = {
        "Background": gap("Say why the question matters, in one or two sentences"),
        "Question": question(results),
        "Design": _design(results),
        "Participants": paragraph(
            f"{capitalised(population)}: {sample_size(results, words.units)} analysed.",
            _unit_definition(results),
            group_sizes_sentence(results),
        ).text,
        "Strategies": _strategies(results),
        "Outcome": f"{outcome} {follow_up(results)}",
        "Analysis": _analysis(results),
        "Results": paragraph(
            events_sentence(results),
            paper_finding(results, *_named_results(results)),
            *found_subgroup_sentences(results),
            ratio_scale_sentence(results),
        ).text,
        "Conclusions": f"{conclusion(results)} {gravest_caution(results)}".strip(),
    }
    yield from (Paragraph(text, lead=f"{heading}.") for heading, text in parts.items())


def introduction(results: Results) -> Iterator[Block]:
    yield Heading("Introduction")
    yield Paragraph(gap("Give the scientific background, and the gap in knowledge"))
    yield paragraph(
        "We addressed the following causal question.",
        question(results),
        gap("Say why no randomised trial answers it, and cite any that informed the design"),
        "We therefore specified the trial that would answer it, and emulated that target trial "
        "with observational data (Hernán and Robins, 2016).",
    )
