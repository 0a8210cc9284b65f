"""The table of the target trial's protocol, beside its emulation."""

import re

from pathdtr.basics.names import NO_ONE
from pathdtr.report.manuscript.blocks import Paragraph, Table, gap, ref
from pathdtr.report.manuscript.strategy_definitions import (
    condition_in_words,
    definition,
    one_member_alone,
)
from pathdtr.report.manuscript.unlabelled import ask_for_labels
from pathdtr.report.text.checks import has_spillover
from pathdtr.report.text.dates import length_of_follow_up, months_of_follow_up
from pathdtr.report.text.dropout import has_attrition_weights, has_censoring_weights
from pathdtr.report.text.effects import risk_in_words
from pathdtr.report.text.estimator_methods import has_checks, shifts_outcomes
from pathdtr.report.text.findings import is_too_thin, leads_with_members
from pathdtr.report.text.labels import Labels, in_words, who_of
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.strategies import dated, dated_variables, name_and_time
from pathdtr.report.text.treated import at_time_zero, occasion, occasions, stage_waves
from pathdtr.results.stored import Results

# The sample's rule is stored as text. Each pattern is replaced in turn.
_ELIGIBILITY_IN_PROSE = (
    # Being followed is no criterion: it is not known at time zero.
    (r", followed at waves? [^.]*", ""),
    (r"^The sample was the people at wave \d+\.$", ""),
    (r', for each of whom ("[^"]+") is 1(?=\. |, and still)', r" who each met the criterion \1"),
    (r' for whom ("[^"]+") is 1(?=\.(?: |$))', r" who met the criterion \1"),
    (r'(at wave (\d+) who (?:each )?met the criterion "[^"]+), (?:wave \2|at the start)"', r'\1"'),
    (r'" is (?=\d)', '" was '),
    # The tables that name the members say which is which.
    (r"Member s had the .+?\. (?=If)", ""),
    (r"(at waves (?:\d+, )*\d+), (\d+),", r"\1 and \2,"),
    (r" (?=The same trial was begun)", "\n"),
)
_STAND_INS = re.compile(r"so in that trial (.+?) was set to 0, in models that [^.]*")


def data_source(results: Results) -> str:
    if not (title := results.provenance.title.rstrip(".")):
        if results.provenance.synthetic:
            return "The data were synthetic."
        return f"The data came from {gap('name the data source')}."
    title = "the " + re.sub("^[Tt]he ", "", title)
    if citation := results.provenance.citation.rstrip("."):
        title += f" ({citation})"
    if results.provenance.synthetic:
        return f"The data were synthetic, in the layout of {title}."
    return f"The data came from {title}."


def data_citation(results: Results) -> list[Paragraph]:
    """The data's entry in the references, which only the author can complete."""
    provenance = results.provenance
    known = [f"{text.rstrip('.')}." for text in (provenance.title, provenance.citation) if text]
    request = gap("Cite the data here: its authors, year, title, version and DOI")
    return [Paragraph(" ".join([*known, request]), style="Reference")]


def follow_up(results: Results) -> str:
    """From when until when, in one sentence."""
    waves, last = stage_waves(results), _outcome_wave(results)
    length = length_of_follow_up(results) or gap("give its length")
    if results.estimates.starts:
        end = "the next wave" if Wording(results).ends_at_next_wave else "its end"
        span = f"from the start of each trial (time zero) to {end}"
    elif waves:
        end = f"to wave {last}" if last else "until the outcome was measured"
        span = f"from wave {waves[0]} (time zero) {end}"
    elif len(results.estimates.stages) > 1:
        span = "from the first treatment decision (time zero) until the outcome was measured"
    else:
        span = f"from {gap('say when')} until the outcome was measured"
    return f"Follow-up ran {span}, {length}."


def _outcome_wave(results: Results) -> str:
    """From the codebook, or else from the outcome's label. It may be empty."""
    if results.provenance.outcome_wave is not None:
        return str(results.provenance.outcome_wave)
    wave = re.fullmatch(r"wave (\d+)", name_and_time(results, results.estimates.outcome)[1])
    return wave[1] if wave else ""


def _eligibility(results: Results) -> tuple[str, str]:
    population = Wording(results).given.population
    target = f"{capitalised(population)}." if population else gap("Say who would be eligible")
    rule = results.provenance.pairing
    for stored, printed in _ELIGIBILITY_IN_PROSE:
        rule = re.sub(stored, printed, rule)

    def stand_ins(match: re.Match[str]) -> str:
        names = [f'"{Labels(results).column(column)}"' for column in match[1].split(", ")]
        verb = "were" if len(names) > 1 else "was"
        return f"so {in_words(names)} {verb} used only in the later trials"

    rule = _STAND_INS.sub(stand_ins, rule)
    if " whom " not in results.provenance.pairing:  # It gives no criterion.
        rule += " " + gap("Say how those in the data were selected, by facts from time zero")
    return target, rule.strip()


def _strategies(results: Results) -> tuple[str, str]:
    words, named = Wording(results), results.estimates.options.policies or {}
    stages = [stage.specification for stage in results.estimates.stages]
    names = [NO_ONE, *results.description.headline.for_everyone, *named]
    target = [definition(results, name) for name in names]
    if has_spillover(results):
        target.append(one_member_alone(results))
    treatment = dated(results, [stage.treatment for stage in stages], quoted=True)
    emulation = [f"The same strategies. Treatment was measured as {treatment}."]
    if results.estimates.members.is_ordered:
        levels = [f'"{level}"' for level in results.estimates.members.levels]
        emulation[0] += f" Its levels were {in_words(levels)}."
    stages_by_condition: dict[str, list[int]] = {}
    for number, stage in enumerate(stages, 1):
        if stage.eligible and words.eligible(number) != "everyone":
            phrase = words.condition(stage.eligible)
            who = f"the strategies applied only to those who {phrase}"
            if not phrase:
                condition = condition_in_words(results, stage.eligible, number)
                who = f"the strategies apply only if {condition}"
            stages_by_condition.setdefault(who, []).append(number)
    for who, numbers in stages_by_condition.items():
        at = f"at {occasions(results, numbers)}, " if len(stages) > 1 else ""
        emulation.append(capitalised(f"{at}{who}."))
    if stages_by_condition:
        emulation[-1] += " The others stayed in the analysis."
    return "\n".join(target), "\n".join(emulation)


def _confounders(results: Results) -> list[str]:
    """A line each for the baseline, the time-varying and earlier treatment, if there are stages."""
    members = results.estimates.members
    stages = [stage.specification for stage in results.estimates.stages]
    by_stage = [
        [members.stem(name) for name in stage.variables("treatment_free", "propensity")]
        for stage in stages
    ]
    columns = [column for of_stage in by_stage for column in of_stage]
    if len(stages) == 1:
        return [f"{dated(results, columns)}."]
    treatments = {stage.treatment for stage in stages}
    others = [column for column in columns if column not in treatments]
    updated = {name_and_time(results, column)[0] for column in others if column not in by_stage[0]}
    groups = {
        "At baseline": [c for c in others if name_and_time(results, c)[0] not in updated],
        "Time-varying": [c for c in others if name_and_time(results, c)[0] in updated],
        "Earlier treatment": [column for column in columns if column in treatments],
    }
    return [f"{title}: {dated(results, group)}." for title, group in groups.items() if group]


def _assignment(results: Results) -> tuple[str, str]:
    units, several = Wording(results).units, len(results.estimates.stages) > 1
    target = f"{capitalised(units)} are randomised to a strategy at time zero, and know which."
    when = f" at each {occasion(results)}" if several else at_time_zero(results)
    emulation = f"{capitalised(units)} were classified by their recorded treatment{when}."
    if not dated_variables(results, "treatment_free", "propensity"):
        return target, f"{emulation} No confounder was adjusted for."
    emulation += " To emulate randomisation, we adjusted for the following."
    return target, "\n".join([emulation, *_confounders(results)])


def _follow_up(results: Results) -> tuple[str, str]:
    length = months_of_follow_up(results) or gap("give the length")
    emulation = follow_up(results)
    if has_attrition_weights(results):
        emulation += " We relied on the survey's weights to allow for loss to follow-up."
    elif has_censoring_weights(results):
        variables = dated_variables(results, "censoring") or "an intercept alone"
        emulation += f" Censoring weights allowed for loss to follow-up, given: {variables}."
    return f"From randomisation, for {length} or until loss to follow-up.", emulation


def _outcome(results: Results) -> tuple[str, str]:
    words, labels = Wording(results), Labels(results)
    target = gap("Name the outcome, and when it would be measured")
    if words.given.outcome and results.counts_members:
        together = "neither" if results.leads_with_event else "both"
        target = f"{capitalised(words.member_outcome)}, in each member and in {together}."
    elif words.given.outcome:
        target = f"{capitalised(words.bad_event or words.outcome)}."
    name, levels = labels.column(results.estimates.outcome), labels.outcome_levels
    if set(levels) == {"No", "Yes"}:
        return target, f'It was measured as "{name}" (yes or no).'
    if set(levels) == {"Neither", "One", "Both"}:
        counted = "We modelled whether neither, one or both had it."
        return target, f'It was measured in each member as "{name}". {counted}'
    quoted = in_words([f'"{level}"' for level in levels])
    return target, f'It was measured as "{name}". Its levels, from worst to best, were {quoted}.'


def _contrasts(results: Results) -> tuple[str, str]:
    target = (
        f"The per-protocol effect: the difference in {risk_in_words(results)}, and the ratio, "
        "under each strategy against treating no one."
    )
    if has_spillover(results):
        target += " Also the direct and spillover effects of treating one member."
    emulation = "The observational analogue. No intention-to-treat effect was estimated."
    return target, emulation


def _assumptions(results: Results) -> tuple[str, str]:
    several, paired = len(results.estimates.stages) > 1, who_of(results).paired
    when = f" at every {occasion(results)}" * several
    interference = "between pairs (it is allowed within a pair)" if paired else "between people"
    return (
        "Exchangeability at time zero holds by design. Adherence and loss to follow-up must be "
        "unrelated to the outcome, given the measured covariates.",
        f"Exchangeability{when}, given the confounders; positivity; "
        f"consistency; no interference {interference}; loss and missing answers unrelated to the "
        "outcome, given what was allowed for; and correctly specified models.",
    )


def _analysis(results: Results) -> tuple[str, str]:
    emulation = "Regression of the outcome on treatment and the confounders"
    if results.estimates.options.evaluator == "tmle":
        emulation = "TMLE, beside the outcome-shift, weighted and crude estimates"
    elif has_checks(results):
        emulation = "The outcome-shift estimator, beside TMLE and the weighted and crude estimates"
    elif shifts_outcomes(results):
        emulation = "The outcome-shift estimator"
    if leads_with_members(results):
        emulation = (
            "For the direct and spillover effects, a standardised logistic regression of each "
            f"member's outcome. For the other strategies: {emulation}"
        )
    if len(results.estimates.starts) > 1:
        emulation += ", pooled over the trials"
    if modifiers := dated_variables(results, "blip_s", "blip_r", "blip_both", "blip"):
        emulation += f". Effect modifiers: {modifiers}"
    subgroups = dated(results, results.estimates.options.subgroups or ())
    if subgroups:
        unreported = " (too sparse to report)" if is_too_thin(results) else ""
        emulation += f". Subgroups{unreported}: {subgroups}"
    return (
        "The outcome is compared between the arms, with adjustment for non-adherence and for loss "
        "to follow-up.",
        f"{emulation}. {ref('models')} gives the models.",
    )


def protocol_table(results: Results) -> Table:
    components = {
        "Eligibility": _eligibility,
        "Strategies": _strategies,
        "Assignment": _assignment,
        "Follow-up": _follow_up,
        "Outcome": _outcome,
        "Causal contrasts": _contrasts,
        "Identifying assumptions": _assumptions,
        "Analysis": _analysis,
    }
    rows = [(name, *describe(results)) for name, describe in components.items()]
    has_tmle = has_checks(results) or results.estimates.options.evaluator == "tmle"
    abbreviations = ["TMLE, targeted minimum loss-based estimation."] if has_tmle else []
    return Table(
        "protocol",
        "The target trial and its emulation.",
        [("Component", "Target trial", "Emulation"), *rows],
        widths=(1, 2.5, 3),
        notes=[*abbreviations, *ask_for_labels(results)],
        words=True,
    )
