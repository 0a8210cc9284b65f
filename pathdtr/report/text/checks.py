"""What each check and further analysis found, in words."""

from collections.abc import Iterator

from pathdtr.report.text.effects import (
    estimated_member_effects,
    member_sentences,
    member_size,
    of_level,
)
from pathdtr.report.text.labels import in_words, stages_in_words
from pathdtr.report.text.numbers import p_equals, written
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.treated import at_level, occasion, one_treated
from pathdtr.results.conclusions import (
    JointTest,
    MemberEffects,
    brant_rejections,
    proportional_odds_test,
)
from pathdtr.results.stored import Results


def check_sentences(results: Results) -> Iterator[str]:
    description, stages = results.description, list(enumerate(results.estimates.stages, 1))
    if len(results.estimates.levels) > 2 and "cuts" in results.tables:
        yield cuts_in_words(results)
    if brant_rejections(results) and not proportional_odds_test(results):
        yield _brant_in_words(results)
    gaps = [row.after for s in description.stages for row in s.balance if row.after is not None]
    if gaps:
        yield (
            "After balancing, the largest standardised difference between two configurations was "
            f"{written(max(gaps), 2)}, with any that had a suppressed count merged or left out."
        )
    if concurrent := [k for k, stage in stages if stage.concurrent]:
        yield f"At {stages_in_words(concurrent)}, treatment and outcome came from the same wave."
    if results.tables.get("members"):
        yield (
            "Own and partner effects came from orthogonal fits to each member's outcome, with "
            "later stages held at no treatment (an extension in pathdtr)."
        )
    if any(effect.e_value for effect in description.headline.effects):
        frequency = "rare" if description.headline.rare_outcome else "common"
        yield (
            "The E-values of the odds ratios follow VanderWeele and Ding (2017), for a "
            f"{frequency} outcome."
        )


def _brant_in_words(results: Results) -> str:
    rejects, numbers = brant_rejections(results), range(1, len(results.estimates.stages) + 1)
    stages_by_verdict = {
        "rejected proportional odds": [number for number in rejects if rejects[number]],
        "did not reject proportional odds": [number for number in rejects if not rejects[number]],
        "could not be computed": [number for number in numbers if number not in rejects],
    }
    verdicts = [
        f"{verdict} at {stages_in_words(stages)}"
        for verdict, stages in stages_by_verdict.items()
        if stages
    ]
    return f"The test of Brant (1990), which ignores clustering, {in_words(verdicts)}."


def cuts_in_words(results: Results) -> str:
    if not (test := proportional_odds_test(results)):
        return "No design-based test of proportional odds could be made."
    subject = f"A design-based test of the blips at each cut-point ({p_equals(test.p_value)})"
    if not test.rejects:
        return (
            f"{subject} gave no evidence against proportional odds, so any change of "
            "recommendation between cut-points may be chance."
        )
    changed = sorted({row["stage"] for row in results.tables["cuts"] if row["clearly_changed"]})
    if not changed:
        return f"{subject} rejected proportional odds, but no recommendation clearly changed."
    return (
        f"{subject} rejected proportional odds, and at {stages_in_words(changed)} some "
        "recommendations clearly depend on the cut-point."
    )


def has_spillover(results: Results) -> bool:
    """Were the effects on the partner estimated, with standard errors?"""
    return bool(results.tables.get("members")) and results.estimates.variance.kind != "none"


def both_eligible(results: Results) -> str:
    """As in "pairs in which both still smoked at that wave". Empty if all pairs always decide."""
    words, stages = Wording(results), results.estimates.stages
    who = {words.eligible(number) for number in range(1, len(stages) + 1)} - {"everyone"}
    if not who:
        return ""
    condition = "were eligible for treatment"
    if len(who) == 1 and (only := who.pop()).startswith("those who "):
        condition = only.removeprefix("those who ")
    return f"pairs in which both {condition}" + f" at that {occasion(results)}" * (len(stages) > 1)


def spillover_in_words(results: Results, after_headline: bool = False) -> str:
    """Over both members and all stages. A partner's effect may need both to be treated.

    `after_headline`, the effects of treating one member alone have been given already.
    """
    members = results.estimates.members
    levels = members.levels[1:] if members.is_ordered else ()
    estimated = estimated_member_effects(results)
    if not estimated:
        models = [stage.model for stage in results.estimates.stages]
        alone = [part for part, treated in members.parts.items() if len(treated) == 1]
        if not all(model.blips[part].names for model in models for part in alone):
            return "This was not estimated for both members, since the model gives one no effect."
        return "These data cannot tell: too few households support the members' own effects."
    sentences = []
    if len(results.estimates.stages) > 1:
        step = occasion(results)
        sentences.append(
            f"These are the effects of treatment at a single {step}, with none afterwards, "
            f"averaged over the {step}s."
        )
    if pairs := both_eligible(results):
        sentences.append(f"The estimates are for the {pairs}.")
    if not after_headline:
        sentences += member_sentences(results, Wording(results).member_outcome)
    sentences += [_if_treated_in_words(results, *item) for item in estimated.items()]
    sentences += [
        f"Too few households tell for {at_level(results, name)}."
        for name in levels
        if name not in estimated
    ]
    test = next(iter(estimated.values())).spillover_test
    return " ".join([*sentences, _spillover_verdict(results, test)])


def _spillover_verdict(results: Results, test: JointTest | None) -> str:
    p_value = f" ({p_equals(test.p_value)})" if test else ""
    if not (test and test.rejects):
        return (
            f"No effect on the partner was shown, on average{p_value}, though one within the "
            "intervals is not ruled out."
        )
    if not results.effect_shown:
        return f"The overall test found no effect, so that on the partner{p_value} may be chance."
    return f"There was evidence of an effect on the partner{p_value}."


def _if_treated_in_words(results: Results, level: str | None, effects: MemberEffects) -> str:
    of = of_level(results, level)
    if effects.spillover_if_treated.difference.lower is None:
        return f"Too few households show the effect{of} on a treated partner."
    return (
        f"When the partner {one_treated(results)} too, the spillover effect{of} was "
        f"{member_size(effects.spillover_if_treated)}."
    )
