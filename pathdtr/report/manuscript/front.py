"""The title, the structured abstract and the introduction."""

from collections.abc import Iterator

from pathdtr.report.manuscript.blocks import Block, Heading, Paragraph, gap, paragraph
from pathdtr.report.manuscript.follow_up import events_sentence
from pathdtr.report.manuscript.limitations import gravest_caution
from pathdtr.report.manuscript.participants import group_sizes_sentence
from pathdtr.report.manuscript.protocol import data_source, follow_up
from pathdtr.report.text.effects import ratio_scale_sentence, risk_in_words
from pathdtr.report.text.estimator_methods import shifts_outcomes, tmle_name
from pathdtr.report.text.findings import (
    TOO_SPARSE,
    conclusion,
    leads_with_members,
    main_finding,
    named_findings,
    question,
)
from pathdtr.report.text.labels import in_words, sample_size
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.strategies import dated_variables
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
        trial += f" of strategies sustained over {stages} decisions"
    return f"Observational emulation of {trial}. {data_source(results)}"


def _analysis(results: Results) -> str:
    method = "weighted outcome regression"
    if results.estimates.options.evaluator == "tmle":
        method = tmle_name(results)
    elif shifts_outcomes(results):
        method = "outcome regression with a propensity score covariate"
    assumption = "with no adjustment for confounding"
    if dated_variables(results, "treatment_free", "propensity"):
        kind = "baseline and time-varying" if len(results.estimates.stages) > 1 else "baseline"
        assumption = f"adjusting for measured {kind} confounders and assuming no others"
    return f"We estimated per-protocol effects by {method}, {assumption}."


def _strategies(results: Results) -> str:
    words, members = Wording(results), results.estimates.members
    treatment = words.given.treatment or gap("Name the treatment")
    if members.is_ordered:
        none, *levels = (f'"{level}"' for level in members.levels)
        text = f"Each level of {treatment} ({in_words(levels)}) for everyone, against {none}"
    else:
        text = f"{capitalised(treatment)} for everyone eligible, against none"
    text += ", at each decision." if len(results.estimates.stages) > 1 else "."
    others = [f'"{name}"' for name in results.estimates.options.policies or ()]
    if leads_with_members(results):
        others.insert(0, "treating one member alone")
    if others:
        text += f" We also assessed {in_words(others)}."
    return text


def _named_results(results: Results) -> Iterator[str]:
    """All of the user's own strategies or none, so that no result is picked for its size."""
    has_risks = all(effect.risk is not None for effect in headline_effects(results))
    is_brief = len(results.estimates.options.policies or ()) <= _MOST_NAMED_IN_ABSTRACT
    if has_risks and is_brief and not leads_with_members(results):
        yield from named_findings(results)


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
            group_sizes_sentence(results),
        ).text,
        "Strategies": _strategies(results),
        "Outcome": f"{outcome} {follow_up(results)}",
        "Analysis": _analysis(results),
        "Results": paragraph(
            events_sentence(results),
            main_finding(results, inconclusive=TOO_SPARSE),
            *_named_results(results),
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
