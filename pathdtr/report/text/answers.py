"""What was found, in detail: each question that a reader will ask, with its answer."""

from collections.abc import Iterator

from pathdtr.basics.names import PRACTICE
from pathdtr.report.text.checks import has_spillover, spillover_in_words
from pathdtr.report.text.effects import risk_in_words
from pathdtr.report.text.labels import Labels, who_of
from pathdtr.report.text.numbers import percent, percentage_points, ratio_with_interval, written
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.rules import rule_in_words
from pathdtr.report.text.variants import variants_in_words
from pathdtr.results.stored import ESTIMATED, Results


def answers(results: Results) -> Iterator[tuple[str, str]]:
    """Each question, with its answer."""
    description, labels = results.description, Labels(results)
    for number in range(1, len(description.stages) + 1):
        yield labels.stage(number), stage_answer(results, number)
    yield "What would the rule gain?", gain_answer(results)
    if has_spillover(results):
        yield "Does it affect the partner?", spillover_in_words(results)
    if description.variants:
        yield "What do other choices give?", variants_in_words(results)
    if detectable := _detectable(results):
        yield "What could have been detected?", detectable


def stage_answer(results: Results, number: int) -> str:
    text = rule_in_words(results, number)
    effect = results.description.stages[number - 1].among_treated
    if results.is_clear(number) and effect and effect.lower is not None:
        text += (
            " Among those whom the rule treats, treatment multiplies the odds of a better outcome "
            f"by {ratio_with_interval(effect)}, which may be too high, since the same data picked "
            "them."
        )
    if results.estimates.stages[number - 1].concurrent:
        text += " This treatment was measured with the outcome, and may have followed it."
    return text


def rule_outcome(results: Results) -> tuple[int, str]:
    """The level of the outcome on which the rule's value is given, and its risk in words."""
    # The best outcome is the last level, and a person's adverse event is the first.
    if results.leads_with_event and not results.counts_members:
        return 0, risk_in_words(results)
    return -1, f"the probability of {Wording(results).outcome}"


def gain_answer(results: Results, in_paper: bool = False) -> str:
    values = {value.regime: value for value in results.description.values}
    if not values:
        return "This could not be estimated; see the warnings."
    regime, practice = values[ESTIMATED], values[PRACTICE]
    if regime.probabilities is None and regime.differences is None:
        return "The rule's gain is withheld, since it would give away a small count."
    if regime.unsupported:
        return "Too few had the rule's treatments, so these data cannot tell its gain."
    level, risk = rule_outcome(results)
    gain = regime.differences[level] if regime.differences else None
    text = f"Under the fitted rule, {risk}"
    if regime.probabilities:
        text += f" was estimated at {percent(regime.probabilities[level].estimate or 0)}"
    if gain is None:
        text += "."
    else:
        change = percentage_points(gain)
        if practice.probabilities:
            observed = percent(practice.probabilities[level].estimate or 0)
            text += f", against {observed} under observed practice: a difference of {change}."
        else:
            text += f" changed by {change}."
    if results.rule_is_extrapolated:
        text += " It rests on the model alone for some, too few of whom had each treatment."
    if results.description.optimistic:
        return f"{text} This is optimistic, because the same data chose the rule and scored it."
    if gain and gain.lower is not None and not results.gain_shown:
        text = f"These data cannot tell whether the rule is better than observed practice. {text}"
    if in_paper:
        return f"{text} This is corrected for the optimism of choosing the rule on the same data."
    return (
        f"{text} This is optimism-corrected: it allows for the rule having been chosen on the same "
        "data, so it can look worse than the same treatments fixed in advance."
    )


def _detectable(results: Results) -> str:
    effects = results.description.headline.effects
    by_stage = [effect.detectable for effect in effects if effect.stage and effect.detectable]
    if not by_stage:
        return ""
    least, most = written(min(by_stage), 1), written(max(by_stage), 1)
    span = least if least == most else f"{least} to {most}"
    text = (
        f"With {percent(results.thresholds.power, 0)} power, the smallest odds ratio for "
        f"treating {who_of(results).alone} that this sample could have detected is {span}"
    )
    if shared := next((effect.detectable for effect in effects if effect.stage is None), None):
        text += f" at any one stage, or {written(shared, 1)} if it is the same at every stage"
    return f"{text}. A smaller effect could well have been missed."
