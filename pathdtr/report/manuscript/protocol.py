"""The table of the target trial's protocol, beside its emulation."""

import re
from collections.abc import Sequence

from pathdtr.basics.names import EVERYONE, NO_ONE
from pathdtr.report.manuscript.blocks import Table, gap, ref
from pathdtr.report.manuscript.unlabelled import ask_for_labels
from pathdtr.report.text.checks import has_spillover
from pathdtr.report.text.dates import length_of_follow_up
from pathdtr.report.text.dropout import has_attrition_weights, has_censoring_weights
from pathdtr.report.text.effects import risk_in_words
from pathdtr.report.text.estimator_methods import has_checks, shifts_outcomes
from pathdtr.report.text.labels import Labels, in_words, who_of
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.strategies import dated, dated_variables, decision_waves
from pathdtr.results.stored import Results

_SIGNS = {"==": "=", "!=": "≠", ">=": "≥", "<=": "≤", "&": "and", "|": "or"}
_CONSTANT_CONDITIONS = {"1": "everyone eligible", "0": "no one"}
# The sample's rule is stored as text. Each pattern is replaced in turn.
_ELIGIBILITY_IN_PROSE = (
    # Being followed is no criterion: it is not known at time zero.
    (r", followed at waves? [^.]*", ""),
    (r"^The sample was the people at wave \d+\.$", ""),
    (r', for each of whom ("[^"]+") is 1(?=\. |, and still)', r" who each met the criterion \1"),
    (r' for whom ("[^"]+") is 1(?=\.(?: |$))', r" who met the criterion \1"),
    (r'(met the criterion "[^"]+")', r"\1 (code 1)"),
    (r'" is (?=\d)', '" was '),
    (r"Member s had the (.+?)\. If", r"The member with the \1 is called s. If"),
    (r"(at waves (?:\d+, )*\d+), (\d+),", r"\1 and \2,"),
    (r" (?=The same trial was begun)", "\n"),
)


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


def follow_up(results: Results) -> str:
    """From when until when, in one sentence."""
    waves, last = decision_waves(results), results.provenance.outcome_wave
    if results.estimates.starts:
        end = "the next wave" if Wording(results).ends_at_next_wave else "its end"
        span = f"from the start of each trial (time zero) to {end}"
    elif waves and last:
        span = f"from wave {waves[0]} (time zero) to wave {last}"
    else:
        decision = "first treatment decision" if len(results.estimates.stages) > 1 else "decision"
        span = f"from the {decision} (time zero) until the outcome was measured"
    return f"Follow-up ran {span}, {length_of_follow_up(results) or gap('give its length')}."


def _condition(results: Results, formula: str) -> str:
    """For "those with ...": labels for its columns, a yes or a no, and a statistician's signs."""
    labels = Labels(results)

    def in_labels(match: re.Match[str]) -> str:
        if match[0] in _SIGNS:
            return _SIGNS[match[0]]
        return f'"{labels.column(match[0])}"' if match[0] in results.provenance.labels else match[0]

    def clause_in_words(clause: str) -> str:
        match = re.fullmatch(r"([\s(]*)(\w+)(?:\s*==\s*([01]))?([\s)]*)", clause)
        if match and labels.is_yes_or_no(match[2]):
            answer = "no" if match[3] == "0" else "yes"
            return f'{match[1]}a {answer} for "{labels.column(match[2])}"{match[4]}'
        return re.sub(r"[=!<>]=|[&|]|\w+", in_labels, clause)

    return "".join(map(clause_in_words, re.split(r"([&|])", formula)))


def _whom_it_treats(results: Results, decision: str) -> str:
    """A decision is "CONDITION", or "LEVEL if CONDITION" for an ordered treatment."""
    condition, at_level = decision.strip(), ""
    for level in results.estimates.members.levels:
        if match := re.fullmatch(rf"{re.escape(level)}\s+if\s+(.+)", decision.strip()):
            condition, at_level = match[1], f', at the level "{level}"'
    who = _CONSTANT_CONDITIONS.get(condition) or f"those with {_condition(results, condition)}"
    return who + at_level


def _named_strategy(results: Results, name: str, decisions: str | Sequence[str]) -> str:
    """Its phrase, if it has one, and whom it treats at each stage."""
    by_stage = [decisions] if isinstance(decisions, str) else decisions
    treated = [_whom_it_treats(results, decision) for decision in by_stage]
    in_turn = treated[0] if len(set(treated)) == 1 else "; then ".join(treated)
    if phrase := Wording(results).given.policies.get(name):
        return f"{name}: {phrase}. It treats {in_turn}."
    return f"{name}: it treats {in_turn}."


def _eligibility(results: Results) -> tuple[str, str]:
    population = Wording(results).given.population
    target = f"{capitalised(population)}." if population else gap("Say who would be eligible")
    rule, labels = results.provenance.pairing, results.provenance.labels
    for stored, printed in _ELIGIBILITY_IN_PROSE:
        rule = re.sub(stored, printed, rule)
    rule = re.sub(
        r"(?<=so in that trial ).+?(?= was set to 0)",
        lambda columns: in_words([f'"{labels.get(c, c)}"' for c in columns[0].split(", ")]),
        rule,
    )
    if " whom " not in results.provenance.pairing:  # It gives no criterion.
        rule += " " + gap("Say how those in the data were selected, by facts from time zero")
    return target, rule.strip()


def _strategy(results: Results, name: str) -> str:
    if phrase := Wording(results).given.policies.get(name):
        return f"{name}: {phrase}."
    when = ", at every decision" if len(results.estimates.stages) > 1 else ""
    if name == NO_ONE:
        return f"{name}: no one is treated{when}."
    if name == EVERYONE:
        return f"{name}: everyone eligible is treated{when}."
    if name in (results.estimates.options.policies or ()):
        return f"{name}: only the eligible who meet a condition are treated{when}."
    return f"{name}: everyone eligible has this level{when}."


def _strategies(results: Results) -> tuple[str, str]:
    words, named = Wording(results), results.estimates.options.policies or {}
    stages = [stage.specification for stage in results.estimates.stages]
    names = [NO_ONE, *results.description.headline.for_everyone, *named]
    treatment = dated(results, [stage.treatment for stage in stages])
    emulation = [f"Recorded as: {treatment}."]
    if results.estimates.members.is_ordered:
        emulation[0] += f" Its levels were: {', '.join(results.estimates.members.levels)}."
    stages_by_condition: dict[str, list[str]] = {}
    for number, stage in enumerate(stages, 1):
        if stage.eligible and words.eligible(number) != "everyone":
            phrase = words.condition(stage.eligible)
            who = f"who {phrase}" if phrase else f"with {_condition(results, stage.eligible)}"
            stages_by_condition.setdefault(who, []).append(str(number))
    for who, numbers in stages_by_condition.items():
        at = f"At stage{'s' * (len(numbers) > 1)} {in_words(numbers)}, only"
        emulation.append(f"{at if len(stages) > 1 else 'Only'} those {who} had a decision.")
    if stages_by_condition:
        emulation.append("The others stayed in the analysis, untreated under every strategy.")
    emulation += [_named_strategy(results, *policy) for policy in named.items()]
    return "\n".join(_strategy(results, name) for name in names), "\n".join(emulation)


def _assignment(results: Results) -> tuple[str, str]:
    units, several = Wording(results).units, len(results.estimates.stages) > 1
    target = f"{capitalised(units)} are randomised to a strategy at time zero, and know which."
    emulation = f"{capitalised(units)} were classified by the treatment that they were seen to have"
    emulation += " at each decision." if several else " at time zero."
    if confounders := dated_variables(results, "treatment_free", "propensity"):
        return target, f"{emulation} Randomisation was emulated by adjusting for: {confounders}."
    return target, f"{emulation} No confounder was adjusted for."


def _follow_up(results: Results) -> tuple[str, str]:
    emulation = follow_up(results)
    if has_attrition_weights(results):
        emulation += " The survey's weights allowed for loss to follow-up."
    elif has_censoring_weights(results):
        variables = dated_variables(results, "censoring") or "an intercept alone"
        emulation += f" Censoring weights allowed for loss to follow-up, given: {variables}."
    return "From randomisation until the outcome is measured, or loss to follow-up.", emulation


def _outcome(results: Results) -> tuple[str, str]:
    words = Wording(results)
    target = gap("Name the outcome, and when it would be measured")
    if words.given.outcome and results.counts_members:
        together = "neither" if results.leads_with_event else "both"
        target = f"{capitalised(words.member_outcome)}, in each member and in {together}."
    elif words.given.outcome:
        target = f"{capitalised(words.bad_event or words.outcome)}."
    labels = Labels(results)
    if set(labels.outcome_levels) == {"No", "Yes"}:
        return target, f"Recorded as: {labels.column(results.estimates.outcome)} (yes or no)."
    return target, f"Recorded as: {labels.outcome_with_levels}"


def _contrasts(results: Results) -> tuple[str, str]:
    target = (
        f"The per-protocol effect: the difference in {risk_in_words(results)}, and the ratio, "
        "had all followed a strategy against had no one been treated."
    )
    if has_spillover(results):
        target += " Also the effect of one member's treatment on them, and on their partner."
    emulation = "The observational analogue. No intention-to-treat effect was estimated."
    return target, emulation


def _assumptions(results: Results) -> tuple[str, str]:
    several, paired = len(results.estimates.stages) > 1, who_of(results).paired
    interference = "between pairs (it is allowed within a pair)" if paired else "between people"
    return (
        "Exchangeability at time zero holds by design. Adherence and loss to follow-up must be "
        "unrelated to the outcome, given the measured covariates.",
        f"Exchangeability{' at every decision' * several}, given the confounders; positivity; "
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
    if len(results.estimates.starts) > 1:
        emulation += ", pooled over the trials"
    if modifiers := dated_variables(results, "blip_s", "blip_r", "blip_both", "blip"):
        emulation += f". Effect modifiers: {modifiers}"
    if subgroups := dated(results, results.estimates.options.subgroups or ()):
        emulation += f". Subgroups: {subgroups}"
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
        widths=(1, 2.3, 3.2),
        notes=[*abbreviations, *ask_for_labels(results)],
        words=True,
    )
