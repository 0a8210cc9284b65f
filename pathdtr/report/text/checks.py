"""What each check and further analysis found, in words."""

from collections.abc import Iterator

from pathdtr.report.text.labels import counted, in_words, stages_in_words, treating_everyone
from pathdtr.report.text.numbers import p_equals, ratio_with_interval, written
from pathdtr.results.conclusions import (
    Claim,
    MemberEffects,
    Tally,
    brant_rejections,
    member_effects,
    proportional_odds_test,
    tallies,
)
from pathdtr.results.stored import Results

SAME_FOR_EVERY_METHOD = (
    "The overall test and the value of treating everyone don't depend on the balancing method, so "
    "a variant that changes only that is no check of them."
)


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


_CLAIMS: dict[Claim, str] = {
    "effect": "evidence that treatment matters",
    "gain": "a clear gain from the learned rule",
    "benefit": "a benefit from {policy}",
    "harm": "harm from {policy}",
}
_TOPICS: dict[Claim, str] = {
    "effect": "the overall test",
    "gain": "the rule's gain",
    "benefit": "{policy}",
    "harm": "{policy}",
}


def _tally_in_words(tally: Tally) -> str:
    claim = _CLAIMS[tally.claim].format(policy=treating_everyone(tally.policy))
    checks = len(tally.shown_by + tally.not_shown_by)
    some_could_not = tally.repeated_by or tally.lacked_by
    if checks == 1:
        subject = "The one that could check it" if some_could_not else "It"
        return f"{subject} {'showed' if tally.shown_by else 'did not show'} {claim}."
    of_checks = f" of the {checks} that could check it" if some_could_not else ""
    if not tally.shown_by:
        return f"None{of_checks} showed {claim}."
    if not tally.not_shown_by:
        return f"All{of_checks} showed {claim}."
    if tally.in_main:
        exceptions = "; ".join(tally.not_shown_by)
        return (
            f"There was {claim} in {len(tally.shown_by)}{of_checks}, but not under: {exceptions}."
        )
    return f"There was {claim} only under: {'; '.join(tally.shown_by)}."


def _repeats_in_words(every_tally: list[Tally]) -> Iterator[str]:
    topics_by_variants: dict[str, list[str]] = {}
    for tally in every_tally:
        if tally.repeated_by:
            topics = topics_by_variants.setdefault("; ".join(tally.repeated_by), [])
            topic = _TOPICS[tally.claim].format(policy=treating_everyone(tally.policy))
            if topic not in topics:
                topics.append(topic)
    for variants, topics in topics_by_variants.items():
        yield (
            f"Not counted for {in_words(topics)}, since the numbers there are the main analysis's "
            f"own: {variants}."
        )


def variants_in_words(results: Results) -> str:
    """Several claims are given, since the overall test is the same for every method."""
    variants = results.description.variants
    failed = [variant.name for variant in variants if variant.failure]
    choices = counted(len(variants) - len(failed), "other choice", "other choices")
    sentences = [f"The analysis was repeated under {choices}."]
    every_tally = tallies(results)
    checked = [tally for tally in every_tally if tally.shown_by or tally.not_shown_by]
    sentences += [_tally_in_words(tally) for tally in checked]
    if any(tally.shown_by and not tally.in_main for tally in checked):
        sentences.append("With so many analyses, what the main one does not find may be chance.")
    sentences += _repeats_in_words(every_tally)
    if failed:
        sentences.append(f"Could not be run: {'; '.join(failed)}.")
    return " ".join(sentences)


def has_spillover(results: Results) -> bool:
    """Were the effects on the partner estimated, with standard errors?"""
    return bool(results.tables.get("members")) and results.estimates.variance.kind != "none"


def spillover_in_words(results: Results) -> str:
    """Over both members and all stages. A partner's effect may need both to be treated."""
    members = results.estimates.members
    levels = members.levels[1:] if members.is_ordered else [None]
    by_level = {level: member_effects(results, level) for level in levels}
    estimated = {
        level: effects
        for level, effects in by_level.items()
        if effects.direct.lower is not None and effects.spillover_if_untreated.lower is not None
    }
    if not estimated:
        models = [stage.model for stage in results.estimates.stages]
        alone = [part for part, treated in members.parts.items() if len(treated) == 1]
        if not all(model.blips[part].names for model in models for part in alone):
            return "This was not estimated for both members, since the model gives one no blip."
        return "These data can't tell: too few households support the members' own effects."
    over = (
        "the two members and the stages" if len(results.estimates.stages) > 1 else "the two members"
    )
    sentences = [_member_effects_in_words(over, *item) for item in estimated.items()]
    sentences += [
        f'Too few households tell for "{name}".' for name in levels if name not in estimated
    ]
    text, test = " ".join(sentences), by_level[levels[0]].spillover_test
    if not (test and test.rejects):
        return f"No effect on the partner was shown, on average. {text}"
    if not results.effect_shown:
        return f"Not clearly: the overall test found no effect, so this may be chance. {text}"
    return f"There is evidence that it does. {text}"


def _member_effects_in_words(over: str, level: str | None, effects: MemberEffects) -> str:
    direct, if_untreated, if_treated, _ = effects
    treating = "treating one member alone" if level is None else f'"{level}" for one member alone'
    text = (
        f"Averaged over {over}, {treating} multiplies their own odds of a good "
        f"outcome by {ratio_with_interval(direct)}, and their partner's by "
        f"{ratio_with_interval(if_untreated)}."
    )
    if if_treated.lower is None:
        return f"{text} If the partner is treated too, too few households tell."
    return f"{text} If the partner is treated too, that is {ratio_with_interval(if_treated)}."
