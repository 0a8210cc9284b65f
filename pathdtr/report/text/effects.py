"""One effect in a sentence: a policy's, its second estimate, or a member's own and partner's."""

from collections.abc import Iterator

from pathdtr.basics.names import NO_ONE
from pathdtr.report.text.labels import Labels, treating_everyone
from pathdtr.report.text.numbers import in_points, p_equals, percent, percentage_points
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.treated import at_level, by_whom, one_treated, strategy
from pathdtr.results.conclusions import (
    MemberEffect,
    MemberEffects,
    PolicyEffect,
    crude_effect,
    is_informative,
    member_effects,
    second_estimate,
)
from pathdtr.results.stored import Results

_EVALUATORS = {"tmle": "TMLE", "blips": "the outcome-shift estimator"}


def risk_in_words(results: Results) -> str:
    """What the leading risks are of, as in "the probability of abstinence at wave 4"."""
    wording = Wording(results)
    if wording.bad_event:
        whose = "a member's" if results.counts_members else "the"
        return f"{whose} risk of {wording.bad_event}"
    if results.counts_members:
        return f"a member's probability of {wording.member_outcome}"
    return f"the probability of {wording.outcome}"


def _effect_of(results: Results, policy: str) -> str:
    if policy in results.description.headline.for_everyone:
        return f"The effect of {treating_everyone(policy)}"
    return f'The effect of the strategy "{policy}"'


def _why_no_estimate(results: Results, effect: PolicyEffect) -> str:
    subject = _effect_of(results, effect.policy)
    if effect.withheld:
        return f"{subject} is withheld, since it would give away a small count."
    if groups := results.groups_against(effect.policy):
        names = "; ".join(map(Labels(results).subgroup, groups))
        return (
            f"{subject} could not be estimated, since too few were treated, or too few were not, "
            f"in some groups ({names})."
        )
    return f"{subject} could not be estimated, since too few did anything like it."


def policy_sentence(results: Results, effect: PolicyEffect, risk: str, is_first: bool) -> str:
    """`risk` names the probability. Only the first sentence gives that of treating no one."""
    if effect.difference.estimate is None:
        return _why_no_estimate(results, effect)
    wording, size = Wording(results), percentage_points(effect.difference, effect.ratio)
    opening, untreated = capitalised(wording.had(effect.policy)), wording.had(NO_ONE)
    if effect.risk is None or effect.reference_risk is None:
        return f"{opening}, {risk} would have differed by {size} from that {untreated}."
    against = f", against {percent(effect.reference_risk)} {untreated}" if is_first else ""
    return (
        f"{opening}, {risk} would have been an estimated {percent(effect.risk)}{against}: a "
        f"difference of {size}."
    )


def ratio_scale_sentence(results: Results) -> str:
    """Where lower is better, a reader expects the ratio of an event, which there may not be."""
    if results.estimates.options.better != "lower" or results.leads_with_event:
        return ""
    return "Lower outcomes are better, and each ratio is for the best outcome, not the worst."


def bound_sentence(effect: PolicyEffect) -> str:
    """For a limit that, beside the reference risk, would read as impossible."""
    return (
        f"The {percent(effect.reference_risk or 0)} is itself uncertain, so a limit of the "
        "difference cannot simply be added to it."
    )


def second_estimate_sentence(results: Results, policy: str, in_paper: bool) -> str:
    """Empty if there was no second estimate to make. The paper adds units, and the gap's test."""
    if not (second := second_estimate(results, policy)):
        return ""
    check = f"For {treating_everyone(policy)}, a check by {_EVALUATORS[second.evaluator]}"
    if in_paper:
        check = f"For {strategy(results, policy)}, a check by {_EVALUATORS[second.evaluator]}"
    effect = second.effect
    if effect.withheld:
        return f"{check} is withheld, to protect a small count."
    if effect.difference.estimate is None:
        throughout = " throughout" if len(results.estimates.stages) > 1 else ""
        return f"{check} could not be made, since a strategy had too few adherers{throughout}."
    size = in_points(effect.difference, signed=False)
    if in_paper:
        size = percentage_points(effect.difference)
    text = f"{check} gave a difference of {size}"
    if second.disagrees and second.gap_p_value is not None:
        return f"{text}, which disagrees ({p_equals(second.gap_p_value)})."
    if effect.difference.lower is not None and not effect.is_informative:
        text += ", which is too imprecise to confirm it"
    if in_paper and second.gap_p_value is not None:
        text += f"; a test of the gap between the two estimates gave {p_equals(second.gap_p_value)}"
    return f"{text}."


def crude_sentence(results: Results, policy: str) -> str:
    """For just after the adjusted estimates. Empty if there is no crude one."""
    if not (effect := crude_effect(results, policy)):
        return ""
    of = f" for {at_level(results, policy)}" if results.estimates.members.is_ordered else ""
    size = percentage_points(effect.difference, effect.ratio)
    if len(results.estimates.stages) == 1:
        return f"Before adjustment for confounding, the crude difference{of} was {size}."
    return (
        f"The crude difference{of}, among those who adhered throughout, was {size}; it is open to "
        "confounding, and to selection on what happened after time zero."
    )


def estimated_member_effects(results: Results) -> dict[str | None, MemberEffects]:
    """Those that have intervals, under each level of an ordered treatment or else under None."""
    return {
        level: effects
        for level, effects in member_effects(results).items()
        if effects.direct.difference.lower is not None
        and effects.spillover.difference.lower is not None
    }


def member_size(effect: MemberEffect) -> str:
    return percentage_points(effect.difference, effect.ratio)


def of_level(results: Results, level: str | None) -> str:
    """For "the direct effect ...": " of vaping daily". Empty if the treatment has no levels."""
    return "" if level is None else f" of {at_level(results, level)}"


def in_one_member(results: Results, level: str | None) -> str:
    """As in "vaping by one member alone"."""
    given = Wording(results).treatment if level is None else at_level(results, level)
    return f"{given} {by_whom(results)} one member alone"


def member_sentences(results: Results, outcome: str, with_risks: bool = True) -> Iterator[str]:
    """The direct and the spillover effect of treating one member, with the other untreated."""
    for level, effects in estimated_member_effects(results).items():
        own, partner = effects.direct, effects.spillover
        opening = f"With {in_one_member(results, level)}"
        risk, partners, neither = (
            each.estimate for each in (own.risk, partner.risk, own.reference_risk)
        )
        if not with_risks or risk is None or partners is None or neither is None:
            yield (
                f"{opening}, the difference in their own probability of {outcome} was "
                f"{percentage_points(own.difference)}, and in their partner's "
                f"{in_points(partner.difference, signed=False)}."
            )
        else:
            yield (
                f"{opening}, their own probability of {outcome} was an estimated {percent(risk)}, "
                f"against {percent(neither)} when neither {one_treated(results)}: a difference of "
                f"{member_size(own)}. Their partner's was {percent(partners)}: a difference of "
                f"{member_size(partner)}."
            )
        if not is_informative(own.difference) or not is_informative(partner.difference):
            yield "An interval that wide is uninformative."
